"""What ``wismc risk`` prints and writes."""

import json
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from wismc_dist.errors import InputError, InternalError
from wismc_dist.evaluation.exception_log import main_confidence
from wismc_dist.forecasting.json_rows import json_rows
from wismc_dist.jobs.forecast_request import ForecastRequest, percent
from wismc_dist.market.failures import FailureKind
from wismc_dist.portfolio.batch import BookResults
from wismc_dist.portfolio.scenarios import Stress
from wismc_dist.portfolio.tables import CONTRIBUTION_KEYS, RISK_KEYS
from wismc_dist.report import book_tables
from wismc_dist.report.html import render
from wismc_dist.report.risk_tables import LEAVES_OUT_NIGHTS
from wismc_dist.report.terminal import print_table, print_warnings, say
from wismc_dist.storage.location import Location
from wismc_dist.storage.tables import check_table_place, write_frame

_RISK, _CONTRIBUTIONS, _PAGE = "risk.csv", "contributions.csv", "risk.html"
_PAGE_MARK = "wismc-dist risk page"
_MOST_PRINTED, _MOST_POSITIONS = 6, 20  # tables of contributions in a terminal, and the rows of each


def check_book_folder(folder: Location) -> None:
    """Refuse a folder in which one of the files would replace something else."""
    if folder.kind() == "file":
        raise InputError(f"{folder} is a file. Give --out a folder.")
    check_table_place(folder / _RISK, RISK_KEYS)
    check_table_place(folder / _CONTRIBUTIONS, CONTRIBUTION_KEYS)
    if (page := (folder / _PAGE).read()) and _PAGE_MARK.encode() not in page[:2000]:
        raise InputError(f"{folder / _PAGE} holds something else. Choose another --out, or remove it.")


@dataclass(frozen=True)
class BookReport:
    """Some books' results, with what was asked."""

    results: BookResults
    request: ForecastRequest
    stress: Stress

    def require_any(self) -> None:
        """Raise the failures if no book has figures."""
        if not self.results.forecasts:
            failures = list(self.results.failures.values())
            reasons = [f"{own.symbol}: {own.reason}" for own in failures[:5]] if failures[1:] else [failures[0].reason]
            is_ours = any(own.kind is FailureKind.INTERNAL for own in failures)
            raise (InternalError if is_ours else InputError)("\n".join(reasons))

    def as_json(self) -> str:
        """Write all the figures."""
        has_any = bool(self.results.forecasts)
        document = {
            "risk": json_rows(self._risk) if has_any else [],
            "contributions": json_rows(self._contributions) if has_any else [],
            "notes": self.notes,
            "warnings": self.results.warnings,
            "failures": [{"book": name, "reason": own.reason} for name, own in self.results.failures.items()],
        }
        return json.dumps(document, indent=2, allow_nan=False)

    def print(self) -> None:
        """Print each book's figures, and its largest contributions."""
        forecasts = self.results.forecasts
        print_table(*book_tables.totals(forecasts, bool(self.stress)), labels=3, tight=True)
        for forecast in forecasts[:_MOST_PRINTED]:
            print_table(*book_tables.contributions(forecast, self.level, _MOST_POSITIONS), tight=True)
        if rest := len(forecasts[_MOST_PRINTED:]):
            say(f"{rest:,} more tables of contributions are not shown. --out or --json gives them all.")
        for note in self.notes:
            say(note)
        print_warnings(self.results.warnings)

    def write(self, folder: Location) -> Location:
        """Write the tables and the page, and return the page's place."""
        write_frame(folder / _RISK, self._risk, RISK_KEYS)
        write_frame(folder / _CONTRIBUTIONS, self._contributions, CONTRIBUTION_KEYS)
        (folder / _PAGE).write(render("books.html", report=self, mark=_PAGE_MARK))
        return folder / _PAGE

    @property
    def level(self) -> str:
        """The confidence to show where there is room for one."""
        return percent(main_confidence(self.request.confidence))

    @property
    def stress_text(self) -> str:
        """The stress, as the flag takes it."""
        return ",".join(f"{symbol}={100 * move:+.10g}%" for symbol, move in self.stress.items())

    @property
    def notes(self) -> list[str]:
        """How to read the figures."""
        notes = [
            "VaR and ES are losses, in the money of the positions. ± is one standard error of the Monte Carlo, on "
            f"{self.request.paths:,} paths, each with both signs."
        ]
        if any(own.row["closes"] == 1 and not own.row["nights_included"] for own in self.results.forecasts):
            notes.append("The next close is today's, so the horizon close holds no night. 2closes holds one.")
        if self.stress:
            notes.append(f"All figures are under the stress {self.stress_text}, and include its mean profit.")
        if not all(horizon.closes for horizon in self.request.horizon):
            notes.append(f"* This {LEAVES_OUT_NIGHTS}. --horizon close holds them.")
        return notes

    @cached_property
    def _risk(self) -> pd.DataFrame:
        return pd.DataFrame(own.row for own in self.results.forecasts).assign(stress=self.stress_text)

    @cached_property
    def _contributions(self) -> pd.DataFrame:
        return pd.concat([own.contributions for own in self.results.forecasts]).assign(stress=self.stress_text)
