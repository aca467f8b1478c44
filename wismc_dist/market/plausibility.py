"""What a market looks like. Every guess about a file is held against these tests, whatever its names suggest.

Each takes plain arrays in time order, which may hold NaN, and needs some rows before it says that anything is amiss.
"""

import time as clock

import numpy as np

from wismc_dist.market.bars import DAY, MINUTE, SECOND
from wismc_dist.model.arrays import Flags, Floats, Ints

ENOUGH = 12  # rows
_YEAR_2001 = 10**18  # before which a count of seconds is as likely an id
_YEAR_1993 = 23 * 365 * DAY
_NEAR = 7 * DAY
_A_BREAK = 30 * MINUTE
_LAGS = 1, 10, 50  # rows. A bar's mean price follows its close only over several.


def gap_between(left: Floats, right: Floats) -> float:
    """Return the usual size of the log ratio of two columns, or infinity where they are never both positive."""
    both = (left > 0) & (right > 0)
    return float(np.median(np.abs(np.log(left[both] / right[both])))) if both.any() else np.inf


def time_evidence(times: Ints, unit: float, named_day: int | None) -> tuple[bool, bool, bool, bool]:
    """Weigh numbers that were read as times, in some ``unit`` of nanoseconds. The weightiest evidence comes first."""
    steps = np.diff(times)
    in_order = max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.9 if len(steps) else True
    recent = times.min() >= _YEAR_2001 and not _ends_far_ahead(times)
    counts = len(steps) >= ENOUGH and np.median(np.abs(steps)) < 10 * unit and unit == SECOND
    return is_near(times, named_day), bool(in_order), bool(recent), not counts


def is_near(times: Ints, day: int | None) -> bool:
    """Whether some times span a day, give or take a week."""
    return day is not None and bool(times.min() - _NEAR <= day * DAY <= times.max() + _NEAR)


