"""The field's standard forecasts of a book's return: its own component GARCH, a DCC, and historical simulation.

The first two forecast a scale. Each takes its tails from the book's own fitted outcomes over that scale, so neither
suffers from normal tails, from stocks that answer each other late, or from leaving out the night.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wismc_dist.evaluation.baselines import Baselines
from wismc_dist.evaluation.book_outcomes import MarketHistory
from wismc_dist.evaluation.close_baselines import CloseBaselines
from wismc_dist.evaluation.dcc import Dcc
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.season_tables import Schedule
from wismc_dist.model.forecasts.return_law import ReturnLaw
from wismc_dist.model.seasons.adjusting import Days

_MOST_VALUES = 300_000  # the fitted origins, times the bars ahead of each


@dataclass(frozen=True, eq=False, kw_only=True)
class BookBaselines:
    """Forecasts from some rows of a history. They are fitted to its ``window``, and see no row after an origin.

    ``weights[origin, symbol]`` are a book's values over its gross value. A fit uses the first origin's.
    """

    history: MarketHistory
    window: range  # of rows
    origins: Ints
    bars: int  # in the horizon, unless it runs to some closes
    closes: int

    def component_garch(self, weights: Floats) -> ReturnLaw:
        """Fit the model of one stock to the book's own returns."""
        return self._law(_deviations(self._garch_of(self._moves @ weights[0])), weights[0])

    def dcc(self, books: list[Floats]) -> list[ReturnLaw]:
        """Fit a component GARCH to each stock, and join them by a DCC. Return a law for the weights of each book."""
        deviations, shocks = [], []
        for moves in self._moves.T:
            deviations.append(_deviations(garch := self._garch_of(moves)))
            shocks.append(garch.shocks)
        by_bar = np.column_stack(shocks)
        dcc = Dcc.fitted(by_bar[: self._fitted_bars])
        correlations = dcc.correlations(by_bar, self._last_known, horizon=self._coming.day.shape[1])
        weights = np.stack([np.vstack([own[:1].repeat(len(self._fitted), axis=0), own]) for own in books], axis=1)
        risks = weights * np.column_stack(deviations)[:, None]  # [origin, book, symbol]
        variances = np.array(
            [((own @ matrix) * own).sum(axis=1) for own, matrix in zip(risks, correlations, strict=True)]
        )
        scales = np.sqrt(np.maximum(variances, 1e-30))
        return [self._law(scale, own[0]) for scale, own in zip(scales.T, books, strict=True)]

    def filtered_historical(self, weights: Floats, random: np.random.Generator) -> Iterator[ReturnLaw]:
        """Revalue each origin's book from close to close since all its stocks were listed, and treat it as a stock."""
        held = np.flatnonzero(weights[0])
        marks = self.history.marks.whole[np.ix_(self.history.closes, held)]
        is_listed = ~np.isnan(marks).any(axis=1)
        moves = np.expm1(np.diff(marks[is_listed], axis=0))
        for known, own in zip(np.searchsorted(self.history.closes[is_listed], self.origins), weights, strict=True):
            returns = moves[:known] @ own[held]
            baselines = CloseBaselines(returns=returns, realised=returns**2, known=known[None], closes=self.closes)
            yield from baselines.filtered_historical(random)

    def _law(self, scales: Floats, weights: Floats) -> ReturnLaw:
        """Standardise the fitted outcomes. Each counts with both signs, which steadies their tails."""
        held, fitted = np.flatnonzero(weights), len(self._fitted)
        outcomes = self._fitted_returns[:, held] @ weights[held] / scales[:fitted]
        outcomes = outcomes[~np.isnan(outcomes)]
        shape, scale = np.sort(np.append(outcomes, -outcomes)), scales[fitted:]
        return ReturnLaw(shape=shape[None], scale=scale, volatility=scale * shape.std())

    def _garch_of(self, moves: Floats) -> Baselines:
        return Baselines(
            real=Days(self._schedule, moves, np.zeros(len(moves))),
            fitted=self._fitted_bars,
            origins=self._last_known,
            coming=self._coming,
            slots=int(self._schedule.slot.max()) + 1,
        )

    @cached_property
    def _rows(self) -> Ints:
        """The rows with a return, from the window's first."""
        return self.history.returns[self.history.returns > self.window.start]

    @cached_property
    def _schedule(self) -> Schedule:
        return self.history.schedule.take(self._rows)

    @cached_property
    def _fitted_bars(self) -> int:
        return int(np.searchsorted(self._rows, self.window.stop))

    @cached_property
    def _moves(self) -> Floats:
        """``[row with a return, symbol]``. A stock with no bar stands still, as it does in the book."""
        marks = self.history.marks.sessions
        return np.nan_to_num(marks[self._rows] - marks[self._rows - 1])

    @cached_property
    def _fitted(self) -> Ints:
        """The origins within the window whose outcomes end in it too."""
        stride = max(self.bars // 4, self._fitted_bars * self.bars // _MOST_VALUES, 1)
        rows = self.history.closes if self.closes else self._rows[::stride]
        ends = self.history.ends(rows, self.bars, self.closes)
        return rows[(rows >= self._rows[0]) & (ends >= 0) & (ends < self.window.stop)]

    @cached_property
    def _fitted_returns(self) -> Floats:
        ends = self.history.ends(self._fitted, self.bars, self.closes)
        return self.history.simple_returns(self._fitted, ends, with_breaks=bool(self.closes))

    @cached_property
    def _last_known(self) -> Ints:
        """The last return that each fitted origin knows, and then each real one."""
        return np.searchsorted(self._rows, np.append(self._fitted, self.origins), "right") - 1

    @cached_property
    def _coming(self) -> Schedule:
        """``[origin, bar ahead]``: the bars of the horizon, or for one to a close, those of a usual tomorrow."""
        if not self.closes:
            return self._schedule.take(self._last_known[:, None] + 1 + np.arange(self.bars))
        slots = np.unique(self._schedule.slot[: self._fitted_bars])
        day, slot = np.broadcast_arrays(self._schedule.day[self._last_known, None] + 1, slots)
        return Schedule(day, slot, np.zeros(day.shape, bool))


def _deviations(garch: Baselines) -> Floats:
    return np.sqrt((garch.garch_scales() * garch.garch_variances()).sum(axis=1))
