"""The page and the files at the top of a nightly folder."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

from tests.nightly.conftest import DATES
from wismc_dist.market.synthetic import synthetic_stock
from wismc_dist.storage.location import Location

NAMES = "morning.html", "forecasts.csv", "volume_curves.csv"


def page(nights):
    body = (nights.out / "morning.html").read_text().partition("<main>")[2].partition("<script>")[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).replace("\u2212", "-").split())


def statuses(nights):
    return pd.read_csv(nights.out / "forecasts.csv").set_index("symbol")["status"].to_dict()


def test_the_page_gives_the_changes_and_the_exceptions_on_both_tails(nights):
    def moved(factor):
        return lambda bars: bars.assign(close=bars["close"] * np.repeat([1, factor], [10, 380]))

    nights.set(forecast=["30min"])
    assert f"Morning page: {nights.out / 'morning.html'}" in nights.night(5, "AB").out
    before = pd.read_csv(nights.out / "forecasts.csv")
    nights.deliver("A", 5, 6, change=moved(0.95))
    nights.deliver("B", 5, 6, change=moved(1.05))
    nights.refit(as_of=DATES[5])
    text, after = page(nights), pd.read_csv(nights.out / "forecasts.csv")
    assert f"All 2 symbols are fresh, for {DATES[6]}." in text
    assert "It holds until Wed 2024-01-10 16:00" in text
    assert "Over 30min This leaves out the night" in text
    for old, new, factor, tail in zip(
        before.itertuples(), after.itertuples(), (0.95, 1.05), ("loss", "gain"), strict=True
    ):
        prices = synthetic_stock(new.symbol, 40)["close"]
        row = f"{new.symbol} fresh {DATES[6]} 10:00 {factor * prices[6 * 390 - 1]:.2f}"
        assert f"{row} {new.var_95:.2%} {100 * (new.var_95 - old.var_95):+.2f}" in text
        move = np.log(factor * prices[5 * 390 + 30] / prices[5 * 390])
        assert f"{new.symbol} 30min* {DATES[5]} 10:00 {tail} {move:+.2%} {old.var_99:.2%} 99%" in text


@pytest.mark.slow
def test_no_symbol_vanishes_and_a_failed_night_says_so(nights):
    nights.set(forecast=[30])
    nights.night(5, ["A", "DEAD", "FLAT", "GONE"])
    (nights.inbox / f"GONE_{DATES[4]}.csv").unlink()
    nights.wismc("drop", nights.out, "GONE")
    nights.deliver("A", 5, 6)
    nights.deliver("FLAT", 0, 6, change=lambda bars: bars.assign(close=10.0))
    nights.deliver("IPO", 5, 6)
    expected = {"A": "fresh", "DEAD": "stale", "FLAT": "failed", "GONE": "missing", "IPO": "waiting"}
    for _ in range(2):  # the second writes no run
        assert "Morning page" in nights.refit(3, DATES[5]).out
        assert statuses(nights) == expected
        banner = page(nights).partition("Written")[0]
        assert "4 of 5 symbols are not fresh." in banner
        assert all(f"{symbol} ({status})." in banner for symbol, status in expected.items() if symbol != "A")
        assert "The price is constant" in banner

    for as_of, of_a in (DATES[5], "fresh"), (DATES[6], "stale"):
        printed = json.loads(nights.wismc("forecast", nights.out, "--json", f"--as-of={as_of}").out)
        assert {row["symbol"]: row["status"] for row in printed["forecasts"]} == {"A": of_a, "DEAD": "stale"}
    assert printed["warnings"][0].startswith("FLAT has no model")
    assert re.search(r"DEAD .* stale", nights.wismc("forecast", nights.out).out)

    nights.refit(2, DATES[1])  # a replay into the wrong folder is no night of this one
    assert statuses(nights) == expected
    nights.set(forecast=[30], window=1)
    nights.refit(2, DATES[5])
    assert "The refit failed. No figure is fresh. None of the 4 symbols can be used." in page(nights)
    assert statuses(nights) == expected | {"A": "stale"}
    nights.set(forecast=[30])
    nights.refit(3, DATES[5])
    assert statuses(nights) == expected


def test_a_first_night_that_fails_leaves_a_page(nights):
    nights.set(forecast=[30])
    nights.refit(2)
    assert "The refit failed. No figure is fresh. The inputs hold no bars." in page(nights)
    assert statuses(nights) == {}


@pytest.mark.slow
def test_a_users_own_files_are_kept_and_ours_go_when_forecasts_stop(nights):
    nights.set(forecast=[30])
    nights.night(5)
    theirs = (nights.out / nights.runs()[0] / "forecasts.csv").read_text()  # as a script of theirs might copy it
    for name in NAMES:
        (nights.out / name).write_text(theirs)
    done = nights.night(6)
    assert (done.err.count("was not written by a refit"), "Morning page" in done.out) == (3, False)
    nights.set()
    nights.refit(as_of=DATES[5])
    assert {(nights.out / name).read_text() for name in NAMES} == {theirs}

    nights.set(forecast=[30], overwrite=True)
    nights.refit(as_of=DATES[5])
    assert statuses(nights) == {"A": "fresh"}
    nights.set()
    nights.refit(as_of=DATES[5])
    assert [(nights.out / name).exists() for name in NAMES] == [True, False, False]
    assert "no longer publishes forecasts" in page(nights)


@pytest.mark.slow
def test_files_that_are_held_open_do_not_fail_the_night(nights, monkeypatch):
    nights.set(forecast=[30], keep=1)
    nights.night(5)
    held = {str(nights.out / name) for name in ("forecasts.csv", "history.html", f"{nights.runs()[0]}/forecasts.csv")}

    def refusing(method):
        def call(place, *arguments):
            if place.url in held:
                with place.access("write"):
                    raise PermissionError(13, "Permission denied")
            return method(place, *arguments)

        return call

    with monkeypatch.context() as patch:
        for name in "write", "writing", "remove":
            patch.setattr(Location, name, refusing(getattr(Location, name)))
        assert nights.night(6).err.count("Permission denied") == 3
    assert "forecasts.csv is out of date" in page(nights)
    nights.refit(as_of=DATES[5])
    assert pd.read_csv(nights.out / "forecasts.csv")["session"].tolist() == [DATES[6]]
    assert (len(nights.runs()), "forecasts.csv is out of date" in page(nights)) == (1, False)
