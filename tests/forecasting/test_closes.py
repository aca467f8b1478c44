"""Forecasts to the close: what they cover, and what they may know."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import stats

import wismc_dist
from tests.ranged import ranged
from wismc_dist import InputError
from wismc_dist.market.synthetic import synthetic_stock
from wismc_dist.model.forecasts.nights import BreakMoves, ComingBreaks, with_breaks
from wismc_dist.model.forecasts.return_law import ReturnLaw, value_at_risk

pytestmark = pytest.mark.filterwarnings("ignore:Generating overly large repr")  # of the fixtures
DAY, FITTED = 390, 45 * 390
SMALL = {"states": 5, "levels": 5, "series": "returns"}
QUICK = {"horizon": [30, "close", "2closes"], "paths": 60}


@pytest.fixture(scope="module")
def bars(quarter):
    return ranged(quarter)


@pytest.fixture(scope="module")
def fit(bars):
    return wismc_dist.fit(bars[:FITTED], seasonal=True, **SMALL)


@pytest.fixture(scope="module")
def gappy(bars):
    """Three days that lack some bars, volumes and ranges. The second opens far lower."""
    random, own = np.random.default_rng(0), bars[FITTED : FITTED + 3 * DAY].reset_index(drop=True)
    own.loc[DAY:, ["open", "high", "low", "close"]] *= 0.9
    own.loc[random.random(len(own)) < 0.03, "volume"] = 0.0
    own.loc[random.random(len(own)) < 0.1, ["open", "high", "low"]] = np.nan
    return own[(random.random(len(own)) > 0.05) | (own.index % DAY == DAY - 1)]


@pytest.fixture(scope="module")
def rolling(fit, gappy):
    return fit.forecast(gappy, every=50, **QUICK)


def var(fit, new=None, horizon="close"):
    return fit.forecast(new, horizon=horizon, paths=500)["var_99"][0]


def test_from_a_close_it_holds_the_night_and_from_the_morning_the_rest_of_the_day(fit, bars):
    table = fit.forecast(horizon=["1d", "close", "4closes"])
    assert list(table)[-4:] == ["nights_included", "closes", "price", "ends"]
    assert table[["horizon", "nights_included", "closes"]].to_numpy().tolist() == [
        [389, 0, 0],
        [390, 1, 1],
        [1560, 4, 4],
    ]
    assert table["ends"].tolist() == bars["time"][FITTED - 1 + DAY * np.array([1, 1, 4])].tolist()
    assert (table["price"] == bars["close"][FITTED - 1]).all()
    assert table[["volatility", "var_99", "es_99", "volume"]].diff()[1:].gt(0).all(axis=None)
    morning = fit.forecast(bars[FITTED : FITTED + 90], horizon=["close", 300]).to_dict("records")
    assert (morning[0]["horizon"], morning[0]["nights_included"], morning[0]["ends"]) == (300, 0, table["ends"][1])
    assert morning[0]["var_99"] == pytest.approx(morning[1]["var_99"], rel=0.1)


def test_closes_follow_half_days_and_holidays():
    stock = synthetic_stock("H", 60)
    days = pd.bdate_range(end="2024-11-27", periods=60).repeat(DAY)
    stock["time"] = days + (stock["time"] - stock["time"].dt.normalize()).to_numpy()
    table = wismc_dist.fit(stock, calendar="XNYS", **SMALL).forecast(horizon="close,2closes", paths=100)
    assert table["horizon"].tolist() == [210, 600]
    assert table["ends"].map(str).tolist() == ["2024-11-29 12:59:00-05:00", "2024-12-02 15:59:00-05:00"]


def test_the_move_over_lunch_counts_until_it_has_come(quarter):
    minute = np.arange(len(quarter)) % DAY
    jumps = np.where(minute == 240, np.random.default_rng(0).normal(0, 0.05, len(quarter)), 0)
    stock = quarter.assign(close=quarter["close"] * np.exp(jumps.cumsum()))[(minute < 150) | (minute >= 240)]
    fit = wismc_dist.fit(stock[: 54 * 300], **SMALL)
    before, after = (fit.forecast(stock[: 54 * 300 + count], horizon="close", paths=500) for count in (140, 280))
    assert (before["horizon"][0], after["horizon"][0]) == (160, 20)
    assert after["var_95"][0] < 0.03 < 0.05 < before["var_95"][0] < 0.2


def test_a_thin_stock_is_at_its_close_when_its_days_usually_end(quarter):
    early = np.random.default_rng(0).integers(0, 4, 55).repeat(DAY)
    thin = quarter[np.arange(len(quarter)) % DAY < DAY - early]
    fit = wismc_dist.fit(thin[thin.index < FITTED], **SMALL)
    closes = fit.forecast(thin, horizon="close", every="close", paths=60)
    assert closes["time"].tolist() == thin.groupby(thin["time"].dt.date)["time"].max()[45:].tolist()
    assert (closes["nights_included"] == 1).all()
    nights = [
        fit.forecast(quarter[FITTED : FITTED + count], horizon="close")["nights_included"][0] for count in (380, 387)
    ]
    assert nights == [0, 1]
    with pytest.warns(wismc_dist.WismcWarning, match="covers only the rest of that day. If the day is over"):
        fit.forecast(quarter[FITTED : FITTED + 384], horizon="close")


def test_a_daily_bar_is_one_close_and_bare_returns_have_none(market):
    daily = pd.DataFrame({"time": pd.bdate_range("2020", periods=900), "close": np.exp(market[0][:900].cumsum())})
    table = wismc_dist.fit(daily, **SMALL).forecast(horizon=["3closes", 3])
    assert table["var_99"][0] == pytest.approx(table["var_99"][1])
    assert table["nights_included"].tolist() == [3, 3]
    with pytest.raises(InputError, match="bare returns has no bar length"):
        wismc_dist.fit(market[0][:2000]).forecast(horizon="close")


@settings(max_examples=6)
@given(st.integers(50, 1000), st.booleans())
def test_later_bars_change_no_earlier_forecast(fit, gappy, rolling, cut, remove):
    others = gappy[cut:].assign(open=40.0, high=45.0, low=30.0, close=40.0, volume=7.0)
    changed = fit.forecast(gappy[:cut] if remove else pd.concat([gappy[:cut], others]), every=50, **QUICK)
    assert_frame_equal(changed[: cut // 50 * 3], rolling[: cut // 50 * 3], check_exact=True)


@settings(max_examples=6)
@given(st.lists(st.integers(1, 1000), max_size=4), st.integers(1, 21))
def test_updating_in_steps_is_updating_at_once(fit, gappy, rolling, cuts, origin):
    opens = np.flatnonzero(gappy["time"].diff() > pd.Timedelta("1h"))
    stops = sorted({min(cut, 50 * origin) for cut in (*cuts, *opens, *opens + 1, len(gappy))})
    for first, stop in zip([0, *stops], stops, strict=False):
        fit = fit.update(gappy[first:stop])
    assert_frame_equal(fit.forecast(**QUICK), rolling[3 * origin - 3 : 3 * origin].reset_index(drop=True), rtol=1e-6)


def test_each_close_is_forecast_as_on_that_evening(fit, gappy):
    closes = fit.forecast(gappy[:-30], every="close", **QUICK)
    evening = fit.update(gappy[gappy["time"] <= closes["time"].iloc[-1]])
    assert closes["time"].nunique() == 2
    assert_frame_equal(evening.forecast(**QUICK), closes[3:].reset_index(drop=True), rtol=1e-6)


def test_large_nights_among_new_bars_raise_the_var_and_no_single_one_decides_it(fit, bars):
    def with_nights(moves):
        own = bars[FITTED:].copy()
        own[["open", "high", "low", "close"]] *= np.exp(np.cumsum(moves)).repeat(DAY)[:, None]
        return var(fit, own) / var(fit, bars[FITTED:])

    assert with_nights(0.03 * (-1) ** np.arange(10)) > 1.2
    assert 1 < with_nights(np.where(np.arange(10) == 2, -0.3, 0)) < 1.2


@pytest.mark.parametrize("horizon", [30, "close"])
@pytest.mark.parametrize(("column", "factor"), [("high", 10), ("low", 0.01), ("volume", 1e6)])
def test_one_misprinted_high_low_or_volume_moves_the_var_little(fit, bars, column, factor, horizon):
    def misprinted(table, row):
        return table.assign(**{column: table[column].mask(table.index == row, factor * table[column])})

    new = bars[FITTED : FITTED + DAY]
    for row in new.index[[100, -1]]:
        assert 0.8 < var(fit, misprinted(new, row), horizon) / var(fit, new, horizon) < 1.5


@pytest.mark.parametrize(("row", "columns"), [(20 * DAY, ["open", "high", "low", "close"]), (9000, ["high", "volume"])])
def test_so_does_one_misprint_among_the_fitted_bars(fit, bars, row, columns):
    fitted = bars[:FITTED].copy()
    fitted.loc[row, columns] *= 100
    spoilt = wismc_dist.fit(fitted, seasonal=True, **SMALL)
    for horizon in 30, "close", "4closes":
        assert var(spoilt, horizon=horizon) == pytest.approx(var(fit, horizon=horizon), rel=0.2)


def test_ranges_that_only_copy_the_price_count_as_missing(fit, bars):
    new = bars[FITTED : FITTED + 60]
    flat = new.assign(open=new["close"], high=new["close"], low=new["close"])
    assert var(fit, flat, 30) == pytest.approx(var(fit, new.drop(columns=["open", "high", "low"]), 30))


def test_ranges_sharpen_the_forecast_of_variance():
    """Each bar is the sum of 30 steps, so its range says more of the variance than its return does."""
    random, count = np.random.default_rng(0), 90 * DAY
    deviation = 1e-4 * np.exp(6 * pd.Series(random.standard_normal(count)).ewm(alpha=0.02, adjust=False).mean())
    path = 100 * np.exp((deviation.to_numpy()[:, None] * random.standard_normal((count, 30))).cumsum()).reshape(-1, 30)
    closes = pd.DataFrame({"time": synthetic_stock("R", 90)["time"], "close": path[:, -1]})
    full = closes.assign(open=path[:, 0], high=path.max(axis=1), low=path.min(axis=1))

    def error(fitted, new):
        table = wismc_dist.fit(fitted[: 60 * DAY], **SMALL).forecast(new[60 * DAY :], horizon=5, every=13, paths=60)
        return np.log(table["volatility"] / deviation[60 * DAY + 12 :: 13].to_numpy() / np.sqrt(5 * 30))

    without = error(closes, closes).std()
    assert error(full, full).std() < 0.85 * without
    assert abs(error(full, closes).mean()) < 0.15  # new bars that lack them


def test_the_size_of_a_night_follows_its_formula():
    moves, level, day = np.random.default_rng(0).standard_t(2, 300), np.linspace(1, 2, 300), np.arange(300)
    nights = BreakMoves(time=day, day=day, is_night=day >= 0, log_return=moves, level=level)
    sizes = pd.Series(np.abs(moves / level)[30:280])
    bounded = sizes.clip(upper=8 * sizes.median())
    expected = np.sqrt(bounded.mean() * bounded.ewm(alpha=0.02).mean().iloc[-1])
    assert nights.mean_sizes(np.array([-1, 279]), prior=3.0) == pytest.approx([3, expected])


def test_a_night_and_a_session_add_up_as_a_plain_simulation_has_it():
    session = stats.norm.ppf((np.arange(40_000) + 0.5) / 40_000)
    breaks = ComingBreaks(counts=np.array([[1, 1]]), sizes=np.array([[2.0, 0.5]]), seeds=np.array([-5]))
    (law,) = with_breaks([ReturnLaw(session[None], scale=np.array([3.0]), volatility=np.array([3.0]))], breaks)
    random = np.random.default_rng(1)
    night, lunch = random.standard_t(3, (2, 10**6)) / stats.t(3).expect(abs)
    returns = 2 * night + 0.5 * lunch + 3 * random.standard_normal(10**6)
    assert value_at_risk(law, np.array([0.95, 0.99]))[0] == pytest.approx(-np.quantile(returns, [0.05, 0.01]), 0.03)
    assert law.volatility[0] == pytest.approx(np.sqrt(9 + 4.25 * stats.t(3).var() / stats.t(3).expect(abs) ** 2))
