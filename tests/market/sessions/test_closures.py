"""Flat bars that are no calm market."""

import numpy as np
import pytest

from wismc_dist.market.bars import MINUTE, Bars
from wismc_dist.market.series import series_of
from wismc_dist.market.sessions.closures import with_closures


def bars_with(still, volume, moving=0.9):
    random = np.random.default_rng(0)
    steps = random.choice([-0.01, 0.01], 5000) * (random.random(5000) < moving)
    steps[[999, 1000 + still]] = 0.01
    steps[1000 : 1000 + still] = 0
    volumes = np.full(5000, 100.0)
    volumes[1000 : 1000 + still] = volume
    return Bars("A", np.arange(5000) * MINUTE, None, (100 + steps.cumsum()).round(2), volumes, MINUTE)


@pytest.mark.parametrize(("volume", "warning"), [(0, False), (100, True)])
def test_a_closure_or_a_lock_has_no_returns(volume, warning):
    bars = with_closures(bars_with(181, volume))
    assert len(series_of(bars).day) == 4999 - 182
    assert [note.warning for note in bars.notes] == [warning]
    assert "181 bars (the first at 1970-01-01T16:40:00)" in bars.notes[0].text


@pytest.mark.parametrize("bars", [bars_with(30, 0), bars_with(60, 100, moving=0.15)], ids=["short", "sticky price"])
def test_an_ordinary_calm_stays(bars):
    assert with_closures(bars).breaks == ()
