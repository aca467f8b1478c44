"""How often each test of a backtest rejects synthetic models that are right, or equally good."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize, signal, special, stats

from wismc_dist.evaluation import forecast_tests, losses
from wismc_dist.evaluation.exception_log import ExceptionLog, Track, pooled
from wismc_dist.evaluation.outcomes import apart
from wismc_dist.model.arrays import Flags, Floats

BARS_A_DAY = 390
HORIZONS = {"30 bars": 30, "1d": BARS_A_DAY, "5d": 5 * BARS_A_DAY}
DAYS = 20, 60, 250
CHANCES = 0.05, 0.01
_STEP = 15  # bars: the simulation's own clock
_STEPS_A_DAY = BARS_A_DAY // _STEP
Findings = Iterator[tuple[str, float | None]]  # each test's name and p-value


class Rate(NamedTuple):
    """What a test did over many backtests."""

    judged: float  # the share in which it did not decline
    rejected: float  # the share of those in which it rejected

    @property
    def declines(self) -> bool:
        """Whether it declines more often than not."""
        return self.judged < 0.5

    def __str__(self) -> str:
        """Give the rate in percent."""
        return "declines" if self.declines else f"{100 * self.rejected:.1f}"


class Panel(NamedTuple):
    """Synthetic stocks that are backtested together."""

    stocks: int
    correlation: float
    days: int
    closes: int = 1  # of the horizon


PANELS = (
    Panel(7, correlation=0.0, days=250),
    Panel(7, correlation=0.4, days=60),
    Panel(7, correlation=0.4, days=250),
    Panel(7, correlation=0.4, days=1000),
    Panel(50, correlation=0.4, days=60),
    Panel(50, correlation=0.4, days=250),
    Panel(50, correlation=0.7, days=250),
    Panel(7, correlation=0.4, days=400, closes=10),
    Panel(50, correlation=0.4, days=400, closes=10),
)


def _wandering(random: np.random.Generator, shape: tuple[int, int], memory: float, size: float) -> Floats:
    """Return rows of a stationary AR(1) that forgets in about ``memory`` steps."""
    keep = np.exp(-1 / memory)
    shocks = random.normal(0, size, shape)
    shocks[:, 1:] *= np.sqrt(1 - keep**2)
    return signal.lfilter([1], [1, -keep], shocks)


def comparisons(random: np.random.Generator, horizon: int, days: int) -> Findings:
    """Compare three models whose errors have one law, and last from an hour to a day, on overlapping outcomes.

    The returns are Student's with 5 degrees of freedom, and their volatility clusters over hours and over weeks.
    """
    steps, ahead = days * _STEPS_A_DAY, horizon // _STEP
    level = _wandering(random, (1, steps), 20 * _STEPS_A_DAY, 0.6)[0]
    variance = np.exp(level + _wandering(random, (1, steps), 8, 0.4)[0])
    returns = np.sqrt(variance * 0.6 / _STEP)[:, None] * random.standard_t(5, (steps, _STEP))
    starts = np.arange(0, steps - ahead + 1, ahead // 2)

    def coming(values: Floats) -> Floats:
        sums = np.append(0.0, values.sum(axis=1).cumsum())
        return sums[starts + ahead] - sums[starts]

    errors = _wandering(random, (3, steps), 4, 0.2) + _wandering(random, (3, steps), _STEPS_A_DAY, 0.15)
    forecasts = ahead * np.exp(level + 0.08 + errors)[:, starts]
    disjoint = int(apart(starts, ahead).sum())
    qlike = [losses.qlike(coming(returns**2), forecast) for forecast in forecasts]
    pinball = [
        np.mean([losses.pinball(coming(returns), stats.norm.ppf(at) * np.sqrt(own), at) for at in CHANCES], axis=0)
        for own in forecasts[:2]
    ]
    yield "Diebold-Mariano, QLIKE", forecast_tests.diebold_mariano(qlike[0], qlike[1], disjoint)
    yield "Diebold-Mariano, pinball", _of_vars(pinball[0], pinball[1], disjoint)
    kept = "a" in forecast_tests.confidence_set(dict(zip("abc", qlike, strict=True)), disjoint)
    yield "Left out of the confidence set", float(kept) if disjoint >= forecast_tests.FEWEST_OUTCOMES else None


def _of_vars(own: Floats, other: Floats, disjoint: int) -> float | None:
    is_enough = forecast_tests.can_compare_vars(disjoint, max(CHANCES))
    return forecast_tests.diebold_mariano(own, other, disjoint) if is_enough else None


@cache
def _as_good_as(narrow: float, freedom: float) -> float:
    """Return the multiple of the true VaRs, above 1, that has the same expected pinball loss as a ``narrow`` one."""

    def expected_loss(multiple: float) -> float:
        var = multiple * stats.t.isf(CHANCES, freedom)
        beyond = stats.t.pdf(var, freedom) * (freedom + var**2) / (freedom - 1) - var * stats.t.sf(var, freedom)
        return float(np.sum(var * CHANCES + beyond))

    return float(optimize.brentq(lambda multiple: expected_loss(multiple) - expected_loss(narrow), 1, 2))


@cache
def tail_of(freedom: float, chance: float) -> tuple[float, float]:
    """Return the VaR and the ES of Student's law."""
    var = stats.t.isf(chance, freedom)
    return var, stats.t.pdf(var, freedom) * (freedom + var**2) / (freedom - 1) / chance


