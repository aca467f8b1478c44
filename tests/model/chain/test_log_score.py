import numpy as np
import pytest

from tests.model import oracle
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.index import Indexed
from wismc_dist.model.chain.log_score import log_scores
from wismc_dist.model.chain.states import discretise


def test_the_log_score_of_a_known_chain_is_its_likelihood():
    q, values, decay, edges = oracle.known_wismc()
    path, levels = oracle.simulate(q, values, decay, edges, 150_000, np.random.default_rng(0))
    model = Chain(Indexed(discretise(values[path[:100_000]], np.array([0.5])), decay), edges.astype(np.float32))
    own, plain = log_scores(model, values[path], 100_000)
    jumps = 100_001 + np.flatnonzero(np.diff(path[100_000:]))
    truth = np.log(q[path[jumps[:-1]], levels[jumps[:-1]], path[jumps[1:]], np.diff(jumps)]).sum() / 50_000
    assert own.mean() == pytest.approx(truth, abs=0.001)
    assert own.mean() > plain.mean() + 0.01
