import json

import numpy as np
import pandas as pd
import pytest

import wismc_dist
from wismc_dist.market.synthetic import synthetic_stock


@pytest.fixture(scope="module")
def batch(client, small, tmp_path_factory):
    """A plain run of two stocks, whose files need options to be read, and their files with a day more."""
    folder = tmp_path_factory.mktemp("batch")
    for symbol in "AB":
        bars = synthetic_stock(symbol, 11).drop(columns="symbol").assign(mine=lambda bars: 2 * bars["close"])
        for name, some in {"old": bars[:3900], "new": bars[3500:]}.items():
            (folder / name).mkdir(exist_ok=True)
            some.to_csv(folder / name / f"{symbol}.csv", index=False)
    options = {"price_column": "mine", "bar": "2min", "hours": "10:00-16:00"}
    return wismc_dist.calibrate(folder / "old", folder / "run", client=client, **small, **options), folder


def test_a_batch_is_read_with_the_runs_options(wismc, batch, tmp_path):
    run, folder = batch
    done = wismc(
        "forecast", run.path, folder / "new", "--every=60", "--horizon=10min,7", "--out", tmp_path / "f.parquet"
    )
    assert done.status == 0
    assert "no time of day" in done.err
    assert "var_99" in done.out
    expected = [run.fit(symbol).forecast(folder / "new" / f"{symbol}.csv", every=60, horizon=[5, 7]) for symbol in "AB"]
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "f.parquet"), pd.concat(expected, ignore_index=True))
    assert len(expected[0]) == 6


def test_with_no_input_it_starts_from_the_end(wismc, seasonal, quarter, tmp_path):
    for _ in range(2):
        done = wismc("forecast", seasonal.path, "--out", tmp_path / "f.csv")
        assert (done.status, "Warning" in done.err) == (0, False)
    table = pd.read_csv(tmp_path / "f.csv", parse_dates=["time"])
    assert table["time"].tolist() == [quarter["time"].iloc[-1]]
    np.testing.assert_allclose(table.iloc[:, 2:], seasonal.fit().forecast().iloc[:, 2:])


def test_a_symbol_that_the_run_lacks_fails_alone(wismc, batch, tmp_path):
    run, folder = batch
    (tmp_path / "C.csv").write_bytes((folder / "new" / "A.csv").read_bytes())
    done = wismc("forecast", run.path, folder / "new" / "A.csv", tmp_path / "C.csv")
    assert (done.status, "bars of C" in done.err) == (3, True)
    assert wismc("forecast", run.path, tmp_path / "C.csv", "--symbol=A").status == 2
    assert "was taken for bars of A" in wismc("forecast", run.path, renamed(folder, tmp_path), "--symbol=A").err


def renamed(folder, tmp_path):
    pd.read_csv(folder / "new" / "A.csv")[400:].to_csv(tmp_path / "later.csv", index=False)
    return tmp_path / "later.csv"


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--horizon=0", "neither a number of bars"),
        ("--horizon=90s", "no whole number of bars"),
        ("--horizon=30d", "too long"),
        ("--confidence=99", "as 0.99"),
        ("--every=5", "0 bars after the fitted ones"),
        ("--out=f.xlsx", "neither .parquet nor .csv"),
    ],
)
def test_a_wrong_request_is_refused(wismc, seasonal, flag, message):
    done = wismc("forecast", seasonal.path, flag)
    assert (done.status, message in done.err) == (2, True)


def test_each_market_keeps_its_offset_in_a_csv_file(wismc, calibrate, stock, tmp_path):
    bars = stock.drop(columns="symbol")
    run = calibrate({"A": bars, "B": bars.assign(time=bars["time"].dt.tz_localize("UTC"))}, series="returns")
    assert wismc("forecast", run.path, "--out", tmp_path / "f.csv").status == 0
    assert pd.read_csv(tmp_path / "f.csv")["time"].tolist() == ["2024-01-29T15:59:00", "2024-01-29T15:59:00+00:00"]
    ends = ["2024-01-30T15:59:00", "2024-01-30T15:59:00+00:00"]
    done = wismc("forecast", run.path, "--horizon=close", "--json", "--out", tmp_path / "f.csv")
    assert [row["ends"] for row in json.loads(done.out)["forecasts"]] == ends
    assert pd.read_csv(tmp_path / "f.csv")["ends"].tolist() == ends
    assert wismc("forecast", run.path, "--horizon=close", "--out", tmp_path / "f.parquet").status == 0
    assert pd.read_parquet(tmp_path / "f.parquet")["ends"].tolist() == [pd.Timestamp(ends[0])] * 2


def test_json_says_what_each_row_is_for_and_holds_the_failures(wismc, batch, tmp_path):
    run, folder = batch
    bars = pd.read_csv(folder / "new" / "A.csv")
    bars.to_csv(tmp_path / "C.csv", index=False)
    asked = "--json", "--horizon=close,1d", "--every=close"
    done = wismc("forecast", run.path, folder / "new" / "A.csv", tmp_path / "C.csv", *asked)
    printed = json.loads(done.out, parse_constant=pytest.fail)
    assert (done.status, [failure["symbol"] for failure in printed["failures"]]) == (3, ["C"])
    assert "no time of day" in printed["warnings"][0]
    assert printed["notes"] == ["The horizon 1d leaves out the night, and the move over any other break."]
    keys = "horizon_name", "horizon", "nights_included", "leaves_out_nights", "ends", "price"
    assert [[row[key] for key in keys] for row in printed["forecasts"]] == [
        ["close", 180, 1, False, "2024-01-17T15:58:00", bars["mine"].iloc[-1]],
        ["1d", 179, 0, True, "2024-01-17T15:58:00", bars["mine"].iloc[-1]],
    ]
    done = wismc("forecast", run.path, tmp_path / "C.csv", "--json")
    assert (done.status, len(json.loads(done.out)["failures"])) == (2, 1)


def test_the_table_is_narrow_and_marks_what_leaves_out_the_night(wismc, seasonal):
    lines = wismc("forecast", seasonal.path, "--horizon=close,1d").out.splitlines()
    assert [line.split()[1] for line in lines if "QQQ" in line] == ["close", "1d*"]
    assert lines[-1].startswith("* This leaves out the night")
    assert max(map(len, lines)) <= 100
