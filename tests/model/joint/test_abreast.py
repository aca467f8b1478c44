"""Faster ways to the same numbers."""

from copy import deepcopy

import numpy as np
import pytest
from scipy import stats

from wismc_dist.fitted.loading import load_model
from wismc_dist.model.compiled.path_tables import ABREAST
from wismc_dist.model.joint.copulas import Copula
from wismc_dist.model.seasons.bias import BiasCorrection
from wismc_dist.runs.results import Results
from wismc_dist.storage.location import Location


@pytest.mark.parametrize("options", [{}, {"coupling": "paper"}, {"series": "returns"}], ids=str)
def test_paths_abreast_are_those_of_each_alone(calibrate, stock, options):
    run = calibrate(stock, states=5, decay=0.9, **options)
    process = load_model(Results.open(Location.of(run.path)).symbol(None)).process
    randoms = [np.random.default_rng(seed) for seed in range(ABREAST + 2)]
    alone = [process.simulate(process.long_run(own), 5000, own).values[:, 0] for own in deepcopy(randoms)]
    assert np.array_equal(process.simulate_each(process.long_run(*randoms), 5000, randoms), np.stack(alone, axis=1))


@pytest.mark.parametrize("freedom", [4, 8, 16])
def test_the_student_copulas_draws_are_scipys_distribution(freedom):
    drawn, random = Copula("student", 0.0, freedom).draw((3, 50), np.random.default_rng(0)), np.random.default_rng(0)
    scores = random.standard_normal((2, 3, 50)) / np.sqrt(random.chisquare(freedom, (3, 50)) / freedom)
    np.testing.assert_allclose(drawn, stats.t.cdf(scores, freedom), atol=1e-12)


def test_levels_are_mapped_as_numpy_interpolates():
    random = np.random.default_rng(0)
    simulated, real = np.sort(random.normal(size=(2, 17)))
    simulated[5] = simulated[4]
    levels = np.append(random.normal(0, 2, 1000), simulated)[None]
    mapped = BiasCorrection(simulated, real, np.zeros(3)).real_levels(levels)
    np.testing.assert_allclose(mapped, np.interp(levels, simulated, real), atol=1e-14)
