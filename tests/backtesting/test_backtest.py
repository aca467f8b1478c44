import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import wismc_dist
from wismc_dist.evaluation.scorecard import scorecard
from wismc_dist.jobs.job import BacktestJob, load_job
from wismc_dist.report.backtest_tables import headline
from wismc_dist.runs.backtest_summary import SymbolBacktest

OPTIONS = {
    "window": 45,
    "refit_every": 5,
    "states": 5,
    "decay": 0.95,
    "levels": 5,
    "replications": 2,
    "fresh": 2,
    "paths": 200,
}
DATE = np.datetime64("2024-03-01")
OUTCOMES = ["log_return", "realised_volatility", "realised_volume", "at_close"]


@pytest.fixture(scope="module")
def tested(quarter, client, tmp_path_factory):
    return wismc_dist.backtest(quarter, tmp_path_factory.mktemp("backtest"), client=client, **OPTIONS)


def test_each_forecast_is_that_of_a_fit_to_the_window_before(tested, quarter):
    fit = wismc_dist.fit(quarter[5 * 390 : 50 * 390], states=5, decay=0.95, levels=5, seasonal=True, series="returns")
    expected = fit.forecast(quarter[50 * 390 :], every=17, paths=200)
    stored = tested.forecasts.query("regular").tail(len(expected)).reset_index(drop=True)
    assert_frame_equal(stored[[*expected]], expected)
    row = quarter["time"].searchsorted(stored["time"][0])
    assert stored["log_return"][0] == pytest.approx(np.log(quarter["close"][row + 30] / quarter["close"][row]))
    assert tested.forecasts["at_close"].sum() == 9


@pytest.mark.parametrize(
    ("cut", "remove"), [(47 * 390 + 100, False), (50 * 390 + 1, True), (52 * 390 + 333, True), (50 * 390 - 5, False)]
)
def test_later_bars_change_no_earlier_forecast(tested, quarter, client, cut, remove):
    rest = quarter[cut:].assign(
        close=lambda bars: (bars["close"] ** 2 / 100).round(2), volume=lambda bars: 3 * bars["volume"]
    )
    changed = pd.concat([quarter[:cut], rest.sample(frac=0.5, random_state=0).sort_index()])
    other = wismc_dist.backtest(quarter[:cut] if remove else changed, client=client, **OPTIONS)
    earlier = (
        table[table["time"] < quarter["time"][cut - 1]].drop(columns=OUTCOMES)
        for table in (other.forecasts, tested.forecasts)
    )
    assert_frame_equal(*earlier, rtol=1e-9)


def test_it_resumes_and_is_never_mixed(tested, wismc, client, quarter, tmp_path):
    folder = shutil.copytree(tested.path, tmp_path / "copy")
    lost, kept = folder.glob("backtest.zarr/symbols/*/forecasts3-*/zarr.json")
    lost.unlink()
    stamp = kept.stat().st_mtime_ns
    assert json.loads(wismc("status", folder, "--json").out)["symbols"][0]["share"] == 0.5
    assert_frame_equal(wismc_dist.backtest(quarter, folder, client=client, **OPTIONS).forecasts, tested.forecasts)
    assert kept.stat().st_mtime_ns == stamp
    for data, changes, message in (quarter, {"horizon": 5}, "horizon changed"), (quarter[1:], {}, "different data"):
        with pytest.raises(wismc_dist.InputError, match=message):
            wismc_dist.backtest(data, folder, client=client, **OPTIONS | changes)
    assert "holds a backtest" in wismc("report", folder).err


def test_the_command_judges_a_batch(wismc, quarter, tmp_path):
    quarter.drop(columns="volume").to_csv(tmp_path / "QQQ.csv", index=False)
    quarter[:9000].assign(symbol="SHORT").to_csv(tmp_path / "SHORT.csv", index=False)
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in OPTIONS.items()]
    done = wismc("backtest", *tmp_path.glob("*.csv"), "--out", tmp_path / "out", "--plain", "--horizon=10min", *flags)
    assert done.status == 3
    assert "none is left to test on" in done.err
    assert "On volatility" in done.out
    assert "On volume" not in done.out
    assert "a plain model" in (tmp_path / "out" / "report.html").read_text()


def test_the_verdict_says_so_when_a_baseline_wins(tested):
    table = pd.concat([tested.forecasts] * 4).assign(
        position=lambda rows: 17 * np.arange(len(rows)), clock=0.5, date=DATE
    )
    table[["volatility", "var_95", "var_99"]] /= 3
    card = scorecard({name: table[name].to_numpy() for name in table}, {"95": 0.95}, 30)
    assert "component GARCH wins" in card.verdict[0]
    assert "too often" in card.verdict[-2]
    assert "short position" in card.verdict[-1]
    assert "too often" not in card.verdict[-1]
    beaten = SymbolBacktest(symbol="TSLA", horizon=30, every=17, zone=None, refits=[], warnings=[], scorecard=card)
    on_var, on_baselines = headline([beaten]).splitlines()
    assert "too many exceptions on TSLA" in on_var
    assert on_baselines.startswith("Component GARCH has the better volatility forecast on TSLA.")
    few = scorecard({name: table[name][:300].to_numpy() for name in table}, {"95": 0.95}, 30)
    assert "component GARCH wins" in few.verdict[0]
    assert few.verdict[1].endswith("too few to judge.")  # 150 outcomes should hold only 7.5 exceptions
    assert "HAR has the better VaR on TSLA and GS." in headline([beaten, replace(beaten, symbol="GS")])
    assert "HAR has the better VaR on 4 of 4 symbols." in headline([beaten] * 4)
    assert f"<b>{str(tested).splitlines()[0]}</b>" in Path(tested.path, "report.html").read_text()
    assert tested.losses["model"].tolist()[-3:] == ["WISMC", "the scaled rolling mean", "the rolling mean"]
    assert set(tested.losses["model"][:-3]) == {"WISMC", "component GARCH", "HAR"}
    assert tested.plot(series="volume").axes[0].has_data()


