from itertools import count, islice

import numpy as np
import pytest

from wismc_dist.calibration.tasks.paths_score import settled_scores
from wismc_dist.evaluation.verdict import GOOD_EXCESS
from wismc_dist.model.chain.mape import Target

TARGET = Target(0.3 * np.arange(1, 101) ** -0.4, 10**6)


def paths(seed, level, spread):
    """Yield ACFs that have the target's shape, and a level that varies from path to path."""
    random = np.random.default_rng(seed)
    return ([TARGET.acf * random.normal(level, spread)] for _ in count())


def settled(drawn):
    return settled_scores(list(islice(drawn, 8)), [TARGET], drawn)[0]


def test_a_right_model_whose_paths_vary_widely_is_seldom_blamed():
    alone = [settled_scores(list(islice(paths(seed, 1, 0.2), 8)), [TARGET], iter(()))[0] for seed in range(200)]
    assert np.mean([score.mape > GOOD_EXCESS for score in alone]) > 0.2
    assert np.mean([settled(paths(seed, 1, 0.2)).mape > GOOD_EXCESS for seed in range(200)]) < 0.05


@pytest.mark.parametrize(("level", "spread", "drawn"), [(1, 0.03, 8), (0.7, 0.01, 8), (0.7, 0.2, 32)])
def test_more_paths_are_drawn_only_while_there_is_doubt_and_a_real_miss_stays(level, spread, drawn):
    score = settled(paths(0, level, spread))
    assert len(score.left_out) == drawn
    assert score.mape == pytest.approx(100 * (1 - level), abs=3 + 2 * score.error)
