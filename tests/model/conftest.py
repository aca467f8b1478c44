import pytest

from wismc_dist.model.index import Indexed
from wismc_dist.model.states import discretise, state_edges
from wismc_dist.model.wismc import Wismc


@pytest.fixture(scope="session")
def fit():
    def call(series, states=5, decay=0.95, levels=4, draws="level"):
        indexed = Indexed(discretise(series, state_edges(series, states)), decay)
        return Wismc(indexed, indexed.level_edges(levels), draws)

    return call
