"""A symbol's record of its trading days: the bars that were calibrated on, and their seasons if those were fitted."""

from typing import Any

from wismc_dist.errors import InputError
from wismc_dist.market.bars import RANGE_COLUMNS, Bars
from wismc_dist.market.ranges import with_ranges_from, without_empty_ranges, without_ranges
from wismc_dist.market.sessions.hours import day_start
from wismc_dist.market.sessions.shaping import Shaping, shape
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.market.store import MarketStore, is_store
from wismc_dist.model.compiled.season_tables import Seasons
from wismc_dist.runs.store import MARKET_NAME, SymbolStore
from wismc_dist.storage.records import read_attrs, read_record, write_record

_NAME = "days"


def has_days(store: SymbolStore) -> bool:
    """Whether the record is whole. A run in format 1 has none."""
    return read_record(store.place / _NAME) is not None


def has_current_ranges(store: SymbolStore) -> bool:
    """Whether the record was written from the ranges that the symbol's entry names."""
    return (read_attrs(store.place / _NAME) or {}).get("ranges", "") == store.entry.ranges


def renew_ranges(store: SymbolStore, shaped: Bars) -> None:
    """Give the stored bars the ranges of the same bars as they are now, and leave all else as it was fitted."""
    days, seasons = read_days(store)
    write_days(store, with_ranges_from(without_ranges(days.bars), shaped), days.shaping, seasons, days.start)


def write_days(
    store: SymbolStore, bars: Bars, shaping: Shaping, seasons: Seasons | None, start: int | None = None
) -> None:
    """Store shaped bars with the options that shaped them, and the start of their day: by default, their own."""
    bars = without_empty_ranges(bars)
    variables: dict[str, Any] = {name: (("day_bar",), values) for name, values in bars.columns.items()}
    attrs = {**bars.attrs, "shaping": shaping.model_dump(include=set(Shaping.model_fields))}
    attrs["day_start"] = day_start(bars) if start is None else start
    if store.entry.ranges:
        attrs["ranges"] = store.entry.ranges
    if seasons:
        variables["profiles"] = ("profile", "slot"), seasons.profiles
        attrs["seasons"] = {name: value for name, value in seasons.recorded().items() if name != "profiles"}
    write_record(store.place / _NAME, attrs, variables)
    for stale in {*RANGE_COLUMNS} & {*(store.place / _NAME).children()} - variables.keys():
        (store.place / _NAME / stale).remove()


def read_days(store: SymbolStore) -> tuple[TradingDays, Seasons | None]:
    """Return a symbol's days, and its seasons if it has them."""
    if (record := read_record(store.place / _NAME)) is None:
        return _from_market_store(store), None
    bars = Bars.of_columns(store.entry.symbol, record.arrays, record.attrs)
    days = TradingDays.restored(bars, Shaping(**record.attrs["shaping"]), record.attrs.get("day_start"))
    stored = record.attrs.get("seasons")
    return days, Seasons.parse(stored | {"profiles": record.arrays["profiles"]}) if stored else None


def _from_market_store(store: SymbolStore) -> TradingDays:
    """Take a plain run's bars from the market store beside it, if that holds just those bars."""
    place, fit = store.run.parent / MARKET_NAME, store.fit(next(iter(store.entry.fits)))
    source = MarketStore.open(place).source(store.entry.symbol) if is_store(place) and place.exists() else None
    if fit.seasonal or source is None or source.digest != store.entry.data:
        raise InputError(
            f"{store.place / _NAME} is missing or damaged, or the run is from a release that kept no trading days. "
            "Run the same calibration again: it adds only that part."
        )
    shaping = fit.shaping
    return TradingDays.restored(shape(source.load(), shaping, guess=False), shaping, start=None)
