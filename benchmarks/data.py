"""The benchmarks' data: real bars where ``WISMC_TEST_DATA`` has them, and synthetic ones otherwise."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from wismc_dist.market.bars import Bars
from wismc_dist.market.data_warnings import screened_series
from wismc_dist.market.ingest import Frame, read_bars
from wismc_dist.market.options import Reading
from wismc_dist.market.sessions.shaping import shape
from wismc_dist.market.synthetic import BARS_A_DAY, synthetic_stock
from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.index import Indexed
from wismc_dist.model.chain.states import discretise, state_edges
from wismc_dist.storage.location import Location

REAL = Path(os.environ.get("WISMC_TEST_DATA", Path(__file__).parents[2] / "shared" / "data")) / "bars"
HOURS = {"GS": "09:30-16:00", "HAL": "09:30-16:00", "SBIN": "09:16-15:31"}
SYMBOLS = "GS", "HAL", "HK.00700", "HK.00005", "HK.01398", "YNDX", "FILUSDT"
PANELS = {"us19": "XNYS", "us25": "XNYS", "hk": "XHKG", "nse": "XBOM"}  # many stocks over the same days: their calendar
FITTED_SHARES = {"us19": 0.7, "us25": 0.5, "hk": 0.7, "nse": 0.7}  # of a panel's days, where it is fitted once
PAPER_BARS = 260_000


def file_of(symbol: str) -> Path:
    """Return a real stock's file."""
    return REAL / f"{symbol}.{'txt' if symbol == 'SBIN' else 'csv'}.gz"


def panel_files(name: str) -> list[Path]:
    """Return the files of a panel's stocks, or none if there is no real data."""
    return sorted((REAL.parent / "panels" / name).glob("*.parquet"))


def real_bars(symbol: str) -> Bars:
    """Return a real stock's bars in its regular hours, or a synthetic stock's if there is no file."""
    file, reading = file_of(symbol), Reading(hours=HOURS.get(symbol))
    (bars,) = read_bars([Location.of(file) if file.exists() else Frame(synthetic_stock(symbol, 500))], reading)
    assert isinstance(bars, Bars)
    return shape(bars, reading)


def series(symbol: str) -> dict[str, Floats]:
    """Return a real stock's two series, or a synthetic stock's, and say which."""
    print(f"  on {symbol if file_of(symbol).exists() else 'synthetic data'}")
    return screened_series(real_bars(symbol), Reading(hours=HOURS.get(symbol))).values


def fitted(values: Floats, states: int, levels: int) -> Chain:
    """Fit one cell, at a decay of 0.95."""
    indexed = Indexed(discretise(values, state_edges(values, states)), 0.95)
    return Chain(indexed, indexed.level_edges(levels))


def write_stock(folder: Path, symbol: str, bars: int) -> Path:
    """Write a synthetic stock as a CSV file with the usual six columns."""
    stock = synthetic_stock(symbol, -(-bars // BARS_A_DAY), price=1000).head(bars)
    prices = dict.fromkeys(("open", "high", "low"), stock["close"])
    columns = ["time", "open", "high", "low", "close", "volume"]
    stock.assign(**prices).astype({"volume": int})[columns].to_csv(path := folder / f"{symbol}.csv", index=False)
    return path


@contextmanager
def scratch() -> Iterator[Path]:
    """Yield a folder that is deleted afterwards."""
    with TemporaryDirectory() as folder:
        yield Path(folder)
