"""Books in memory: what their figures must agree with."""

import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import wismc_dist
from tests.portfolio.conftest import BOOK, FITTED_DAYS, TRUTH, days_of, fit
from wismc_dist import InputError, WismcWarning

MEASURES = ["volatility", "var_95", "es_95", "var_99", "es_99"]


@pytest.mark.parametrize("horizon", [1, 30, "1d", "close", "2closes"])
@pytest.mark.parametrize("days", [0, 1.3])
def test_a_book_of_one_stock_has_that_stocks_var(universe, after, horizon, days):
    universe = universe.update(days_of(after, 0, days)) if days else universe
    own = universe["B"].forecast(horizon=horizon, paths=1000).iloc[0]
    long, short = universe.risk(pd.DataFrame({"B": [1e6, -1e6]}), horizon=horizon, paths=1000).itertuples()
    assert long.var_99 == pytest.approx(-1e6 * np.expm1(-own.var_99), rel=1e-6)
    assert short.var_95 == pytest.approx(1e6 * np.expm1(own.var_95), rel=1e-6)
    assert (long.time, long.horizon, long.nights_included) == (own.time, own.horizon, own.nights_included)


def test_all_methods_rest_on_the_same_scenarios(universe):
    risk, values = universe.risk(BOOK).iloc[0], pd.Series(BOOK)
    profit = np.sort(universe.scenarios()[values.index] @ values)
    assert risk.es_99 == pytest.approx(-profit[:80].mean())
    assert risk.var_99 == pytest.approx(-np.quantile(profit, 0.01, method="weibull"))
    assert risk.volatility**2 == pytest.approx(values @ universe.covariance().loc[values.index, values.index] @ values)
    assert (risk.gross, risk.net) == (8e6, 2e6)
    parts = universe.contributions(BOOK | {"D": 0})
    assert parts["symbol"].tolist() == list("ABCD")
    assert parts[MEASURES].sum().tolist() == pytest.approx(risk[MEASURES].tolist())
    assert not parts[MEASURES].iloc[-1].any()


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [30, "close"])
def test_contributions_agree_with_skfolio(universe, horizon):
    import skfolio

    scenarios = universe.scenarios(horizon=horizon)[list(BOOK)]
    ours = universe.contributions(BOOK, horizon=horizon)
    portfolio = skfolio.Portfolio(scenarios, np.array(list(BOOK.values())) / 8e6, cvar_beta=0.99)
    for name, measure in {"volatility": "STANDARD_DEVIATION", "es_99": "CVAR"}.items():
        theirs = 8e6 * portfolio.contribution(skfolio.RiskMeasure[measure], spacing=1e-7)
        assert ours[name].to_numpy() == pytest.approx(theirs, rel=1e-5)


@pytest.mark.parametrize("missing", [0, 0.3])
def test_a_known_correlation_is_recovered(bars, universe, after, missing):
    """The estimate moves, by about 0.05 for stocks with a low correlation, so its mean over eight days is judged."""
    if missing:
        kept = bars[np.random.default_rng(1).random(len(bars)) >= missing]
        universe, after = fit(days_of(bars, 0, FITTED_DAYS).merge(kept)), after.merge(kept)
    found = []
    for _, day in after.groupby(after["time"].dt.date):
        universe = universe.update(day)
        found.append([universe.scenarios(horizon=own, paths=1000).corr().to_numpy() for own in (5, 30, "close")])
    for mean, tolerance in zip(np.mean(found, axis=0), (0.04, 0.08, 0.12), strict=True):
        assert mean == pytest.approx(TRUTH, abs=tolerance)
        assert mean[0, 1] == pytest.approx(0.8, abs=0.04)


def test_placeholder_bars_are_missing_too(bars):
    """A feed that fills its gaps with the last price and no volume would halve the correlation of single bars."""
    is_filled = np.random.default_rng(2).random(len(bars)) < 0.3
    filled = bars.assign(close=bars["close"].mask(is_filled).ffill(), volume=bars["volume"].mask(is_filled, 0))
    universe = fit(filled[filled["symbol"] < "C"].dropna())
    assert universe.scenarios(horizon=30).corr().loc["A", "B"] == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize(("horizon", "every"), [(30, 170), ("close", "close")])
def test_later_bars_change_no_earlier_figure(universe, after, horizon, every):
    asked = {"horizon": horizon, "paths": 200}
    some, wild = days_of(after, 0, 2), days_of(after, 2, 3).assign(close=lambda own: own["close"] ** 1.05)
    whole = universe.risk(BOOK, pd.concat([some, wild]), every=every, **asked)
    early = universe.risk(BOOK, some, every=every, **asked)
    assert 1 < len(early) < len(whole)
    assert_frame_equal(early, whole[: len(early)])
    alone = universe.update(after[after["time"] <= early["time"].iloc[-1]]).risk(BOOK, **asked)
    assert_frame_equal(alone, early[-1:].reset_index(drop=True))


