import numpy as np
import pytest

from wismc_dist.evaluation.daily_facts import next_path_band


@pytest.mark.parametrize("paths", [2, 8])
def test_the_band_holds_nine_in_ten_further_paths(paths):
    *seen, further = np.random.default_rng(0).normal(3, 2, (paths + 1, 20_000))
    low, high = next_path_band(np.array(seen))
    assert np.mean((low < further) & (further < high)) == pytest.approx(0.9, abs=0.01)