def are_saving_times(times: Ints, rival: Ints) -> bool:
    """Whether some times are a brief burst off the minute, while their rival steps through whole minutes like bars."""
    steps = np.diff(rival)
    like_bars = not (rival % MINUTE).any() and max(np.sum(steps > 0), np.sum(steps < 0)) >= ENOUGH
    in_order = (steps >= 0).all() or (steps <= 0).all()
    return bool(like_bars and in_order and (times % MINUTE).any() and np.ptp(times) < np.ptp(rival) // 10)


def time_stands_still_beside(times: Ints, rival: Ints) -> bool:
    """Whether some times are one moment, or a burst after the rest is over, while their rival runs on in order."""
    runs = len(np.unique(rival)) > ENOUGH and _turns(rival) <= len(rival) / 10 and np.ptp(rival) >= ENOUGH * MINUTE
    burst = times.min() >= rival.max() and np.ptp(times) < np.ptp(rival) // 10
    return bool(runs and (burst or not np.ptp(times)))


def repeats_days_beside(times: Ints, rival: Ints) -> bool:
    """Whether some times go through the same day again where their rival goes on to the next."""
    days, rival_days = (len(np.unique(own // DAY)) for own in (times, rival))
    return len(rival) >= ENOUGH and rival_days > days and 2 * _turns(rival) < _turns(times)


def _turns(times: Ints) -> int:
    """Count the steps that go against the usual direction."""
    steps = np.diff(times)
    return int(min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)))


def has_another_epoch(times: Ints) -> bool:
    """Whether counts that were read from 1970 end far in the future, or split seconds before any market did."""
    return _ends_far_ahead(times) or bool(times.max() < _YEAR_1993 and (times % SECOND).any())


def _ends_far_ahead(times: Ints) -> bool:
    return bool(times.max() > clock.time_ns() + 366 * DAY)


def are_seconds_of_a_day(numbers: Floats) -> bool:
    """Tell seconds since midnight from a spreadsheet's days, which step by a few days or by whole seconds."""
    steps = np.abs(np.diff(numbers))
    if not (0 <= numbers.min() <= numbers.max() < 86_400) or not steps.any():
        return False
    if not (seconds := numbers % 1 * 86_400).any():
        return bool(np.median(steps[steps > 0]) % 5 == 0)
    off_the_second = np.median(np.abs(seconds - np.rint(seconds))) > 0.1
    return bool(off_the_second and np.mean(steps) > 0.005 and not _is_steady(steps))


def _is_steady(steps: Floats) -> bool:
    return bool(np.mean(np.abs(steps / np.median(steps[steps > 0]) - 1) < 0.05) > 0.5)


def is_counter(values: Floats) -> bool:
    """Whether a column only counts on, or stands still: an id, a row number, a second time or a constant."""
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) >= ENOUGH and bool((steps >= 0).all() or (steps <= 0).all())


def is_running_total(volume: Floats) -> bool:
    """Whether a volume hardly ever falls. One that rises by equal steps was made up, and is left as it is."""
    steps = np.diff(volume[volume > 0])
    rises = steps[steps > 0]
    return bool(len(rises) >= ENOUGH + 10 * np.count_nonzero(steps < 0) and np.ptp(rises) > 0)


def is_rolling_total(volume: Floats) -> bool:
    """Whether a volume drifts in small steps, as a total or a volatility over a moving window does."""
    if len(volume) < 20 * ENOUGH:
        return False
    volume = volume[np.diff(volume, prepend=np.nan) != 0]
    near, far = (gap_between(volume[lag:], volume[:-lag]) for lag in (1, 100))
    return near < 0.03 and 2 * near < far < np.inf and len(np.unique(volume)) > 10 * ENOUGH


def is_signed_by_side(volume: Floats) -> bool:
    """Whether sizes keep changing sign, as they do where a sale is written as negative."""
    signs = np.sign(volume[np.abs(volume) > 0])
    return bool(np.count_nonzero(np.diff(signs)) > max(ENOUGH, len(signs) / 20) and 0.2 < np.mean(signs < 0) < 0.8)


def is_smooth(values: Floats) -> bool:
    """Whether a column moves like a price: by little from row to row."""
    return len(values) < 2 or gap_between(values[1:], values[:-1]) < 0.05


def is_worth_of(money: Floats, shares: Floats, price: Floats) -> bool:
    """Whether one column is another times the price, and not the other way round or merely the same."""
    if _is_a_multiple(money, shares, price):
        return False
    gap = gap_between(money, shares * price)
    if gap < 0.05 and gap < min(gap_between(shares, money * price), gap_between(money, shares)) / 2:
        return True
    return _is_scaled_worth_of(money, shares, price)


def _is_a_multiple(shares: Floats, lots: Floats, price: Floats) -> bool:
    """Whether two columns keep one ratio while the price moves, as shares and lots of 100 do at a price near 100."""
    known = np.isfinite(shares + lots + price) & (shares > 0) & (lots > 0) & (price > 0)
    ratio = np.log(shares[known] / lots[known])
    return len(ratio) >= ENOUGH and bool(np.ptp(ratio) < np.ptp(np.log(price[known])) / 100)


def _is_scaled_worth_of(money: Floats, shares: Floats, price: Floats) -> bool:
    """Whether money over shares follows the price up to a factor, such as a lot's size or a dividend's adjustment."""
    known = np.isfinite(money + shares + price) & (money > 0) & (shares > 0) & (price > 0)
    logs = np.log([money[known] / shares[known], shares[known], price[known]])
    for lag in _LAGS:
        steps = logs[:, lag:] - logs[:, :-lag]
        paid, traded, quoted = steps[:, steps[2] != 0]
        if len(paid) < ENOUGH or (miss := np.median(np.abs(paid - quoted))) >= np.median(np.abs(traded)) / 10:
            return False
        if miss < np.median(np.abs(quoted)) / 2:
            return True
    return False


def moves_with(price: Floats, bounds: list[Floats]) -> bool:
    """Whether a price lies between a bar's high and low, or would if it had not been adjusted."""
    known = (price > 0) & (np.array(bounds) > 0).all(axis=0)
    if known.sum() < ENOUGH:
        return True
    own, low, high = np.log([price[known], np.min(bounds, axis=0)[known], np.max(bounds, axis=0)[known]])
    if np.mean((own >= low - 1e-6) & (own <= high + 1e-6)) > 0.7:
        return True
    moves = np.diff([own, low + high])
    return bool(moves.std(axis=1).all() and np.corrcoef(moves)[0, 1] > 0.4)


def is_an_extreme(price: Floats, others: list[Floats]) -> bool:
    """Whether a price is every bar's high, or its low. An adjusted close may lie beyond them, but never meets them."""
    low, high = np.min(others, axis=0), np.max(others, axis=0)
    wide = (high > low) & (low > 0) & (price > 0)
    return bool(wide.sum() >= 5 * ENOUGH) and any(
        (past[wide] >= 0).all() and 0.02 < np.mean(past[wide] == 0) < 0.9 for past in (low - price, price - high)
    )


def are_running_extremes(high: Floats, low: Floats, price: Floats) -> bool:
    """Whether a high and a low are those of a longer time than the row's: they seldom narrow, and lie far apart.

    A price that bounces between two coarse ticks seldom narrows its range either, but crosses it in one move.
    """
    moved = np.diff(price) != 0
    narrows = (np.diff(high) < 0) | (np.diff(low) > 0)
    if np.count_nonzero(moved) < 2 * ENOUGH or np.mean(narrows[moved]) > 0.2:
        return False
    return gap_between(high, low) > 3.5 * gap_between(price[1:][moved], price[:-1][moved])


def is_rescaled(price: Floats, other: Floats) -> bool:
    """Whether one price is another times a factor that seldom changes and is often not 1, as an adjusted close is."""
    known = np.isfinite(price + other) & (price > 0) & (other > 0)
    own, others = np.diff(np.log([price[known], other[known]]))
    moved = others != 0
    if np.count_nonzero(moved) < ENOUGH or np.mean(price[known] != other[known]) <= 0.1:
        return False
    return bool(np.quantile(np.abs(own - others)[moved], 0.9) < np.median(np.abs(others[moved])) / 10)


def stands_still_beside(price: Floats, other: Floats) -> bool:
    """Whether a column, such as yesterday's close, changes far less often than another price."""
    changes = [np.count_nonzero(np.diff(values[values > 0])) for values in (price, other)]
    return bool(changes[1] >= ENOUGH + 20 * changes[0]) and gap_between(price, other) < 0.3


def _moves(price: Floats) -> Floats:
    """Return the relative size of each step, which a negative price has too."""
    return 2 * np.abs(np.diff(price)) / np.maximum(np.abs(price[1:]) + np.abs(price[:-1]), 1e-300)


def _usual(moves: Floats) -> float:
    return float(np.median(moves[moves > 0])) if moves.any() else 0.0


def are_side_by_side(times: Ints, groups: Ints, counted: Flags | bool = True) -> bool:
    """Whether groups keep alternating while the market trades, unlike weekdays. Only ``counted`` steps are weighed."""
    gaps, changes = np.diff(times), np.diff(groups) != 0
    if np.count_nonzero(changes) < len(np.unique(groups)) or not (changes := changes & counted).any():
        return False
    return bool(np.median(gaps[changes]) <= max(_A_BREAK, 3 * np.median(gaps)))


def separation(price: Floats, groups: Ints, counted: Flags | bool = True) -> tuple[float, float, float]:
    """Return the usual move over the ``counted`` steps between groups, and the usual and the mean move inside one."""
    order = np.argsort(groups, kind="stable")
    across = _moves(price)[(np.diff(groups) != 0) & counted]
    within = _moves(price[order])[np.diff(groups[order]) == 0]
    if len(within) < ENOUGH or not len(across):
        return 0.0, np.inf, np.inf
    return float(np.median(across)), _usual(within) or np.inf, float(within.mean())


def flips_between_levels(price: Floats) -> bool:
    """Whether a price keeps jumping up and back by far more than it otherwise moves."""
    moves = _moves(price)
    small = [np.quantile(own[own > 0], 0.1) for own in (moves, _moves(price[::2])) if own.any()]
    jumps = np.flatnonzero(moves > max(0.003, 20 * float(min(small, default=0))))
    if len(jumps) < max(ENOUGH, len(moves) / 10):
        return False
    return bool(np.mean(np.diff(np.sign(np.diff(price)[jumps])) != 0) > 0.7)


def are_one_instrument(earlier: Floats, later: Floats) -> bool:
    """Whether two prices for the same times are near each other, or move alike as they do after an adjustment."""
    if len(earlier) < ENOUGH or gap_between(earlier, later) < 0.001 or not np.ptp([earlier, later], axis=1).all():
        return True
    moves = np.diff(np.log([earlier, later]))
    return bool(np.abs(moves[0] - moves[1]).mean() <= 0.6 * np.abs(moves).mean())


def is_stamped_at_end(spans: list[tuple[int, int]], length: int) -> bool:
    """Whether sessions, given by their first and last stamps in minutes, end on round times but start a bar after."""
    if not MINUTE <= length <= 15 * MINUTE or length % MINUTE:
        return False
    step = length // MINUTE
    even = 5 if step == 1 else 30 if 30 % step == 0 and step > 5 else 15
    return all(last % even == 0 for _, last in spans) and any(
        first % even and (first - step) % 15 == 0 for first, _ in spans
    )
