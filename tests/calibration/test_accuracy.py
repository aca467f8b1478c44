"""The default calibration of real data, against the figures that it must come within two points of."""

import pytest

import wismc_dist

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
