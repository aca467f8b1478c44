"""Small real and synthetic files that are easy to misread, against their right values."""

import json
from datetime import datetime

import pytest

from wismc_dist.market.data_warnings import screened_series
from wismc_dist.market.sessions.shaping import Shaping, shape

# What the message must say, and the flags that follow from it.
ADVICE = {
    "bar-length-changes": ("from 5min to 1min at 2024-02-14", ["--bar=5min"]),
    "bar-length-mostly-coarse": ("from 5min to 1min at 2023-11-30", ["--bar=5min"]),
    "lobster-messages": ("Number the --price-column and --volume-column", ["--price-column=5", "--volume-column=4"]),
}
WARNINGS = {
    "volume-bars": "no steady pace",
    "tushare-limit-up": "locked at a limit",
    "night-session-trading-day": "moved to the trading day before",
    "taifex-contract-months": "side by side",
    "zerodha-zero-time": "time is a zero",
}


def is_of_reading(folder):
    return "args" in json.loads((folder / "expected.json").read_text())


def inspected(wismc, folder, *flags):
    answer = json.loads((folder / "expected.json").read_text())
    return answer, wismc("inspect", *(folder / name for name in answer["inputs"]), *answer["args"], *flags, "--json")


def faults(wismc, folder):
    answer, done = inspected(wismc, folder)
    if folder.name in ADVICE:
        assert (done.status, ADVICE[folder.name][0] in done.err) == (2, True), done.err
        answer, done = inspected(wismc, folder, *ADVICE[folder.name][1])
    expected = {name: own for name, own in answer["symbols"].items() if own["first_price"] is not None}
    if not done.out or len(found := json.loads(done.out)["symbols"]) != len(expected):
        yield done.err or done.out
        return
    for read in found:
        own = expected[read["symbol"]] if len(expected) > 1 else next(iter(expected.values()))
        read["first_price"] /= 1e9 if "instrument-id" in folder.name else 1
        for key, value in own.items():
            timed = key in ("first", "last")
            if (
                (datetime.fromisoformat(read[key]) != datetime.fromisoformat(value))
                if timed
                else read[key] != pytest.approx(value)
            ):
                yield f"{key} is {read[key]}, not {value}"
        if WARNINGS.get(folder.name, "") not in " ".join(read["warnings"]):
            yield f"the warnings are {read['warnings']}"


def test_every_case_gives_its_right_values(wismc, real_data):
    folders = [folder for folder in sorted((real_data / "cases").iterdir()) if is_of_reading(folder)]
    assert len(folders) >= 33
    wrong = {folder.name: [*faults(wismc, folder)] for folder in folders}
    assert not any(wrong.values()), str({name: found for name, found in wrong.items() if found})


def test_the_values_that_are_at_stake(wismc, read, real_data):
    cases = real_data / "cases"
    for flag, bars in ("--bar=5min", 240), ("--hours=09:30-11:30,13:00-15:00", 1200):
        assert json.loads(inspected(wismc, cases / "china-end-labels", flag)[1].out)["symbols"][0]["bars"] == bars
    (total,) = read(cases / "zerodha-ltp-running-volume" / "RELIANCE_12_April.csv")
    answer = json.loads((cases / "zerodha-ltp-running-volume" / "expected.json").read_text())
    assert (total.symbol, total.volume[1:6].tolist()) == ("RELIANCE", answer["true_minute_volumes_2_to_6"])
    (rolled,) = read(cases / "futures-roll-in-session" / "ES.v.0.csv")
    assert abs(screened_series(shape(rolled, Shaping()), Shaping()).values["returns"]).max() < 0.003
    (front,) = read(cases / "taifex-contract-months" / "Daily_2021_07_26.zip")
    answer = json.loads((cases / "taifex-contract-months" / "expected.json").read_text())
    returns = screened_series(shape(front, Shaping()), Shaping()).values["returns"]
    assert (returns**2).sum() ** 0.5 == pytest.approx(answer["realised_volatility"])
    assert read(cases / "bloomberg-xbbg-parq" / "Equity")[0].symbol == "AAPL US Equity"
    assert read(cases / "hive-one-symbol-months" / "AAPL")[0].symbol == "AAPL"
