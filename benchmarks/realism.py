"""The days that ``wismc simulate --days`` writes, against each real file's own."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import StratifiedKFold, cross_val_score

import wismc_dist
from benchmarks import data
from benchmarks.measuring import show, wismc
from wismc_dist.model.arrays import Floats

CHOSEN_ON = "GS", "HAL25", "HK.00700", "SBIN"  # the model's form and constants were chosen on these alone
SYMBOLS = *CHOSEN_ON, "HAL", "GS25", "HK.00005", "HK.01398"
PATHS, FORESTS = 20, 5
WAYS = {"seasonal": (), "together": ("--together",), "with bars": ("--together", "--ohlc", "--no-drift")}


class Day(NamedTuple):
    """A day's returns, and at the same bars its volume, the log of its last traded volume, and that log's change."""

    returns: Floats
    volume: Floats
    level: Floats
    changes: Floats


class Realism(NamedTuple):
    """The market's and the model's daily statistics, their ratio of deviations, and what the classifier finds."""

    market: Floats
    model: Floats
    deviation: float
    accuracy: float
    telling: list[str]


def days_of(bars: pd.DataFrame) -> list[Day]:
    """Cut minute bars into days, by the same rules for real and simulated ones, and with none of the package's code."""
    bars = bars.set_index("time")[["price", "volume"]].astype(float)
    stretch = (bars.index.to_series().diff() > pd.Timedelta("30min")).cumsum()
    days: dict[object, list[Floats]] = {}
    for _, own in bars.groupby(stretch):
        filled = own.asfreq("min")
        volume = filled["volume"].fillna(0)
        level = np.log(volume.where(volume > 0)).ffill().bfill()
        columns = np.array([np.log(filled["price"].ffill()).diff(), volume, level, level.diff()])
        days.setdefault(own.index[0].date(), []).append(columns[:, 1:])
    return [Day(*np.hstack(stretches)) for stretches in days.values()]


def _acf(values: Floats, lag: int = 1) -> float:
    centred = values - values.mean()
    return float(centred[lag:] @ centred[:-lag] / (centred @ centred))


def _daily(days: list[Day]) -> Floats:
    """Return each day's log volatility and log volume, for a bar."""
    return np.log([[np.sqrt(np.mean(day.returns**2)), day.volume.mean()] for day in days])


def _statistics(days: list[Day]) -> Floats:
    volatility, volume = _daily(days).T
    return np.array([_acf(volatility), _acf(volatility, 5), np.corrcoef(volatility, volume)[0, 1]])


