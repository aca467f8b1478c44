"""Files that have not changed are not read again, and the store is as if they had been."""

import os
import random
from contextlib import ExitStack

import pandas as pd
import pytest

from wismc_dist.calibration import staging
from wismc_dist.jobs.job import Job
from wismc_dist.market.synthetic import synthetic_stock
from wismc_dist.nightly.intake import take_in
from wismc_dist.runtime.checks import WorkerAccess
from wismc_dist.runtime.on_demand import OnDemand
from wismc_dist.storage import stamps


@pytest.fixture
def read(monkeypatch):
    """The names of the files that are read. A file counts as settled at once."""
    names, reader = [], staging.read_symbols

    def noting(places, *arguments):
        names.extend(place.name for place in places)
        return reader(places, *arguments)

    monkeypatch.setattr(staging, "read_symbols", noting)
    monkeypatch.setattr(stamps, "_COARSEST_CLOCK", -1)
    return names


@pytest.fixture
def night(nights, client, read):
    def take(out="out", remember=True, **keys):
        read.clear()
        job = Job(inputs=[str(nights.inbox)], out=str(nights.out.with_name(out)), lags=20, **keys)
        with ExitStack() as stack:
            intake = take_in(job, None, OnDemand(job, client, WorkerAccess(), stack))
        if remember:
            intake.ledger.write()
        return {symbol: window.source.digest for symbol, window in intake.windows.items()}, intake.failures

    return take


def test_only_new_and_changed_files_are_read(nights, night, read):
    for symbol in "ABCDEF":
        nights.deliver(symbol, 0, 3, f"{symbol}.csv")
    first = night()
    assert len(read) == 6
    assert (night(), read) == (first, [])

    nights.deliver("A", 3, 4)
    before = (file := nights.inbox / "B.csv").stat()
    file.write_text(file.read_text()[:-4] + "7.0\n")
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))  # as a copy that keeps the times would
    assert file.stat().st_size == before.st_size
    digests, _ = night()
    assert sorted(read) == ["A_2024-01-05.csv", "B.csv"]
    assert [symbol for symbol in digests if digests[symbol] != first[0][symbol]] == ["A", "B"]


@pytest.mark.parametrize("change", ["options", "damage", "drop", "young"])
def test_the_ledger_is_not_trusted_after(nights, night, read, change, monkeypatch):
    monkeypatch.setattr(stamps, "_COARSEST_CLOCK", 1000 if change == "young" else -1)
    nights.deliver("A", 0, 3, "A.csv")
    first, ledger = night(), nights.out / "intake.json"
    if change == "damage":
        ledger.write_text(ledger.read_text().replace('"bars": 1', '"bars": 2'))
    if change == "drop":
        assert nights.wismc("drop", nights.out, "A").status == 0
    assert (night(**{"price_column": "close"} if change == "options" else {}), read) == (first, ["A.csv"])


def test_deleting_a_correction_brings_back_the_bars_that_it_overruled(nights, night):
    nights.deliver("A", 0, 3)
    first = night()
    nights.deliver("A", 1, 2, "A_2024-02-01.csv", lambda bars: bars.assign(close=bars["close"] + 0.01))
    assert night() != first
    (nights.inbox / "A_2024-02-01.csv").unlink()
    assert night() == first


def test_the_client_reads_what_a_worker_does_not_see(nights, night, monkeypatch):
    for symbol in "ABCDEF":
        nights.deliver(symbol, 0, 3)
    expected = night("other")
    monkeypatch.setattr(staging, "stamps_of", lambda places: [None] * len(places))
    assert night() == expected


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
def test_any_deliveries_give_the_store_of_reading_everything(nights, night, seed):
    chance, stocks = random.Random(seed), {symbol: synthetic_stock(symbol, 40) for symbol in "ABC"}
    for symbol in stocks:
        nights.deliver(symbol, 0, 3)
    for day in range(3, 10):
        for _ in range(3):
            symbols, first = chance.sample("ABC", chance.choice([1, 1, 2])), chance.choice([day, day, day - 1, 1])
            bars = pd.concat(stocks[symbol][390 * first : 390 * (first + 1)] for symbol in symbols)
            bars["close"] += chance.choice([0, 0.01])  # a revision, if the day is known
            name = chance.choice([symbols[0], "all"])
            bars.to_csv(nights.inbox / f"{name}_2024-02-{chance.randint(1, 6):02}.csv", index=False)
        if chance.random() < 0.3:
            chance.choice(sorted(nights.inbox.iterdir())).unlink()
        assert night() == night("plain", remember=False)
