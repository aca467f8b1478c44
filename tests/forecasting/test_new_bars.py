"""New bars that are missing, on the wrong clock, in another unit or in another layout never pass in silence."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import wismc_dist
from wismc_dist import InputError
from wismc_dist.market.synthetic import synthetic_stock

DAY = 390


def said(fit, bars, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit.update(bars, **options)
    return "\n".join(str(warning.message) for warning in caught)


@pytest.fixture(scope="module")
def sessions():
    """The days of the XNYS from 2024-01-02 to 2024-04-08. Good Friday is March 29."""
    bars = synthetic_stock("QQQ", days=70)
    return bars[~bars["time"].dt.strftime("%m-%d").isin(["01-15", "02-19", "03-29"])]


@pytest.fixture(scope="module")
def fits(sessions):
    known = sessions[sessions["time"] < "2024-03-26"]
    return {name: wismc_dist.fit(known, states=5, levels=5, seasonal=True, calendar=name) for name in (None, "XNYS")}


@pytest.fixture(scope="module")
def new(sessions):
    return sessions[sessions["time"] > "2024-03-26"]


@pytest.mark.parametrize("calendar", [None, "XNYS"])
def test_nights_weekends_and_holidays_are_no_gaps(fits, new, calendar):
    assert "no bars" not in said(fits[calendar], new)


@pytest.mark.parametrize("calendar", [None, "XNYS"])
@pytest.mark.parametrize(
    ("rows", "gap"),
    [
        (np.r_[2 * DAY : 3 * DAY], "from 2024-03-25T15:59:00 to 2024-03-28T09:30:00"),
        (np.r_[:100, 300:320], "from 2024-03-26T11:09:00 to 2024-03-26T14:30:00"),
    ],
)
def test_missing_trading_time_is_named(fits, new, calendar, rows, gap):
    assert f"there are no bars {gap}, so" in said(fits[calendar], new.iloc[rows])


def test_only_a_calendar_tells_a_holiday_from_a_missing_day(fits, new):
    assert "no bars" not in said(fits["XNYS"].update(new[: 3 * DAY]), new[3 * DAY :])
    assert "Unless the market was closed" in said(fits[None].update(new[: 3 * DAY]), new[3 * DAY :])
    assert "to 2024-03-28T09:30:00" in said(fits["XNYS"], new.drop(new.index[DAY : 2 * DAY]))


def test_a_thin_stock_may_lack_as_much_as_it_usually_does():
    bars = synthetic_stock("THIN", days=22)
    since = np.arange(len(bars)) % DAY - np.random.default_rng(0).integers(10, 300, 22).repeat(DAY)
    bars = bars[(since < 0) | (since >= 45)]
    assert "no bars" not in said(wismc_dist.fit(bars[:-600], series="returns"), bars[-600:])


def test_the_wrong_clock_is_warned_of_and_an_option_mends_it(fits, new):
    fit, in_utc = fits["XNYS"], new.assign(time=new["time"] + pd.Timedelta("4h"))
    assert "check the clock" in said(fit, in_utc)
    assert "all lie outside the model's hours" in said(fit, in_utc[300:DAY])
    mended = fit.update(in_utc, source_timezone="UTC")
    assert_frame_equal(mended.forecast(paths=100), fit.forecast(new, paths=100))
    with pytest.raises(InputError, match="cannot change hours="):
        fit.update(new, hours="10:00-16:00")


@pytest.mark.parametrize("factor", [0, 0.01])
def test_volume_far_under_the_fitted_is_warned_of(fits, new, factor):
    assert "same unit" in said(fits[None], new[:DAY].assign(volume=new["volume"] * factor))
    assert "same unit" not in said(fits[None], new)


def test_the_readers_warnings_are_passed_on(fits, new):
    bars = new[:DAY].assign(volume=new["volume"].where(new.index != new.index[5], -1))
    assert "negative volumes" in said(fits[None], bars)


def test_advice_on_the_layout_can_be_followed(wismc, fits, new, seasonal, quarter, tmp_path):
    names = {"close": "foo", "volume": "bar"}
    with pytest.raises(InputError, match=r"price_column=.* go to update"):
        fits[None].forecast(new[["time", *names]].rename(columns=names))
    quarter[["time", *names]].rename(columns=names).to_csv(file := tmp_path / "QQQ.csv", index=False)
    assert "--price-column" in wismc("forecast", seasonal.path, file).err
    done = wismc("forecast", seasonal.path, file, "--price-column=foo", "--volume-column=bar")
    assert done.out == wismc("forecast", seasonal.path).out


@pytest.mark.parametrize("written", ["%m/%d/%Y %H:%M", "%d/%m/%Y %H:%M"])
def test_one_day_is_read_in_the_order_of_the_fitted_dates(wismc, calibrate, tmp_path, written):
    bars = synthetic_stock("AAA", days=23)  # to 2024-02-01
    bars = bars.assign(time=bars["time"].dt.strftime(written))
    bars[-DAY:].to_csv(file := tmp_path / "AAA.csv", index=False)
    run = calibrate(bars[:-DAY], series="returns")
    assert "2024-02-01 15:59" in wismc("forecast", run.path, file).out
    assert run.fit().forecast(file, paths=100)["time"][0] == pd.Timestamp("2024-02-01 15:59")


def test_returns_are_refused_for_what_they_are(fits):
    with pytest.raises(InputError, match="fitted to bars"):
        fits["XNYS"].update(np.zeros(3))


def test_days_that_a_wrong_calendar_drops_are_warned_of(sessions):
    with pytest.warns(wismc_dist.WismcWarning, match="1 of the holidays of XTSE, first on 2024-02-19"):
        wismc_dist.fit(synthetic_stock("QQQ", days=40), series="returns", calendar="XTSE")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        wismc_dist.fit(sessions, series="returns", calendar="XNYS")
