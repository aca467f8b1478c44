import pytest

from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.index import Indexed
from wismc_dist.model.chain.states import discretise, state_edges


@pytest.fixture(scope="session")
def fit():
    def call(series, states=5, decay=0.95, levels=4, draws="level"):
        indexed = Indexed(discretise(series, state_edges(series, states)), decay)
        return Chain(indexed, indexed.level_edges(levels), draws)

    return call
