"""A frozen or thin feed is warned of however its bars arrive, and leaves the volume band sane."""

import warnings

import numpy as np
import pytest

import wismc_dist
from wismc_dist.model.forecasts.training import Design, Signals

DAY = 390


def followed(fit, pieces, file=None):
    """Return the fit after each piece in turn, and the distinct warnings about the feed."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for piece in pieces:
            fit = fit.update(piece)
            if file:
                fit.save(file)
                fit = wismc_dist.load(file)
    return fit, sorted({text for warning in caught if "the feed" in (text := str(warning.message))})


def in_steps(bars, size):
    return [bars[first : first + size] for first in range(0, len(bars), size)]


def test_the_warnings_are_the_same_in_any_steps(seasonal_fit, later, tmp_path):
    bars = later[:260].copy()
    bars.loc[bars.index[20:240], "close"] = bars["close"].iloc[19]
    bars.loc[bars.index[100:150], "volume"] = 1.0
    _, at_once = followed(seasonal_fit, [bars])
    thin, frozen = at_once
    assert f"has not moved in the 200 bars up to {bars['time'].iloc[219].isoformat()}" in frozen
    assert "the 30 bars up to" in thin
    assert followed(seasonal_fit, in_steps(bars, 1))[1] == at_once
    assert followed(seasonal_fit, in_steps(bars, 25), tmp_path / "fit.wismc")[1] == at_once


def test_a_spell_is_warned_of_while_it_lasts_and_the_next_one_anew(seasonal_fit, later):
    bars = later[: 3 * DAY].copy()
    bars.loc[bars.index[np.r_[:100, 900:1000]], "volume"] = 1.0
    fit, (first,) = followed(seasonal_fit, [bars[:50]])
    fit, again = followed(fit, [bars[50:51]])
    assert again == [first]
    fit, _ = followed(fit, [bars[51:400]])
    fit, healthy = followed(fit, [bars[400:900]])
    assert healthy == []
    assert followed(seasonal_fit, [bars])[1] == sorted([first, *followed(fit, [bars[900:]])[1]])


def test_a_healthy_feed_gets_no_warning_and_only_its_latest_bars_are_kept(seasonal_fit, later):
    fit, said = followed(seasonal_fit, in_steps(later, 500))
    assert said == []
    assert len(vars(fit)["_tracker"].feed.volume) == 200


def test_bare_returns_can_freeze_too():
    fit = wismc_dist.fit(np.random.default_rng(0).standard_normal(3000), states=3, levels=2)
    (said,) = followed(fit, in_steps(np.zeros(210), 7))[1]
    assert "has not moved in the 200 bars up to 3199" in said


@pytest.mark.parametrize("frozen", [False, True])
@pytest.mark.parametrize("volume", [0.0, 1.0])
def test_the_volume_band_stays_sane_in_a_dead_week_and_after_it(seasonal_fit, later, frozen, volume):
    bars = later[: 7 * DAY].copy()
    dead = bars.index[: 5 * DAY]
    bars.loc[dead, "volume"] = volume
    if frozen:
        bars.loc[dead, "close"] = bars["close"].iloc[0]
    asked = {"horizon": [30, "1d"], "every": 65, "paths": 100}
    band, usual = seasonal_fit.forecast(bars, **asked), seasonal_fit.forecast(later[: 7 * DAY], **asked)["volume"]
    assert (band["volume_low"] / usual).min() > 1 / 30
    assert (band["volume_high"] / usual).max() < 30


def test_a_design_keeps_its_terms_in_range():
    training, far = Signals(np.array([[0.0], [2.0]]), np.zeros(2)), Signals(np.array([[-9.0], [1.5]]), np.zeros(2))
    assert Design.of(training).terms(far)[:, 1].tolist() == [-1, 0.5]