def test_the_upper_tail_is_tested_on_each_laws_own_rises(tested):
    table = tested.forecasts
    assert (table["har_upper_var_95"] < table["har_high"]).all()
    assert (table["har_high"] < table["har_upper_var_99"]).all()
    assert not np.allclose(table["har_upper_var_99"], table["har_var_99"])
    rows = table.assign(position=30 * np.arange(len(table)), clock=0.5, date=DATE, regular=True).dropna()
    rows["log_return"] = np.where(np.arange(len(rows)) % 4, 0.0, 1.0)
    card = scorecard({name: rows[name].to_numpy() for name in rows}, {"95": 0.95}, 30)
    recorded = card.coverage[0].recorded()
    assert (recorded["breaks"], recorded["upper_breaks"]) == (0, rows["log_return"].sum())
    assert "too often" in card.verdict[-1]
    assert "The ES is too low" in card.verdict[-1]
    assert len(tested.coverage) == 6


@pytest.mark.slow
def test_no_winner_is_named_from_one_outcome(client):
    options = OPTIONS | {"window": 62, "refit_every": 20, "horizon": "5d", "every": 10}
    done = wismc_dist.backtest(wismc_dist.synthetic_stock("FEW", 70), client=client, **options)
    assert str(done).splitlines()[2].startswith("No winner can be named on FEW")
    assert not any(word in str(done) for word in ("beats", "wins", "draw"))
    assert done.losses["p"].isna().all()
    assert done.losses["in_set"].all()


def test_a_horizon_that_leaves_out_the_night_says_so(tested):
    summary = json.loads(Path(tested.path, "summary.json").read_text())
    for text in str(tested).splitlines()[0], summary["caveat"], Path(tested.path, "report.html").read_text():
        assert "leaves out the move over each night" in text
        assert "--horizon close" in text
    assert tested.traffic_lights.empty  # 250 half hours are no year


@pytest.mark.slow
def test_an_exception_is_dated_by_the_end_of_its_outcome(tested, quarter, client, tmp_path):
    options = OPTIONS | {"horizon": "1d", "every": 195, "confidence": [0.55, 0.99], "overwrite": True}
    done = wismc_dist.backtest(quarter, shutil.copytree(tested.path, tmp_path / "copy"), client=client, **options)
    rows = done.forecasts.query("regular and (-log_return > var_55 or log_return > upper_var_55)")
    with_return = quarter["time"][quarter.index % 390 > 0]
    ends = with_return.iloc[with_return.searchsorted(rows["time"], "right") + 388].dt.tz_localize(None)
    found = done.exceptions.query("confidence == 0.55")
    assert found["date"].tolist() == ends.dt.normalize().tolist()
    counted = done.coverage.query("model == 'WISMC' and confidence == 0.55")[["breaks", "upper_breaks"]]
    assert found["counted"].sum() == counted.to_numpy().sum() < len(found)
    assert done.traffic_lights["outcomes"].tolist() == [done.coverage["outcomes"][0]] * 4
    assert "--horizon close" in str(done).splitlines()[0]


def test_the_warnings_are_of_all_days_and_each_is_given_once(quarter, client):
    bars, rows = quarter.copy(), [47 * 390 + 9, 53 * 390 + 9]  # in the second window, and in none
    bars.loc[rows[0], "volume"] *= 1e6
    bars.loc[rows[1], "close"] *= 100
    warnings = wismc_dist.backtest(bars, client=client, **OPTIONS).summary()["warnings"]
    for row in rows:
        assert sum(str(bars["time"][row].date()) in text for text in warnings) == 1
    assert sum("the result is noisy" in text for text in warnings) == 1


def test_a_window_too_short_for_the_baselines_is_warned_of(tested, stock, client):
    short = wismc_dist.backtest(stock, client=client, **OPTIONS | {"window": 15, "seasonal": False})
    assert "a win over them means little" in (Path(short.path) / "report.html").read_text()
    assert "means little" not in (Path(tested.path) / "report.html").read_text()


@pytest.mark.parametrize(
    ("confidence", "message"),
    [("0.9999", "0.9999 needs --paths 5000"), ("0.99999999", "0.99999999 needs more paths than the 1,000,000")],
)
def test_a_confidence_beyond_the_paths_is_refused_before_any_file_is_read(wismc, tmp_path, confidence, message):
    done = wismc("backtest", tmp_path / "missing.csv", "--confidence", confidence, "--out", tmp_path / "out")
    assert (done.status, message in done.err) == (2, True)


def test_a_flag_may_give_the_paths_that_a_job_files_confidence_needs(tmp_path):
    (tmp_path / "job.toml").write_text("confidence = 0.9999")
    assert load_job(tmp_path / "job.toml", {"paths": 5000}, BacktestJob).recorded()["confidence"] == [0.9999]
