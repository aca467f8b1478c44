"""The tables that the report and the terminal share, with their figures already written out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from wismc_dist.evaluation.daily_facts import DailyComparison
from wismc_dist.evaluation.stylised_facts import WAITING_CLASSES, StylisedFacts
from wismc_dist.runs.judged_fit import JudgedFit
from wismc_dist.runs.series_fit import SeriesFit

if TYPE_CHECKING:
    from wismc_dist.simulation.first_passage import PassageAnswer

Sides = Mapping[str, StylisedFacts]  # by side: "market", and perhaps "model"
SIDE_NAMES = {"market": "market", "model": "one path"}
COPULA_NAMES = {"gaussian": "Gaussian", "student": "Student t", "gumbel": "Gumbel", "clayton": "Clayton"}


class Table(NamedTuple):
    """A title, headings, and rows whose first cell is a label."""

    title: str
    headings: list[str]
    rows: list[list[str]]


def number(value: float | None, form: str = ".3g") -> str:
    """Write a figure with a true minus sign, or a dash where there is none."""
    if value is None:
        return "\u2013"
    sign = "+" if form.startswith("+") else ""
    no_minus_zero = f"{sign}z{form.removeprefix(sign)}" if form.endswith(("f", "g")) else form
    return format(value, no_minus_zero).replace("-", "\u2212")


def p_value(value: float | None) -> str:
    """Write a p-value."""
    return "<0.001" if value is not None and value < 0.001 else number(value, ".3f")


def asked_and_used(asked: int, used: int) -> str:
    """Write a number of states or levels, with the number that was used if that differs."""
    return str(asked) if asked == used else f"{asked} ({used} used)"


def _by_series(title: str, fits: Sequence[JudgedFit], column_of: Callable[[JudgedFit], dict[str, str]]) -> Table:
    """Set the series side by side. ``column_of`` gives one series' figures, by their labels."""
    columns = [column_of(fit) for fit in fits]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    return Table(title, ["", *(fit.result.series for fit in fits)], rows)


def scores(fits: Sequence[JudgedFit]) -> Table:
    """What lies behind the headline MAPE."""

    def column_of(fit: JudgedFit) -> dict[str, str]:
        return {
            "MAPE %, raw series": number(fit.result.mape_raw, ".1f"),
            "MAPE %, discretised series": number(fit.result.mape_discretised, ".1f"),
            "MAPE % in the search": number(fit.result.mape_grid, ".1f"),
            "MAPE % of simulated paths": number(fit.checks.mape_paths, ".1f"),
            "its standard error": number(fit.checks.mape_paths_se, ".1f"),
            "noise floor %": number(fit.checks.noise_floor, ".1f"),
            "lags left out as noise": number(fit.result.lags_left_out, "d"),
            "kernel rows borrowed": number(fit.result.borrowed_rows, "d"),
        }

    return _by_series("The chosen cell", fits, column_of)


def finalists(fits: Mapping[str, SeriesFit]) -> Table:
    """The best cell of each number of states, with the MAPE of its paths."""
    cells: dict[int, dict[str, str]] = {}
    for series, fit in fits.items():
        for row in fit.finalists:
            chosen = "chosen: " if row.states == fit.result.states else ""
            cells.setdefault(row.states, {})[series] = f"{chosen}{row.mape:.1f} ± {row.mape_se:.1f}"
    rows = [[str(states), *(cells[states].get(series, number(None)) for series in fits)] for states in sorted(cells)]
    return Table("MAPE % of the paths of the best cell of each number of states", ["states", *fits], rows)


def daily(days: DailyComparison) -> Table:
    """The statistics of whole days, in the market and in simulated paths of its length."""
    labels = {
        "volatility": ("volatility of a day", ".2%"),
        "lag_one": ("ACF of daily log volatility, 1 day", ".2f"),
        "lag_five": ("the same, 5 days", ".2f"),
        "correlation": ("its correlation with daily log volume", ".2f"),
    }
    rows = []
    for name, figures in days["statistics"].items():
        market, model, low, high = (number(figure, labels[name][1]) for figure in figures)
        rows.append([labels[name][0], market, model, f"{low} to {high}"])
    return Table("From day to day", ["", "market", "median path", "90% of paths"], rows)


def one_path_among_all(sides: Sides, days: DailyComparison | None) -> str:
    """Set the volatility of the path whose facts are shown beside that of all the paths, where those were measured."""
    if not days or not days["statistics"]:
        return ""
    real, shown = (sides[side]["series"]["returns"]["deviation"] for side in ("market", "model"))
    market, *of_paths = days["statistics"]["volatility"]
    median, low, high = (figure / market for figure in of_paths)
    return (
        f"This path's volatility is {shown / real:.2f} times the market's. Judge the model by all its paths: the "
        f"median one has {median:.2f} times the market's, and 90% of them have {low:.2f} to {high:.2f} times."
    )


