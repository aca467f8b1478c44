import numpy as np
import pytest
from scipy import stats

import wismc_dist
from wismc_dist.evaluation.stylised_facts import contingency, fact_states, stylised_facts

# D'Amico and Petroni's tables for stock F: observed counts, printed expected counts, and χ².
PAPER = [
    (
        [[24647, 45762, 43459, 46381, 23984], [696, 1487, 6805, 1553, 774], [45, 70, 4217, 66, 53]],
        [
            [23386.7, 43588.8, 50186.2, 44216.1, 22855.1],
            [1436.3, 2677.1, 3082.3, 2715.6, 1403.7],
            [565.0, 1053.1, 1212.5, 1068.2, 552.2],
        ],
        17_659.97,
    ),
    (
        [[3784, 58063, 36466, 59221, 4787], [0, 54, 15157, 100, 0], [0, 0, 22367, 0, 0]],
        [
            [3071.1, 47168.3, 60051.0, 48145.5, 3885.2],
            [289.7, 4449.2, 5664.3, 4541.3, 366.5],
            [423.2, 6499.5, 8274.7, 6634.2, 535.4],
        ],
        78_044.23,
    ),
]


@pytest.mark.parametrize(("observed", "expected", "chi2"), PAPER)
def test_the_papers_contingency_tables(observed, expected, chi2):
    test = contingency(np.array(observed))
    assert np.round(test["expected"], 1).tolist() == expected
    assert (round(test["chi2"], 2), test["freedom"]) == (chi2, 8)


def test_the_statistics_agree_with_scipy(market):
    r, v = (values[:3000] for values in market)
    series = {"returns": r, "volume": v}
    facts = stylised_facts(series, fact_states(series), 10)
    own = facts["series"]["volume"]
    expected = [stats.skew(v), stats.kurtosis(v, fisher=False), *stats.jarque_bera(v)]
    assert [own[key] for key in ("skewness", "kurtosis", "jarque_bera", "jarque_bera_p")] == pytest.approx(expected)
    pairs = {"r, v": (r, v), "|r|, v": (abs(r), v), "r, |v|": (r, abs(v)), "|r|, |v|": (abs(r), abs(v))}
    for row in facts["correlations"]:
        assert (row["correlation"], row["p"]) == pytest.approx(tuple(stats.pearsonr(*pairs.pop(row["pair"]))))
    assert not pairs
    assert own["contingency"]["p"] == pytest.approx(stats.chi2_contingency(own["contingency"]["observed"]).pvalue)


def test_waiting_times_are_counted_by_state():
    series = {"returns": np.array([0, 0, 0, 1, 0, 0, 0, 0, 0, -1, -1, 0, 1.0])}
    own = stylised_facts(series, fact_states(series, 3), 2)["series"]["returns"]
    assert own["mean_wait"] == [2, 3, 1]
    assert own["contingency"]["observed"] == [[1, 1, 1], [0, 1, 0], [0, 1, 0]]


def test_a_run_and_the_facts_function_measure_the_market_alike(stock, finished):
    alone, sides = wismc_dist.facts(stock, lags=20)["AAA"], finished.facts()
    for table in "moments", "correlations", "acf", "independence":
        assert getattr(alone, table).equals(getattr(sides["market"], table))
        assert getattr(sides["model"], table).shape == getattr(alone, table).shape
    histogram = alone.histogram("volume")
    assert (histogram.sum() * np.diff(histogram.index)[0]).tolist() == pytest.approx([1, 1], abs=0.01)
    assert alone.waiting_times().filter(like="observed").sum().sum() == pytest.approx(
        alone.waiting_times().filter(like="expected").sum().sum()
    )
