"""Real files from vendors and platforms, read with no flags, against their right answers."""

import json
from datetime import datetime


def test_every_real_layout_matches_its_answer(wismc, real_data):
    answers = json.loads((real_data / "layouts" / "expected.json").read_text())
    del answers["_about"]
    assert len(answers) == 16
    for name, answer in answers.items():
        done = wismc("inspect", real_data / "layouts" / name, "--json")
        assert done.status == 0, done.err
        symbols = {symbol["symbol"]: symbol for symbol in json.loads(done.out)["symbols"]}
        assert sum(symbol["rows"] for symbol in symbols.values()) == answer["rows"], name
        assert len(symbols) == answer.get("symbols", len(answer.get("by_symbol", [None]))), name
        for symbol, expected in answer.get("by_symbol", dict.fromkeys(symbols, answer)).items():
            read = symbols[symbol]
            assert (read["rows"], read["first_price"], read["first_volume"]) == (
                expected["rows"],
                expected["first_close"],
                expected["first_volume"],
            ), name
            for end in "first", "last":
                assert read[end] == datetime.fromisoformat(expected[f"{end}_timestamp"]).isoformat(), name
            assert ("tick" if read["kind"] == "trades" else read["bar"]) == answer["bar"].replace("day", "d"), name


def test_sparse_hours_and_bad_prints_are_flagged(wismc, real_data):
    printed = wismc("inspect", real_data / "bars" / "HAL.csv.gz").out
    assert "Try --hours 09:30-16:00" in printed
    assert "bad prints" in printed
    assert "Warning" not in wismc("inspect", real_data / "bars" / "HK.00700.csv.gz").out
