import pytest

import wismc_dist


def test_the_joint_model_serves_any_context(finished):
    joint = finished.joint()
    assert joint.copulas["gain"].is_monotonic_decreasing
    assert joint.kernel(returns=(0, 3, 0), volume=(1, 0, 500)).q.sum() == pytest.approx(1)
    assert (joint.jumps[["returns_backward", "volume_backward"]].min(axis=1) == 0).all()
    with pytest.raises(wismc_dist.InputError, match="no context"):
        joint.kernel(returns=(9, 0, 0))
