"""Round places on an axis, with their labels."""

import numpy as np

from wismc_dist.report.tables import number

_MOST = 6
_PREFIXES = (1e9, "G"), (1e6, "M"), (1e3, "k")
# A unit of NumPy's, its length in days, how many make a step, and how a tick is written.
_CALENDAR = (
    ("h", 1 / 24, (1, 2, 3, 6, 12), "%H:%M"),
    ("D", 1, (1, 2, 4, 7, 14), "%d %b"),
    ("M", 30.4, (1, 2, 3, 4, 6), "%b %Y"),
    ("Y", 365, (1, 2, 5, 10, 20, 50, 100), "%Y"),
)


def number_ticks(low: float, high: float) -> dict[float, str]:
    """Step by 1, 2 or 5 times a power of ten."""
    power = int(np.floor(np.log10((high - low) / _MOST)))
    step = next(size for size in np.array([1, 2, 5, 10]) * 10.0**power if (high - low) / size <= _MOST)
    values = (step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)).tolist()
    if (reach := max(-low, high)) >= 1e4 and step >= 100:
        unit, prefix = next(own for own in _PREFIXES if reach >= own[0])
        return {value: number(value / unit, ".6g") + prefix * bool(value) for value in values}
    decimals = max(-int(np.floor(np.log10(step) + 1e-9)), 0)
    return {value: number(value, f".{decimals}f" if decimals <= 4 else ".3g") for value in values}


def date_ticks(low: float, high: float) -> dict[float, str]:
    """Step by hours, days, months or years, on an axis that counts days from 1970."""
    unit, step, form = next(
        (unit, step, form)
        for unit, days, steps, form in _CALENDAR
        for step in steps
        if high - low <= (_MOST - 1) * days * step
    )
    first, last = (np.datetime64(int(day * 86_400), "s").astype(f"M8[{unit}]").astype(np.int64) for day in (low, high))
    times = np.arange(first // step * step, last + 1, step).astype(f"M8[{unit}]").astype("M8[s]")
    return {time.astype(np.int64) / 86_400: time.item().strftime(form) for time in times}
