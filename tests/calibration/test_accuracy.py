"""The default calibration of real data, against its targets."""

import numpy as np
import pytest

import wismc_dist
from benchmarks import data
from benchmarks.accuracy import compare

REFERENCE = {
    "GS": (4.3, 9.7),
    "HAL": (3.1, 11.4),
    "HK.00700": (6.1, 10.0),
    "HK.00005": (4.2, 6.5),
    "HK.01398": (17.6, 10.0),
    "YNDX": (9.2, 11.0),
    "FILUSDT": (5.5, 4.1),
}
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run_of(real_data, client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")

    def call(symbol):
        hours = "09:30-16:00" if symbol in ("GS", "HAL") else None
        return wismc_dist.calibrate(
            real_data / "bars" / f"{symbol}.csv.gz", folder / symbol, hours=hours, client=client
        )

    return call


@pytest.mark.parametrize("symbol", REFERENCE)
def test_the_fresh_mape_is_within_two_points_of_the_reference(run_of, symbol):
    returns, volume = run_of(symbol).best["mape"]
    assert returns <= REFERENCE[symbol][0] + 2
    assert volume <= REFERENCE[symbol][1] + 2


@pytest.mark.parametrize("symbol", ["GS", "HAL", "HK.00700", "HK.00005"])
def test_continuous_paths_behave_like_the_market(run_of, symbol):
    run = run_of(symbol)
    figures = compare(run)
    assert np.ptp(figures["correlation"]) <= 0.02
    assert np.ptp(figures["lag one"]) <= 0.05
    assert figures["deviation ratio"] == pytest.approx(1, abs=0.05)
    for calibrated, simulated in figures["returns mape"], figures["volume mape"]:
        assert simulated <= calibrated + 5
    assert figures["price passage"] <= 0.06
    assert figures["volume passage"] <= 0.06

    path = run.simulate(bars=1_000_000)
    assert np.isfinite(path.to_numpy()).all()
    assert (path["price"] / path["price"][0]).between(1e-3, 1e3).all()
    assert 0.5 < path["volume"][:500_000].median() / path["volume"][500_000:].median() < 2


@pytest.mark.parametrize("symbol", ["FILUSDT", "GS25"])
def test_twenty_years_of_days_keep_their_level(real_data, client, tmp_path, symbol):
    run = wismc_dist.calibrate(real_data / "bars" / f"{symbol}.csv.gz", tmp_path, seasonal=True, client=client)
    days, real = run.simulate(days=20 * 365 if symbol == "FILUSDT" else 20 * 252), data.real_bars(symbol)
    spells = days[~days["after_break"]].groupby(days["bar"] * 4 // len(days))
    size = spells["log_return"].agg(lambda returns: returns.abs().mean())
    assert size.to_numpy() == pytest.approx(np.abs(data.series(symbol)["returns"]).mean(), rel=0.25)
    assert spells["volume"].median().to_numpy() == pytest.approx(np.median(real.volume), rel=0.35)
