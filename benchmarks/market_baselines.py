"""Two other ways to simulate a market: our own chains under a t copula, and a bootstrap of whole days."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from benchmarks.market_figures import Days
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.model.arrays import Floats
from wismc_dist.model.compiled.path_tables import RankedBars
from wismc_dist.model.compiled.season_tables import Memory, Schedule
from wismc_dist.model.seasons.simulation import ChainPaths
from wismc_dist.model.together.ranks import drive, rank_tables, ranks_of

MEAN_BLOCK = 10  # days
FREEDOMS = 4, 6, 8, 12, 20, 40
SAMPLE = 20_000  # bars on which the degrees of freedom are chosen


def bootstrapped(real: list[Days], random: np.random.Generator) -> list[Days]:
    """Draw runs of whole real days for all stocks at once: the stationary bootstrap of Politis and Romano (1994)."""
    count = len(real[0].move)
    run = np.cumsum(random.random(count) < 1 / MEAN_BLOCK)
    days = (random.integers(count, size=count + 1)[run] + np.arange(count)) % count
    return [own.take(days) for own in real]


class TCopula:
    """Fitted to ranks ``[bar, stock]``: the degrees of freedom by likelihood, each with its scores' correlation."""

    def __init__(self, ranks: Floats) -> None:
        sample = ranks[:: len(ranks) // SAMPLE + 1]

        def likelihood(freedom: int) -> float:
            scores = stats.t.ppf(sample, freedom)
            joint = stats.multivariate_t(shape=np.corrcoef(scores.T), df=freedom, allow_singular=True)
            return float(joint.logpdf(scores).sum() - stats.t.logpdf(scores, freedom).sum())

        self.freedom = max(FREEDOMS, key=likelihood)
        self.shape = np.corrcoef(stats.t.ppf(ranks, self.freedom).T)

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Draw ranks ``[stock, bar]``."""
        draws = stats.multivariate_t(shape=self.shape, df=self.freedom, seed=random).rvs(count)
        return (draws.T.argsort(axis=1).argsort(axis=1) + 0.5) / count


def t_copula_markets(
    models: list[SymbolModel], real: list[Days], paths: int, random: np.random.Generator
) -> Iterator[list[Days]]:
    """Drive each stock's own chains by ranks that t copulas tie bar by bar: one for returns, volume and nights each.

    All stocks start from the morning of the same real day.
    """
    tables = [tuple(map(rank_tables, model.process.margins)) for model in models]
    copulas = [TCopula(_common_ranks(models, tables, series, random)) for series in range(2)]
    nights = TCopula(stats.rankdata([own.move[:, 0] for own in real], axis=1).T / (len(real[0].move) + 1))
    (days, width), after_break = real[0].move.shape, real[0].after_break
    inside = days * np.count_nonzero(~after_break)
    for _ in range(paths):
        ranks = np.stack([copula.draw(inside, random) for copula in copulas], axis=-1).astype(np.float32)
        morning, market = -random.integers(1, days - 22), []
        for model, own, of_bars, of_nights in zip(models, tables, ranks, nights.draw(days, random), strict=True):
            state = model.process.long_run(random)
            start = state.excess[:, -1:].copy()
            unguided = RankedBars(of_bars, returns=np.zeros(inside), states=np.zeros(inside, np.uint8))
            values = drive(own, state, unguided, np.arange(inside, dtype=np.int32)[None], np.ones((1, inside), np.int8))
            slots = np.tile(model.timetable.longest[:width], days)
            schedule = Schedule(np.arange(days).repeat(width), slots, np.tile(after_break, days))
            memory = Memory.after(model.day_process.adjusted.mornings[[morning]])
            made = model.day_process.with_seasons(ChainPaths(start, values), memory, schedule, random)
            move, volume = made.log_return.reshape(days, width), made.volume.reshape(days, width)
            move[:, 0] = np.sort(move[:, 0])[(of_nights * days).astype(int)]
            market.append(Days(move, volume, 0 * move, 0 * move, after_break))
        yield market


def _common_ranks(models: list[SymbolModel], tables: list, series: int, random: np.random.Generator) -> Floats:
    """Return ``[bar, stock]``: one series' real ranks at the bars that all stocks have."""
    schedules = [model.day_process.days.schedule for model in models]
    places = [(own.day * 10**6 + own.slot)[own.has_return] for own in schedules]
    common, counts = np.unique(np.concatenate(places), return_counts=True)
    each = zip(models, tables, places, strict=True)
    return np.column_stack(
        [
            ranks_of(model.process.margins[series], own[series], random)[np.isin(at, common[counts == len(models)])]
            for model, own, at in each
        ]
    )