def _figures(days: list[Day], whole: float) -> Iterator[dict[str, float]]:
    """Give the 16 figures of each whole day that the classifier sees."""
    for (r, volume, level, v), steps in zip(days[1:], np.diff(_daily(days), axis=0), strict=True):
        if len(r) >= whole:
            size, part = np.abs(r), len(r) // 13
            yield {
                "opening share of |r|": size[:part].sum() / size.sum(),
                "closing share of |r|": size[-part:].sum() / size.sum(),
                "opening share of volume": volume[:part].sum() / volume.sum(),
                "closing share of volume": volume[-part:].sum() / volume.sum(),
                "kurtosis": stats.kurtosis(r),
                "skewness": stats.skew(r),
                "lag-1 ACF of r": _acf(r),
                "lag-1 ACF of |r|": _acf(size),
                "lag-1 ACF of v": _acf(v),
                "10-lag ACF of |r|": np.mean([_acf(size, lag) for lag in range(1, 11)]),
                "variance ratio": r[: len(r) // 10 * 10].reshape(-1, 10).sum(axis=1).var() / (10 * r.var()),
                "share of zero returns": np.mean(r == 0),
                "correlation of |r| with log volume": np.corrcoef(size, level)[0, 1],
                "deviation of v": v.std(),
                "change of log volatility": steps[0],
                "change of log volume": steps[1],
            }


def _classify(real: list[Day], paths: list[list[Day]]) -> tuple[float, list[str]]:
    """Return a random forest's mean accuracy over some paths, and the three figures that it leans on most."""
    whole = 0.97 * np.median([len(day.returns) for day in real])
    market, accuracies, weights = pd.DataFrame(_figures(real, whole)), [], 0.0
    for path in paths:
        model = pd.DataFrame(_figures(path, whole))
        count = min(len(market), len(model))
        figures, is_simulated = pd.concat([market[:count], model[:count]]), np.arange(2 * count) >= count
        forest = RandomForestClassifier(60, min_samples_leaf=5, random_state=0)
        accuracies.append(cross_val_score(forest, figures, is_simulated, cv=StratifiedKFold(5)).mean())
        weights += forest.fit(figures, is_simulated).feature_importances_
    return float(np.mean(accuracies)), list(market.columns[np.argsort(weights)[:-4:-1]])


def calibrated(symbol: str, folder: Path, *, seasonal: bool = True) -> Path:
    """Calibrate a real file into a folder."""
    wismc_dist.calibrate(data.file_of(symbol), folder, hours=data.HOURS.get(symbol), seasonal=seasonal, progress=False)
    return folder


def measure(symbol: str, run: Path, *flags: str) -> Realism:
    """Compare a real file with simulated paths of as many days."""
    bars = data.real_bars(symbol)
    real = days_of(pd.DataFrame({"time": bars.clock.view("M8[ns]"), "price": bars.price, "volume": bars.volume}))
    wismc("simulate", run, *flags, "--days", len(real), "--paths", PATHS, "--out", run / "days.parquet")
    table = pd.read_parquet(run / "days.parquet", columns=["path", "time", "price", "volume"])
    paths = [days_of(path) for _, path in table.groupby("path")]
    deviations = [np.concatenate([day.returns for days in side for day in days]).std() for side in ([real], paths)]
    model = np.mean([*map(_statistics, paths)], axis=0)
    return Realism(_statistics(real), model, deviations[1] / deviations[0], *_classify(real, paths[:FORESTS]))


def row(symbol: str, ways: dict[str, Realism]) -> str:
    """Write a row of the table."""
    plain, alone, together = (ways[name] for name in ("plain", "seasonal", "together"))
    figures = zip(alone.market, plain.model, alone.model, together.model, strict=True)
    cells = [" / ".join(f"{value:.2f}" for value in each) for each in figures]
    cells.append(f"{alone.deviation - 1:+.0%} / {together.deviation - 1:+.0%}")
    cells += [" / ".join(f"{own.accuracy:.2f}" for own in ways.values()), "; ".join(together.telling)]
    return f"  | {symbol} | {' | '.join(cells)} |"


def summarise(way: str, found: list[Realism]) -> None:
    """Print one way's medians."""
    gaps = np.median([np.abs(own.model - own.market) for own in found], axis=0)
    for label, gap in zip(("lag-1 ACF", "lag-5 ACF", "correlation"), gaps, strict=True):
        show(f"{way}: median gap in the {label}", gap)
    show("largest gap in the deviation of returns", 100 * max(abs(own.deviation - 1) for own in found), "%")
    show("the classifier's median accuracy", np.median([own.accuracy for own in found]))
    show("the same on the series that chose nothing", np.median([own.accuracy for own in found[len(CHOSEN_ON) :]]))


def main() -> None:
    """Print the rows of the table in ``docs/accuracy.md``, and their medians."""
    if not data.REAL.is_dir():
        print("  skipped: it needs real data")
        return
    warnings.simplefilter("ignore", wismc_dist.WismcWarning)
    found = []
    for symbol in SYMBOLS:
        with data.scratch() as folder:
            ways = {"plain": measure(symbol, calibrated(symbol, folder / "plain", seasonal=False))}
            run = calibrated(symbol, folder / "seasonal")
            found.append(ways | {way: measure(symbol, run, *flags) for way, flags in WAYS.items()})
        print(row(symbol, found[-1]), flush=True)
    for way in WAYS:
        summarise(way, [own[way] for own in found])