def test_steps_and_late_arrivals_give_the_same_figures(universe, after):
    later = days_of(after, 0, 4.1)
    expected = universe.update(later).risk(BOOK, horizon=[30, "close"], paths=200)
    stepped = universe.update(later[(later["symbol"] != "A") & (later["time"] < later["time"].iloc[-2])])
    stepped.risk(BOOK, horizon=30, paths=200)  # which settles the sums without A
    stepped = stepped.update({"A": later[later["symbol"] == "A"][:-2].drop(columns="symbol")})
    for time in later["time"].iloc[-2:]:
        stepped = stepped.update(later[later["time"] == time])
    assert_frame_equal(stepped.risk(BOOK, horizon=[30, "close"], paths=200), expected)


def test_the_order_of_the_symbols_does_not_matter(bars, universe):
    frames = dict(reversed(list(days_of(bars, 0, FITTED_DAYS).groupby("symbol"))))
    assert_frame_equal(fit(frames).risk(dict(reversed(BOOK.items()))), universe.risk(BOOK), check_exact=True)


def test_shares_count_at_the_last_price(bars, universe):
    price = days_of(bars, 0, FITTED_DAYS).groupby("symbol")["close"].last()["B"]
    in_shares = universe.risk(pd.DataFrame({"symbol": ["B"], "shares": [-1000]}), horizon=30)
    assert_frame_equal(in_shares, universe.risk({"B": -1000 * price}, horizon=30))


def test_a_stress_fixes_some_stocks_and_moves_the_others_with_them(universe):
    usual, stressed = universe.scenarios(), universe.scenarios(stress={"A": -0.02})
    assert stressed["A"].to_numpy() == pytest.approx(-0.02)
    slopes = usual.cov()["A"] / usual["A"].var()
    assert stressed.mean().to_numpy() == pytest.approx(-0.02 * slopes, abs=0.001)
    risk = universe.stress(BOOK, {"A": -0.02}).iloc[0]
    assert risk.mean_profit == pytest.approx(stressed.mean()[list(BOOK)] @ pd.Series(BOOK))
    assert universe.contributions(BOOK, stress={"A": -0.02}).loc[0, "es_99"] == pytest.approx(80_000)


def test_a_stress_beyond_all_scenarios_is_extended_and_warned_of(universe):
    with pytest.warns(WismcWarning, match="goes further than any"):
        far, further = (universe.stress({"B": 1}, {"A": move}, horizon=30).iloc[0] for move in (-0.1, -0.2))
    assert -0.11 < far.mean_profit < -0.05
    assert further.mean_profit == pytest.approx(2 * far.mean_profit, rel=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda own: own.risk({"A": 1, "E": 1}), "holds E, of which there is no model"),
        (lambda own: own.stress(BOOK, {"E": -0.1}), "The stress names E"),
        (lambda own: own.stress(BOOK, {"A": -10}), "above -100%"),
        (lambda own: own.stress(BOOK, {"A": float("nan")}), "above -100%"),
        (lambda own: own.risk(BOOK, every=30), "0 bars after the fitted ones"),
        (lambda own: own.risk(BOOK, horizon="10closes"), "too long"),
        (lambda own: own.scenarios(horizon="30,close"), "one horizon"),
        (lambda own: own.update(wismc_dist.synthetic_stock("E", 1)), "bars of E, of which there is no model"),
        (lambda own: own["E"], "no model of E"),
    ],
)
def test_refusals(universe, call, message):
    with pytest.raises(InputError, match=message):
        call(universe)


def test_too_many_stocks_are_refused_before_any_is_read():
    with pytest.raises(InputError, match="2,001 stocks, and at most 2,000"):
        fit({f"S{number}": pd.DataFrame({"unreadable": []}) for number in range(2001)})


def test_a_saved_universe_gives_the_same_figures(universe, after, tmp_path):
    universe = universe.update(days_of(after, 0, 0.5))
    universe.save(file := tmp_path / "desk.wismc")
    universe.save(file)
    assert_frame_equal(wismc_dist.load(file).risk(BOOK, horizon=30), universe.risk(BOOK, horizon=30))
    assert pickle.loads(pickle.dumps(universe)).symbols == list(universe) == list("ABCD")

    universe["A"].save(other := tmp_path / "a.wismc")
    for saved, place in (universe, other), (universe["A"], file):
        with pytest.raises(InputError, match="holds something else"):
            saved.save(place)
    with zipfile.ZipFile(file) as whole, zipfile.ZipFile(other, "w") as part:
        for name in whole.namelist()[:-1]:
            part.writestr(name, whole.read(name))
    with pytest.raises(InputError, match=r"a\.wismc is damaged"):
        wismc_dist.load(other)