def coverages(random: np.random.Generator, horizon: int, days: int) -> Findings:
    """Test the true VaR and ES of outcomes that do not overlap. Their tails range from nearly normal to heavy."""
    count, freedom = days * BARS_A_DAY // horizon, random.choice([4, 6, 30])
    scale = np.exp(_wandering(random, (1, count), 20 * BARS_A_DAY / horizon, 0.3)[0])
    loss = scale * random.standard_t(freedom, count)
    narrow, wide = (
        np.mean([losses.pinball(-loss, -multiple * scale * tail_of(freedom, at)[0], at) for at in CHANCES], axis=0)
        for multiple in (0.85, _as_good_as(0.85, freedom))
    )
    yield "Diebold-Mariano, a low VaR against a high one", _of_vars(narrow, wide, count)
    for chance in CHANCES:
        var, es = (scale * measure for measure in tail_of(freedom, chance))
        yield f"Kupiec, {1 - chance:.0%}", forecast_tests.kupiec(loss > var, chance)
        yield f"Christoffersen, {1 - chance:.0%}", forecast_tests.christoffersen(loss > var)
        yield f"ES, {1 - chance:.0%}", forecast_tests.shortfall_test(loss, var, es, chance)


def rates(horizon: int, days: int, backtests: int) -> dict[str, Rate]:
    """Simulate so many backtests, and return what each test did."""
    random, found = np.random.default_rng([horizon, days]), defaultdict(list)
    for _ in range(backtests):
        for name, p in (*comparisons(random, horizon, days), *coverages(random, horizon, days)):
            found[name] += [] if p is None else [forecast_tests.rejects(p)]
    return _rates_of(found, backtests)


def _rates_of(found: Mapping[str, list[bool]], backtests: int) -> dict[str, Rate]:
    return {
        name: Rate(judged=len(own) / backtests, rejected=sum(own) / max(len(own), 1)) for name, own in found.items()
    }


def power(outcomes: int, var_share: float, es_share: float, backtests: int) -> float:
    """Return how often the ES test rejects a 95% VaR and ES that are those shares of the true ones."""
    random, (var, es) = np.random.default_rng(outcomes), tail_of(6, 0.05)
    given = np.full(outcomes, var * var_share), np.full(outcomes, es * es_share)
    found = (forecast_tests.shortfall_test(random.standard_t(6, outcomes), *given, 0.05) for _ in range(backtests))
    return float(np.mean([forecast_tests.rejects(p) for p in found]))


def _exceptions(random: np.random.Generator, panel: Panel, chance: float) -> Flags:
    """Mark at ``[stock, day]`` the largest losses over the closes up to each day, which come with some ``chance``.

    The stocks share a market factor. For one close they also share each day's size, which makes a t copula.
    """
    stocks, correlation, days, closes = panel
    steps = days + closes - 1
    market, own = random.normal(size=steps), random.normal(size=(stocks, steps))
    loss = np.sqrt(correlation) * market + np.sqrt(1 - correlation) * own
    if closes == 1 and correlation:
        return np.asarray(loss > tail_of(6, chance)[0] * np.sqrt(random.chisquare(6, steps) / 6))
    return np.asarray(sliding_window_view(loss, closes, axis=1).sum(axis=2) > -special.ndtri(chance) * np.sqrt(closes))


def pooled_rates(panel: Panel, backtests: int, times: float = 1.0) -> dict[str, Rate]:
    """Test a 99% VaR whose exceptions come so many ``times`` too often. Each stock's outcomes begin on another day."""
    stocks, _, days, closes = panel
    random, found = np.random.default_rng([stocks, days, closes]), defaultdict(list)
    dates = np.busday_offset("2024-01-01", np.arange(days))
    for _ in range(backtests):
        logs = []
        for stock, exceeded in enumerate(_exceptions(random, panel, 0.01 * times)):
            own = slice(stock % closes, None, closes)
            track = Track(position="long", confidence=0.99, dates=dates[own], exceeded=exceeded[own])
            logs.append(ExceptionLog(exceptions=[], tracks=[track], days=closes, straddles=closes > 1, series=None))
        (row,) = pooled(logs)
        found["pooled"] += [] if row.p is None else [row.too_often]
        found["binomial"].append(forecast_tests.rejects(forecast_tests.too_many(row.exceptions, row.outcomes, 0.01)))
    return _rates_of(found, backtests)


def pooled_table(backtests: int = 2000) -> None:
    """Print the pooled test's size and power."""
    for panel in PANELS:
        right, *wrong = (pooled_rates(panel, backtests, times) for times in (1, 1.5, 2))
        cells = [*panel, right["binomial"], right["pooled"], *(own["pooled"] for own in wrong)]
        print(f"  | {' | '.join(map(str, cells))} |", flush=True)


def main() -> None:
    """Print the tables in ``docs/backtests.md``."""
    found = {f"{name}, {days} days": rates(bars, days, 2000) for name, bars in HORIZONS.items() for days in DAYS}
    print(f"  | Test | {' | '.join(found)} |")
    for test in next(iter(found.values())):
        print(f"  | {test} | {' | '.join(str(own[test]) for own in found.values())} |")
    for label, var_share in ("The ES alone is 20% low", 1.0), ("The VaR and the ES are 20% low", 0.8):
        shares = (f"{power(outcomes, var_share, 0.8, 2000):.0%} of {outcomes:,}" for outcomes in (60, 250, 1000))
        print(f"  {label}: rejected in {', '.join(shares)} outcomes")
    pooled_table()
