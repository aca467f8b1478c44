"""Many stocks' models in memory, as Python users see them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from wismc_dist.api.fit import Fit
from wismc_dist.api.inputs import Data, Path, by_owner
from wismc_dist.api.keywords import names_keywords, spelled_out, warn
from wismc_dist.errors import InputError
from wismc_dist.forecasting.new_bars import follow
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.jobs.job import NOT_LAYOUT, in_layout
from wismc_dist.jobs.validation import validated
from wismc_dist.market.bars import Bars
from wismc_dist.market.lists.books import Book, named
from wismc_dist.market.lists.positions import read_books
from wismc_dist.market.options import Reading
from wismc_dist.market.sessions.horizon import Horizon
from wismc_dist.portfolio.measuring import Measuring
from wismc_dist.portfolio.saved_universe import packed_universe, save_universe, unpacked_universe
from wismc_dist.portfolio.stocks import Stocks
from wismc_dist.portfolio.stress import checked_stress
from wismc_dist.report.warnings import counted
from wismc_dist.simulation.path_request import PathRequest
from wismc_dist.simulation.paths import paths_in_memory
from wismc_dist.simulation.starts import Start
from wismc_dist.storage.location import Location

Positions: TypeAlias = Mapping[str, Any] | pd.Series | pd.DataFrame | Path
Horizons: TypeAlias = int | str | Iterable[int | str]
Confidences: TypeAlias = float | Iterable[float]
Moves: TypeAlias = Mapping[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class Universe:
    """Many stocks' models on one clock. Get one from `fit_universe`, `Run.universe` or `load`. It never changes.

    A ``book`` is a dict or a Series of money by symbol, with a short negative. It may also be a positions file, or a
    DataFrame with a row for each book. ``horizon``, ``confidence``, ``paths`` and ``seed`` are as in `Fit.forecast`.
    With the same ``horizon``, ``paths`` and ``seed``, all methods rest on the same scenarios.
    """

    _stocks: Stocks
    _readings: Mapping[str, Reading]
    _failures: Mapping[str, str]

    def __repr__(self) -> str:
        """Count the stocks, and give the time of the last bar."""
        (last,) = self._stocks.book_clock.stamps(np.array([self._stocks.last]))
        return f"<Universe of {named(self.symbols)}, to {last.isoformat()}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel between processes in the form of the saved file."""
        return _unpacked, (packed_universe((self._stocks, self._readings, self._failures)),)

    def __getitem__(self, symbol: str) -> Fit:
        """Return one stock's model."""
        if symbol not in self._stocks.members:
            raise InputError(f"There is no model of {symbol}. {self._failures.get(symbol, 'See its symbols.')}")
        return Fit(self._stocks.members[symbol].tracker, self._readings[symbol])

    def __iter__(self) -> Iterator[str]:
        """Go through the symbols."""
        return iter(self._stocks.members)

    def __len__(self) -> int:
        """Count the stocks."""
        return len(self._stocks.members)

    @property
    def symbols(self) -> list[str]:
        """The stocks, by name."""
        return list(self._stocks.members)

    @property
    def failures(self) -> dict[str, str]:
        """The stocks that could not be fitted, each with its reason."""
        return dict(self._failures)

    @spelled_out(Reading, without=NOT_LAYOUT)
    def update(self, bars: Data, **options: Any) -> "Universe":
        """Move on through later bars of any of the stocks, without refitting.

        A stock's bars may come after later ones of the others. The result is the same as if they had come in time.

        Parameters
        ----------
        bars : dict of DataFrames by symbol, DataFrame with a column of symbols, or paths
        **options
            For bars that are written otherwise than the fitted ones, as in `Fit.update`.

        Returns
        -------
        Universe
            A new one that knows them. This one stays as it is.
        """
        return replace(self, _stocks=self._with(bars, options)[0])

    @names_keywords
    def risk(
        self,
        book: Positions,
        bars: Data | None = None,
        *,
        horizon: Horizons = "close",
        every: int | Literal["close"] | None = None,
        confidence: Confidences = (0.95, 0.99),
        paths: int = 4000,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Forecast the volatility, value at risk (VaR) and expected shortfall (ES) of books, in money.

        Parameters
        ----------
        book : dict, Series, DataFrame or path
        bars : optional
            Later bars, as in `update`. Start from the last of them. By default, from the last known bar.
        horizon : int or str, or a list of them
        every : int or "close", optional
            Start from every Nth bar after the fitted ones instead, or from each close. Values are held constant.
        confidence : float, or a list of them
        paths : int
        seed : int

        Returns
        -------
        DataFrame
            ``book``, ``time``, ``horizon`` in bars, ``volatility``, then ``var_95`` and ``es_95`` and the like as
            positive losses, the ``mean_profit``, the ``gross`` and ``net`` value, ``nights_included``, and each
            figure's Monte Carlo error, such as ``error_var_99``.
        """
        books = self._books(book)
        stocks, given = (self._stocks, None) if bars is None else self._with(bars, {})
        work = self._measuring(
            stocks, None, horizon=horizon, every=every, confidence=confidence, paths=paths, seed=seed
        )
        table = work.risk(books, given)
        warn(work.warnings())
        return table

    @names_keywords
    def stress(
        self,
        book: Positions,
        moves: Moves,
        *,
        horizon: Horizons = "close",
        confidence: Confidences = (0.95, 0.99),
        paths: int = 4000,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Fix some stocks' returns over the horizon, draw the others given those, and measure the books.

        Parameters
        ----------
        book : dict, Series, DataFrame or path
        moves : dict
            Simple returns by symbol, such as ``{"GS": -0.10}``. A book need not hold those stocks.
        horizon : int or str, or a list of them
        confidence : float, or a list of them
        paths : int
        seed : int

        Returns
        -------
        DataFrame
            The columns of `risk`. ``mean_profit`` is what the stress is expected to bring, and the VaR includes it.
        """
        work = self._measuring(self._stocks, moves, horizon=horizon, confidence=confidence, paths=paths, seed=seed)
        table = work.risk(self._books(book))
        warn(work.warnings())
        return table

    @names_keywords
    def contributions(
        self,
        book: Positions,
        *,
        horizon: Horizons = "close",
        stress: Moves | None = None,
        confidence: Confidences = (0.95, 0.99),
        paths: int = 4000,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Split each figure of `risk` among the positions. The parts add up to the whole, and a hedge's is negative.

        Parameters
        ----------
        book : dict, Series, DataFrame or path
        horizon : int or str, or a list of them
        stress : dict, optional
            The ``moves`` of `stress`.
        confidence : float, or a list of them
        paths : int
        seed : int

        Returns
        -------
        DataFrame
            ``book``, ``symbol``, ``horizon``, the position's ``value``, and its part of ``volatility``, ``var_95``,
            ``es_95`` and the like.
        """
        work = self._measuring(self._stocks, stress, horizon=horizon, confidence=confidence, paths=paths, seed=seed)
        table = work.contributions(self._books(book))
        warn(work.warnings())
        return table

    @names_keywords
    def scenarios(
        self, *, horizon: int | str = "close", stress: Moves | None = None, paths: int = 4000, seed: int = 0
    ) -> pd.DataFrame:
        """Return equally likely simple returns of all the stocks, as skfolio and Riskfolio-Lib take them.

        Parameters
        ----------
        horizon : int or str
        stress : dict, optional
            The ``moves`` of `stress`.
        paths : int
            Each gives two scenarios, one with each sign.
        seed : int

        Returns
        -------
        DataFrame
            A row for each scenario, and a column for each symbol.
        """
        work = self._measuring(self._stocks, stress, horizon=[Horizon.parse(horizon)], paths=paths, seed=seed)
        table = work.returns()
        warn(work.warnings())
        return table

    @names_keywords
    def covariance(self, *, horizon: int | str = "close", paths: int = 4000, seed: int = 0) -> pd.DataFrame:
        """Return the covariance of the `scenarios`. It is over the horizon, and is not annualised.

        Parameters
        ----------
        horizon : int or str
        paths : int
        seed : int

        Returns
        -------
        DataFrame
            A row and a column for each symbol.
        """
        work = self._measuring(self._stocks, None, horizon=[Horizon.parse(horizon)], paths=paths, seed=seed)
        table = work.returns().cov()
        warn(work.warnings())
        return table

    @names_keywords
    def simulate(
        self,
        *,
        days: int,
        paths: int = 1,
        start: Start = "long-run",
        tick: float | None = None,
        seed: int = 0,
        ohlc: bool = False,
        drift: bool = True,
    ) -> pd.DataFrame:
        """Simulate whole days of all the stocks as one market, as ``wismc simulate --together`` does.

        Parameters
        ----------
        days : int
        paths : int
        start : {"long-run", "end"}
            Start on the morning of a random real day, or from the last known bar. Prices start at the last ones.
        tick : float, optional
            Round every stock's prices to multiples of this.
        seed : int
        ohlc : bool
            Add ``open``, ``high``, ``low`` and ``close``, and round to each stock's own tick unless one is given.
        drift : bool
            Keep the fitted period's drift. Without it, the mean log return is 0.

        Returns
        -------
        DataFrame
            The columns of `Run.simulate` with ``symbol``, stock by stock and then path by path.
        """
        asked = {"days": days, "tick": tick, "paths": paths, "start": start, "seed": seed, "ohlc": ohlc, "drift": drift}
        models = [member.tracker.extended_model for member in self._stocks.members.values()]
        table, warnings = paths_in_memory(models, validated(PathRequest, asked | {"together": True}))
        warn(warnings)
        return table

    def save(self, path: Path, *, storage: Mapping[str, Any] | None = None) -> None:
        """Write the universe to one file, which `load` reads.

        Parameters
        ----------
        path : path or URL
            Such as "desk.wismc". An earlier universe there is replaced, and any other file is refused.
        storage : dict, optional
            Options for the URL's fsspec file system.
        """
        save_universe(Location.of(path, storage), (self._stocks, self._readings, self._failures))

    def _books(self, book: Positions) -> list[Book]:
        return [own.matched(self._stocks.members, self._failures) for own in read_books(book)]

    @staticmethod
    def _measuring(stocks: Stocks, moves: Moves | None, **asked: Any) -> Measuring:
        stress = {} if moves is None else checked_stress(moves, stocks.members)
        return Measuring(stocks, validated(ForecastRequest, asked), stress)

    def _with(self, bars: Data, options: Mapping[str, Any]) -> tuple[Stocks, tuple[int, int] | None]:
        """Follow some bars, and return the times of their first and their last too."""
        members, grid = self._stocks.members, self._stocks.book_clock.grid
        reading = in_layout(self._readings[self._stocks.book_clock.leader.model.symbol], options)
        notes = (note for member in members.values() for note in member.tracker.model.summary.notes)
        owned, others = by_owner(bars, reading.without_splits, members, notes)
        followed = {symbol: follow(members[symbol].tracker, new, reading.splits) for symbol, new in owned.items()}
        warnings = [(symbol, text.removeprefix(symbol)) for symbol, own in followed.items() for text in own.warnings]
        of_others = [f"The bars of {named(others)} were left out, since there is no model of them."] if others else []
        warn(counted(warnings) + of_others, stacklevel=5)
        given = (own.bars for own in followed.values() if isinstance(own.bars, Bars) and len(own.bars))
        ends = np.array([grid.placed(own)[0][[0, -1]] for own in given])
        stocks = self._stocks.following({symbol: own.tracker for symbol, own in followed.items()})
        return stocks, (int(ends.min()), int(ends.max())) if len(ends) else None


def _unpacked(content: bytes) -> Universe:
    return Universe(*unpacked_universe(content, "The pickled universe"))