def holdout(fits: Sequence[JudgedFit]) -> Table:
    """The held-out days, against the model and its baselines."""

    def column_of(fit: JudgedFit) -> dict[str, str]:
        score = fit.result.holdout
        assert score is not None
        return {
            "MAPE %: model": number(score.mape, ".1f"),
            "MAPE %: earlier days' ACF": number(score.mape_training_acf, ".1f"),
            "MAPE %: semi-Markov": number(score.mape_semi_markov, ".1f"),
            "noise floor %": number(fit.checks.holdout_noise_floor, ".1f"),
            "log score: model": number(score.log_score, ".4f"),
            "log score: semi-Markov": number(score.log_score_semi_markov, ".4f"),
        }

    return _by_series("On the held-out days (a higher log score is better)", fits, column_of)


def moments(sides: Sides) -> Table:
    """The moments of each series, with the Jarque-Bera test."""
    columns = {
        f"{series}, {SIDE_NAMES[side]}" if len(sides) > 1 else series: facts["series"][series]
        for series in sides["market"]["series"]
        for side, facts in sides.items()
    }
    rows = [
        ["mean", *(number(facts["mean"]) for facts in columns.values())],
        ["median", *(number(facts["median"]) for facts in columns.values())],
        ["standard deviation", *(number(facts["deviation"]) for facts in columns.values())],
        ["skewness", *(number(facts["skewness"]) for facts in columns.values())],
        ["kurtosis (Gaussian: 3)", *(number(facts["kurtosis"], ",.1f") for facts in columns.values())],
        ["lag-1 ACF, signed", *(number(facts["lag_one"], ".3f") for facts in columns.values())],
        ["Jarque-Bera", *(number(facts["jarque_bera"], ",.0f") for facts in columns.values())],
        ["its p-value", *(p_value(facts["jarque_bera_p"]) for facts in columns.values())],
    ]
    return Table("Moments", ["", *columns], rows)


def correlations(sides: Sides) -> Table:
    """The four correlations between returns r and volume changes v."""
    rows = [
        [
            f"ρ({pairs[0]['pair']})",
            *(cell for pair in pairs for cell in (number(pair["correlation"], ".4f"), p_value(pair["p"]))),
        ]
        for pairs in zip(*(facts["correlations"] for facts in sides.values()), strict=True)
    ]
    return Table(
        "Correlations of returns r and volume changes v",
        ["", *(cell for side in sides for cell in (SIDE_NAMES[side], "p-value"))],
        rows,
    )


def contingencies(sides: Sides) -> Iterator[Table]:
    """Sojourns by state and waiting time, with the counts expected under independence in brackets."""
    for side, measured in sides.items():
        for series, facts in measured["series"].items():
            test, rows = facts["contingency"], []
            for state, (low, high) in enumerate(facts["states"]):
                label = f"below {number(high, '.2g')}" if low is None else f"above {number(low, '.2g')}"
                label = label if None in (low, high) else f"{number(low, '.2g')} to {number(high, '.2g')}"
                counts = zip(test["observed"], test["expected"], strict=True)
                rows.append([label, *(f"{seen[state]:,} ({expected[state]:,.1f})" for seen, expected in counts)])
            result = f"χ² {test['chi2']:,.0f} on {test['freedom']} df, p {p_value(test['p'])}"
            title = f"{series.capitalize()}, {SIDE_NAMES[side]}: {result}"
            yield Table(title, ["state", *(f"{label} bars" for label in WAITING_CLASSES)], rows)


def copulas(process: Mapping[str, Any]) -> Table:
    """The families at their likeliest parameters."""
    rows = [
        [
            COPULA_NAMES[fit["family"]] + (f", {fit['freedom']} df" if fit["freedom"] else ""),
            number(fit["parameter"], ".3f"),
            number(fit["tau"], ".3f"),
            number(fit["gain"], ",.0f"),
        ]
        for fit in process["ranking"]
    ]
    return Table("Copulas, by log-likelihood gain over independence", ["", "parameter", "Kendall's τ", "gain"], rows)


def passage(answer: "PassageAnswer") -> Table:
    """A first-passage curve at a few of its bars."""
    asked, moves = answer.request, []
    if (price := asked.price) is not None:
        moves.append(f"the price {'rises' if price > 0 else 'falls'} {100 * abs(price):g}%")
    if (volume := asked.volume) is not None:
        moves.append(f"volume rises {volume:g}-fold" if volume > 1 else f"volume falls {1 / volume:g}-fold")
    start = "the end of the data" if asked.origin == "end" else "the long run"
    start += f" at {asked.at}" if asked.at else ""
    start += "" if asked.volume_state is None else f" in volume state {asked.volume_state}"
    round_bars = {bar for bar in (1, 2, 3, 4, 5, 10, 15, 30, 60, 120) if bar < asked.horizon}
    quarters = {-(-asked.horizon * quarter // 4) for quarter in (1, 2, 3, 4)}
    rows = [
        [
            str(bar),
            number(answer.model[bar - 1], ".4f"),
            "exact, on state values" if asked.exact else f"{answer.low[bar - 1]:.4f} to {answer.high[bar - 1]:.4f}",
            number(None if answer.observed is None else answer.observed[bar - 1], ".4f"),
        ]
        for bar in sorted(round_bars | quarters)
    ]
    title = f"{answer.symbol}: the chance that {(' and ' if asked.both else ' or ').join(moves)}, from {start}"
    observed = "observed at any time" if asked.origin == "end" else "observed"
    return Table(title, ["within bars", "model", "95% band", observed], rows)
