"""The traffic light, the pooled test and the headline, on outcomes whose exceptions are known."""

import numpy as np
import pytest
from scipy import stats

from wismc_dist.evaluation import forecast_tests
from wismc_dist.evaluation.scorecard import scorecard
from wismc_dist.evaluation.traffic_light import zones_from
from wismc_dist.report.backtest_tables import headline, overview
from wismc_dist.runs.backtest_summary import SymbolBacktest, pooled_rows

DATES = np.busday_offset("2019-01-01", np.arange(500))


def judged(falls, *, rises=(20, 300), days=500, symbol="AAA", confidence=0.99):
    """A backtest of one close, whose VaR is exceeded on some days."""
    day, name = np.arange(days), f"{100 * confidence:g}"
    outcome = 0.026 * (np.isin(day, rises).astype(float) - np.isin(day, falls))
    same = {"volatility": 0.01, "low": -0.02, "high": 0.02, f"var_{name}": 0.02, f"es_{name}": 0.026}
    same |= {f"upper_var_{name}": 0.02, f"upper_es_{name}": 0.026}
    same |= {f"fhs_{key}": value for key, value in same.items()} | {"regular": True, "at_close": True, "closes": 1}
    same |= dict.fromkeys(["volume", "volume_low", "volume_high", "realised_volume"], np.nan)
    columns = {key: np.full(days, value) for key, value in (same | {"realised_volatility": 0.01}).items()}
    columns |= {"position": day, "clock": day + 0.5, "date": DATES[:days], "log_return": outcome}
    card = scorecard(columns, {name: confidence}, horizon=1, days=1)
    return SymbolBacktest(
        symbol=symbol, horizon=389, every="close", zone=None, refits=[], warnings=[], scorecard=card, closes=1
    )


def test_the_zones_are_basels_and_on_fewer_outcomes_the_binomial_points():
    assert zones_from(250) == (5, 10)
    assert zones_from(3)[0] == 1
    for outcomes in 20, 100, 249:
        assert zones_from(outcomes) == tuple(stats.binom.ppf([0.95, 0.9999], outcomes, 0.01))


@pytest.mark.parametrize(("count", "zone"), [(0, "green"), (4, "green"), (5, "amber"), (9, "amber"), (10, "red")])
def test_the_light_counts_the_last_250_outcomes(count, zone):
    last = judged([249, *range(250, 250 + 20 * count, 20)]).scorecard.log.lights[0]
    assert (last.exceptions, last.zone, last.first, last.outcomes) == (count, zone, str(DATES[250]), 250)


def test_a_red_stretch_that_is_over_still_leads_the_headline():
    failed = judged(range(40, 60, 2))
    last, worst = failed.scorecard.log.lights[:2]
    assert (last.zone, worst.zone, worst.last) == ("green", "red", str(DATES[289]))
    assert failed.scorecard.log.tracks[0].worst_month == ("2019-03", 8, 21)
    on_var, on_baselines = headline([failed, judged([], symbol="BBB")]).splitlines()
    assert on_var.startswith("The VaR failed on AAA. Basel's traffic light for a long position was red in an earlier")
    assert "does not clear its VaR" in on_baselines


def test_the_headline_is_calm_only_if_the_var_held():
    assert headline([judged([100, 280, 400])]).startswith("No test finds too many exceptions. Basel's traffic light is")
    assert headline([judged(range(260, 500, 50))]).startswith("The VaR is in doubt. Basel's traffic light for a long")
    assert headline([judged([], days=60)]).startswith("The outcomes are too few to show that the VaR holds.")
    assert "add 0.99 to --confidence" in headline([judged([], confidence=0.975)])
    few = judged([5, 25, 45], days=100)
    assert "fewer than Basel's 250 outcomes on AAA" in headline([few])
    assert "amber, with 3 of only 100 outcomes" in few.scorecard.verdict[0]


def test_exceptions_on_the_same_days_count_as_those_of_one_stock():
    falls = np.arange(0, 500, 63)  # 8 in 500, and so green throughout
    together = [judged(falls, symbol=f"S{at}") for at in range(10)]
    apart = [judged(falls + at, symbol=f"S{at}") for at in range(10)]
    (alone, _), (same, _), (other, _) = map(pooled_rows, (together[:1], together, apart))
    assert (same.exceptions, same.outcomes) == (other.exceptions, other.outcomes) == (80, 5000)
    assert (same.dispersion, same.p) == (pytest.approx(10, rel=0.01), pytest.approx(alone.p))
    assert forecast_tests.too_many(81, 5000, 0.01) < other.p < forecast_tests.too_many(80, 5000, 0.01)
    assert headline(together).startswith("No test finds")
    assert headline(apart).startswith("The VaR failed. Over all symbols, exceptions came too often: in 1.6%")
    listed = overview(apart)[3]
    assert (len(listed.rows), "of the 100 in exceptions.csv" in listed.title) == (10, True)


def test_at_closes_the_vars_loss_is_of_both_tails():
    long, short = (
        next(row.loss for row in judged(falls, rises=rises).scorecard.losses if row.measure == "VaR")
        for falls, rises in (([7], []), ([], [7]))
    )
    assert long == pytest.approx(short)
    assert long == pytest.approx((998 * 0.01 * 0.02 + 0.99 * 0.006 + 0.01 * 0.046) / 1000)
