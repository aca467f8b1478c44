import numpy as np
import pytest
from statsmodels.tsa.stattools import acf

from tests.model import oracle
from wismc_dist import InputError
from wismc_dist.model.forecast import log_scores
from wismc_dist.model.index import Indexed
from wismc_dist.model.states import discretise
from wismc_dist.model.wismc import Wismc


def test_the_fit_sees_only_the_earlier_days(calibrate, stock):
    held, alone = calibrate(stock, holdout=0.25), calibrate(stock[: 15 * 390], "alone")
    assert held.grid.equals(alone.grid)
    assert np.array_equal(held.model().states.edges, alone.model().states.edges)
    assert held.joint().parameter == alone.joint().parameter

    sizes = np.log(stock["close"]).groupby(stock["time"].dt.date).diff().dropna().abs()
    earlier, later = (acf(part, nlags=20)[1:] for part in (sizes[: 15 * 389], sizes[15 * 389 :]))
    scored, result = np.abs(later) > 1.96 / np.sqrt(5 * 389), held.best.iloc[0]
    assert result["holdout_mape_training_acf"] == pytest.approx(100 * np.abs(earlier / later - 1)[scored].mean())
    assert result["holdout_mape"] < result["holdout_mape_semi_markov"]


def test_the_log_score_of_a_known_chain_is_its_likelihood():
    q, values, decay, edges = oracle.known_wismc()
    path, levels = oracle.simulate(q, values, decay, edges, 150_000, np.random.default_rng(0))
    model = Wismc(Indexed(discretise(values[path[:100_000]], np.array([0.5])), decay), edges.astype(np.float32))
    own, plain = log_scores(model, values[path], 100_000)
    jumps = 100_001 + np.flatnonzero(np.diff(path[100_000:]))
    truth = np.log(q[path[jumps[:-1]], levels[jumps[:-1]], path[jumps[1:]], np.diff(jumps)]).sum() / 50_000
    assert own.mean() == pytest.approx(truth, abs=0.001)
    assert own.mean() > plain.mean() + 0.01


def test_a_holdout_needs_enough_days(calibrate, stock):
    with pytest.raises(InputError, match="Too few bars"):
        calibrate(stock[:390], holdout=0.2)
