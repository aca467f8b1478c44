"""A fit in memory: it looks at no later bar, and moves on in any steps to the same place."""

import pickle
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal

import wismc_dist
from wismc_dist import InputError, WismcWarning

pytestmark = pytest.mark.filterwarnings("ignore:Generating overly large repr")  # of the fixtures
QUICK = {"horizon": [5, 30], "paths": 200}
COLUMNS = ["symbol", "time", "horizon", "volatility", "var_95", "es_95", "var_99", "es_99"]


@pytest.fixture(scope="module")
def fit(seasonal_fit):
    return seasonal_fit


@pytest.fixture(scope="module")
def gappy(later):
    """Three days with missing bars, a halt and bars with no trade."""
    random, bars = np.random.default_rng(0), later[: 3 * 390].copy()
    bars.loc[random.random(len(bars)) < 0.03, "volume"] = 0.0
    return bars[(random.random(len(bars)) > 0.05) & ((np.arange(len(bars)) // 40) != 14)]


@pytest.fixture(scope="module")
def rolling(fit, gappy):
    return fit.forecast(gappy, every=1, **QUICK)


def test_a_forecast_has_its_columns_in_order(fit, later):
    table = fit.forecast(later, horizon=[1, "30min", "1d"], every=390)
    assert list(table) == [*COLUMNS, "volume", "volume_low", "volume_high", "nights_included"]
    assert table["horizon"].tolist() == [1, 30, 389] * 10
    assert table["time"].unique().tolist() == later["time"][389::390].tolist()
    assert table.eval("0 < var_95 < es_95 and var_95 < var_99 < es_99 and volume_low < volume < volume_high").all()
    assert "var_97.5" in fit.forecast(confidence=0.975)
    assert not fit.forecast(seed=1).equals(fit.forecast())


@settings(max_examples=12)
@given(st.integers(1, 1000), st.booleans())
def test_later_bars_change_no_earlier_forecast(fit, gappy, rolling, cut, remove):
    changed = (
        gappy[:cut]
        if remove
        else pd.concat([gappy[:cut], gappy[cut:].drop(gappy.index[cut::4]).assign(close=90.0, volume=7.0)])
    )
    assert_frame_equal(fit.forecast(changed, every=1, **QUICK)[: 2 * cut], rolling[: 2 * cut], check_exact=True)


@settings(max_examples=12)
@given(st.lists(st.integers(1, 1000), min_size=1, max_size=4, unique=True), st.integers(0, 3))
def test_updating_in_steps_is_updating_at_once(fit, gappy, rolling, cuts, repeated):
    for first, stop in zip([0, *sorted(cuts)], sorted(cuts), strict=False):
        fit = fit.update(gappy[max(first - repeated, 0) : stop])
    assert_frame_equal(fit.forecast(**QUICK), rolling[2 * stop - 2 : 2 * stop].reset_index(drop=True), rtol=1e-6)


def test_updating_bar_by_bar_over_a_night(fit, gappy, rolling):
    stepped = fit.update(gappy[:350])
    for row in range(350, 400):
        stepped = stepped.update(gappy[row : row + 1])
        assert stepped.forecast(**QUICK).iloc[:, 3:].to_numpy() == pytest.approx(
            rolling.iloc[2 * row : 2 * row + 2, 3:].to_numpy(), rel=1e-6
        )
    assert_frame_equal(stepped.filter(), fit.update(gappy[:400]).filter())
    assert_frame_equal(stepped.simulate(days=1, start="end"), fit.update(gappy[:400]).simulate(days=1, start="end"))
    assert stepped.simulate(bars=1, start="end")["price"][0] == pytest.approx(gappy["close"].iloc[399], rel=0.01)


def test_new_bars_may_repeat_the_fitted_ones(fit, quarter, later):
    assert_frame_equal(fit.forecast(quarter, every=500, **QUICK), fit.forecast(later, every=500, **QUICK))
    assert_frame_equal(fit.forecast(quarter[: 45 * 390]), fit.forecast())


def test_a_fit_from_a_run_is_the_runs_model(seasonal):
    assert_frame_equal(seasonal.fit().simulate(days=2, seed=3), seasonal.simulate(days=2, seed=3))
    assert "Seasonal WISMC of QQQ" in seasonal.fit().summary()


def test_filter_and_score_follow_the_chain(fit, later):
    read = fit.filter(later)
    assert read["time"].tolist() == later["time"].tolist()
    inside, chain = read[~read["after_break"]], fit.model()
    assert np.array_equal(inside["state"], chain.states.assign((inside["log_return"] / inside["scale"]).to_numpy()))
    shares = inside["state"].value_counts(normalize=True)
    assert (shares * np.log(shares)).sum() < fit.score(later) < 0


def test_a_move_that_was_never_seen_has_a_chance_and_a_warning(fit, later):
    wild = later[:60].assign(close=later["close"].iloc[0] * (1 + 0.1 * (np.arange(60) // 2 % 2)))
    with pytest.warns(WismcWarning, match="29 of the new bars have a return beyond the fitted range"):
        assert -20 < fit.score(wild) < fit.score(later[:60])
    assert fit.forecast(wild)["volatility"][0] > 3 * fit.forecast(later[:60])["volatility"][0]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda bars: bars.assign(symbol="OTHER"), "bars of OTHER, and the model is of QQQ"),
        (lambda bars: bars[::5], "5min long, and the model's are 1min"),
        (lambda bars: bars.assign(close=bars["close"] + 0.01), "contradict the model's in 17,550 places"),
        (lambda bars: bars.assign(time=bars["time"] + pd.Timedelta("30s")), "where the model has none"),
        (lambda bars: bars.assign(time=bars["time"].dt.tz_localize("UTC")), "time zone"),
        (lambda bars: bars.drop(columns="volume"), "no volume"),
        (lambda bars: bars[:1000], "needs later ones"),
        (lambda bars: np.zeros(3), "fitted to bars"),
    ],
)
def test_bars_that_do_not_belong_are_refused(fit, quarter, spoil, message):
    with pytest.raises(InputError, match=message):
        fit.forecast(spoil(quarter))


def test_bars_outside_the_hours_change_nothing(quarter, later):
    fit = wismc_dist.fit(quarter[: 45 * 390], hours="10:00-16:00", series="returns")
    assert_frame_equal(fit.update(later[:1]).forecast(), fit.forecast())


@pytest.mark.parametrize("kind", ["array", "dated", "list", "polars"])
def test_returns_need_no_prices_or_times(kind, tmp_path):
    values = np.random.default_rng(0).standard_normal(6000)
    times = pd.bdate_range("2000-01-03", periods=6000, tz="Asia/Tokyo")
    given = {"array": values, "dated": pd.Series(values, times), "list": values.tolist(), "polars": pl.Series(values)}[
        kind
    ]
    fit = wismc_dist.fit(given[:5000], states=5, levels=3).update(given[5000:5500])
    table = fit.forecast(given[5500:], horizon=10, every=100)
    assert table["time"].iloc[-1] == (times[-1] if kind == "dated" else 5999)
    assert table[["volatility", "var_99", "es_95"]].mean().tolist() == pytest.approx(
        np.sqrt(10) * np.array([1, 2.326, 2.063]), rel=0.07
    )
    assert table["volume"].isna().all()
    assert fit.simulate(bars=5000)["log_return"].std() == pytest.approx(1, rel=0.05)
    fit.save(tmp_path / "x.wismc")
    assert_frame_equal(wismc_dist.load(tmp_path / "x.wismc").forecast(), fit.forecast())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (100 + np.arange(500.0), {}, "look like prices"),
        (np.array([0.1, np.nan, 0.2]), {}, "Return 1 is not a finite"),
        (np.zeros((500, 2)), {}, "one column"),
        (np.sin(np.arange(50.0)), {}, "Too few returns"),
        (np.sin(np.arange(500.0)), {"seasonal": True}, "leave out seasonal=True"),
        (np.sin(np.arange(500.0)), {"states": [3, 5]}, "one number for states="),
        (np.sin(np.arange(500.0)), {"bar": "5min"}, "bar= is for bars"),
        (np.sin(np.arange(500.0)), {"holdout": 0.2}, "not an option"),
    ],
)
def test_what_cannot_be_fitted_is_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        wismc_dist.fit(data, **options)


def test_a_saved_fit_is_the_same_fit(fit, later, tmp_path):
    (moved := fit.update(later[:500])).save(file := tmp_path / "q.wismc")
    loaded = wismc_dist.load(file)
    assert_frame_equal(loaded.forecast(later, every=100, **QUICK), moved.forecast(later, every=100, **QUICK))
    assert_frame_equal(loaded.simulate(days=2, start="end"), moved.simulate(days=2, start="end"))
    assert zipfile.ZipFile(file).namelist() == ["model.json", "data.parquet"]
    assert file.stat().st_size < 8 * 46 * 390
    loaded.save(file)
    file.write_bytes(file.read_bytes()[:-300])
    with pytest.raises(InputError, match="damaged"):
        wismc_dist.load(file)
    (other := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="holds something else"):
        fit.save(other)


def test_the_volume_curve_and_the_fan(fit, later):
    curve, minute = fit.volume_curve(), np.arange(390)
    smile = np.exp(1.2 * (0.5 * np.exp(-minute / 30) + 0.2 * np.exp((minute - 390) / 20)))  # the synthetic market's
    assert curve["time"].tolist() == later["time"][:390].tolist()
    assert curve["share"].sum() == pytest.approx(1)
    assert np.corrcoef(curve["volume"], smile)[0, 1] > 0.7
    assert curve["volume"][1:].sum() == pytest.approx(fit.forecast(horizon="1d")["volume"][0])
    axes = Figure().subplots()
    assert fit.plot(ax=axes) is axes.figure
    assert len(axes.collections) == 3


@pytest.mark.parametrize("fitted_in", [None, "America/New_York", "UTC"])
@pytest.mark.parametrize("given_in", [None, "Asia/Tokyo"])
def test_times_are_put_on_the_markets_clock(quarter, fitted_in, given_in):
    def written(bars, zone):
        return bars.assign(time=bars["time"].dt.tz_localize("America/New_York").dt.tz_convert(zone)) if zone else bars

    fit = wismc_dist.fit(
        written(quarter[:17550], fitted_in), timezone="America/New_York", series="returns", seasonal=True
    )
    expected = fit.forecast(written(quarter[17500:19505], fitted_in))  # past a change of the clocks
    assert_frame_equal(fit.forecast(written(quarter[17500:19505], given_in)), expected)
    assert f"{expected['time'][0]:%H:%M}" == "09:34"


def test_another_zone_is_refused_where_the_markets_is_unknown(quarter):
    bars = quarter.assign(time=quarter["time"].dt.tz_localize("America/New_York"))
    with pytest.raises(InputError, match="another time zone"):
        wismc_dist.fit(bars[:9000], series="returns").update(bars[9000:].assign(time=bars["time"].dt.tz_convert("UTC")))


def test_a_longer_bar_waits_until_it_is_whole(quarter, later):
    fit = wismc_dist.fit(quarter[: 45 * 390], bar="5min", series="returns")
    assert_frame_equal(fit.update(later[:7]).update(later[:10]).forecast(), fit.forecast(later[:10]))
    with pytest.raises(InputError, match="is not whole"):
        fit.update(later[4:5])


def test_a_row_an_empty_poll_and_a_pickle(fit, later):
    moved = pickle.loads(pickle.dumps(fit.update(later[:0]).update(later.iloc[0])))
    assert_frame_equal(moved.forecast(horizon=pd.Timedelta("30min")), fit.forecast(later[:1]))


def test_a_warning_keeps_the_hyphen_of_a_symbol(stock):
    with pytest.warns(wismc_dist.WismcWarning, match="^btc-usd: Only"):
        wismc_dist.fit(stock.assign(symbol="btc-usd"))


def test_the_filters_scale_is_what_a_return_was_divided_by_after_a_break_too(seasonal_fit):
    table = seasonal_fit.filter()
    adjusted = vars(seasonal_fit)["_tracker"].model.day_process.adjusted.returns
    assert table["after_break"].sum() == 45
    np.testing.assert_allclose(table["log_return"] / table["scale"], adjusted)


def test_an_update_changes_no_model(seasonal_fit, later):
    assert vars(seasonal_fit.update(later))["_tracker"].model is vars(seasonal_fit)["_tracker"].model


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "dateutil/Asia/Tokyo", "+09:00"])
def test_forecasts_keep_the_zone_of_a_series(zone, tmp_path):
    times = pd.date_range("2020-01-01", periods=2000, freq="h", tz=zone)
    fit = wismc_dist.fit(pd.Series(np.random.default_rng(0).standard_normal(2000), times), states=3, levels=2)
    fit.save(tmp_path / "x.wismc")
    for own in fit, wismc_dist.load(tmp_path / "x.wismc"):
        assert own.forecast(paths=100)["time"][0].isoformat() == "2020-03-24T07:00:00+09:00"


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(["QQQ"])], ids=["categorical", "enum"])
def test_polars_may_hold_the_symbol_as_a_category(fit, later, kind):
    bars = pl.from_pandas(later[:50]).with_columns(pl.col("symbol").cast(kind))
    assert_frame_equal(fit.forecast(bars, **QUICK), fit.forecast(later[:50], **QUICK))
