"""Nights on which symbols are short, new, late or dead, and listings fail."""

import json
import os
import random
import shutil
import time

import pandas as pd
import pytest

import wismc_dist
from tests.processes import wait_until


def test_a_short_symbol_waits_and_an_idle_night_writes_nothing(nights):
    nights.deliver("A", 0, 5)
    nights.deliver("IPO", 4, 5)
    assert "IPO: waiting: it has 389 of the 500 returns" in nights.refit().err
    before = nights.files()
    assert "IPO: waiting" in nights.refit().err
    (nights.inbox / "IPO_2024-01-08.csv").unlink()
    nights.refit()
    assert nights.files() == before
    assert nights.wismc("drop", nights.out, "IPO", "TYPO").status == 2
    assert nights.wismc("drop", nights.out, "IPO").status == 0
    assert "IPO" not in nights.refit().err


def test_data_that_would_not_fit_is_not_tried_again(nights):
    nights.deliver("A", 0, 5)
    nights.deliver("FLAT", 0, 5, change=lambda bars: bars.assign(close=10.0))
    for _ in range(3):
        assert "The price is constant" in nights.refit(3).err
    assert len(nights.runs()) == 1


def test_a_dead_feed_is_flagged_and_then_fails_and_a_new_symbol_is_announced(nights):
    nights.deliver("A", 0, 4)
    nights.deliver("B", 0, 4)  # to a Friday
    assert "stale" not in nights.refit().err
    nights.deliver("A", 4, 5)
    nights.deliver("A", 4, 5, "A_2024-01-08_corrected.csv")
    warnings = nights.refit().err
    assert "B returns: stale: it ends on 2024-01-05" in warnings
    assert "A_corrected: waiting" in warnings
    assert f"new symbol, from {nights.inbox}/A_2024-01-08_corrected.csv" in warnings
    assert pd.read_csv(nights.out / "history.csv")["last"].tolist()[-2:] == ["2024-01-08", "2024-01-05"]
    nights.deliver("A", 5, 10)
    assert "no bars since 2024-01-05, while A has bars to 2024-01-15" in nights.refit(3).err


def test_a_calendar_knows_a_half_day_and_an_overdue_feed(nights):
    nights.set(calendar="XNYS")
    shift = pd.Timestamp("2024-11-25") - pd.Timestamp("2024-01-08")
    nights.deliver("A", 4, 9, "A.csv", lambda bars: bars.assign(time=bars["time"] + shift))
    assert "behind the calendar" in nights.refit().err
    assert nights.runs() == ["2024-11-29_0001"]
    assert "no bars since 2024-11-29" in nights.refit(3).err


def unreadable(monkeypatch, name):
    """Root may list any folder, so the refusal is made here."""
    scandir = os.scandir

    def refusing(path="."):
        if str(path).endswith(name):
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)


@pytest.mark.parametrize("pattern", ["inbox", "inbox/*/*.csv", "inbox/**/*.csv"])
def test_links_are_followed_and_a_folder_that_cannot_be_listed_is_an_error(nights, tmp_path, monkeypatch, pattern):
    nights.set(inputs=[pattern])
    (tmp_path / "vendor").mkdir()
    (nights.inbox / "linked").symlink_to(tmp_path / "vendor")
    (tmp_path / "vendor" / "circle").symlink_to(nights.inbox)
    nights.deliver("A", 0, 5, "linked/A.csv")
    nights.refit()
    with monkeypatch.context() as patch:
        unreadable(patch, "linked")
        assert "linked: Permission denied" in nights.refit(1).err
    shutil.rmtree(tmp_path / "vendor")
    assert "link to something that is not there" in nights.refit(2).err


@pytest.mark.slow
def test_thirty_nights(nights, processes, monkeypatch):
    chance, delivered, published, events = (
        random.Random(3),
        dict.fromkeys(("A", "LATE", "DEAD", "BROKEN"), 0),
        [],
        set(),
    )
    dates = pd.bdate_range("2024-01-02", periods=40).strftime("%F")
    for day in range(5, 35):
        event = chance.choice(["none", "idle", "revision", "broken", "listing", "kill"]) if day > 5 else "none"
        events.add(event)
        delivered |= {"IPO": day - 1} if day == 15 else {}
        for symbol, known in delivered.items():
            silent = event == "idle" or (symbol == "DEAD" and day > 10) or (symbol == "LATE" and day % 4 == 0)
            if symbol == "BROKEN" and event == "broken":
                (nights.inbox / "BROKEN_2024-12-31.csv").write_text("<html>Service unavailable</html>")
            elif not silent:
                nights.deliver(symbol, known, day)
                delivered[symbol] = day
        if event == "revision":
            nights.deliver(
                "A",
                day - 2,
                day - 1,
                f"A_2025-01-{day - 4:02}.csv",
                lambda bars: bars.assign(close=bars["close"] + 0.01),
            )
        if event == "kill":
            before, killed = nights.runs(), processes.wismc("refit", nights.job)
            wait_until(lambda: set(nights.runs()) - set(before))  # noqa: B023
            time.sleep(chance.uniform(0, 4))
            killed.kill()
            killed.wait()
        if event == "listing":
            with monkeypatch.context() as patch:
                unreadable(patch, "inbox")
                nights.refit(1)
        assert wismc_dist.open_run(nights.out).model("A") if published else True  # even after a kill or an error

        done = nights.wismc("refit", nights.job)
        assert done.status in (0, 3), done.err
        run = wismc_dist.open_run(nights.out)
        name, summary = os.path.basename(run.path), run.summary()
        assert event != "idle" or name == published[-1] or "BROKEN" not in run.failures
        published += [name] * (name not in published)
        assert nights.runs() == sorted(published[-2:])
        for kept in published[-2:]:
            assert (
                json.loads((nights.out / kept / "summary.json").read_text())
                == wismc_dist.open_run(nights.out / kept).summary()
            )
        assert {data["symbol"]: data["last"][:10] for data in summary["symbols"]} == {
            symbol: dates[known - 1] for symbol, known in delivered.items() if symbol not in summary["waiting"]
        }
        stale = {row["symbol"] for row in summary["results"] if any("stale" in flag for flag in row["flags"])}
        stale |= {symbol for symbol, flag in summary["waiting"].items() if "stale" in flag}
        assert stale == {symbol for symbol, known in delivered.items() if known < delivered["A"]}
        assert all(len(run.simulate(symbol, bars=2)) == 2 for symbol in run.symbols)
        (nights.inbox / "BROKEN_2024-12-31.csv").unlink(missing_ok=True)
    assert len(events) == 6
    assert "IPO" in run.symbols
    assert "DEAD" in run.failures


def test_the_advice_on_a_mistyped_year_withdraws_the_bar(nights):
    def mistyped(bars):
        return bars.assign(time=bars["time"].mask(bars.index == 389, pd.Timestamp("2025-01-02 15:59")))

    nights.deliver("A", 0, 5, change=mistyped)
    assert "'wismc drop'" in nights.refit().err
    nights.deliver("A", 0, 5)
    assert "2025-01-02" in nights.refit().out
    nights.wismc("drop", nights.out, "A")
    assert "mistyped date" not in nights.refit().err
    assert wismc_dist.open_run(nights.out).summary()["symbols"][0]["last"][:10] == "2024-01-08"
