"""A seasonal night redoes only what one more day changes."""

import shutil

import numpy as np
import pandas as pd
import pytest

import wismc_dist
from wismc_dist.forecasting.corrections import Corrections, read_corrections
from wismc_dist.model.forecasts.risk import RiskModel
from wismc_dist.model.forecasts.volume import VolumeModel
from wismc_dist.runs.results import Results
from wismc_dist.storage.location import Location

JOB = """inputs = "inbox"
out = "out"
seasonal = true
series = "returns"
forecast = "1h"
states = [3, 5]
decay = [0.9, 0.97]
levels = 3
replications = 4
fresh = 32
lags = 10
"""
DAYS = 200


@pytest.fixture(scope="module")
def bars():
    minutes = wismc_dist.synthetic_stock("KEPT", DAYS + 1).set_index("time")
    return minutes.resample("5min").agg({"close": "last", "volume": "sum"}).dropna().reset_index()


def night(folder, bars, client):
    bars.to_csv(folder / "inbox" / "KEPT.csv", index=False)
    wismc_dist.refit(folder / "job.toml", as_of=f"{bars['time'].iloc[-1]:%F}", client=client)
    return Results.open(Location.of(folder / "out")).symbol(None)


@pytest.fixture(scope="module")
def first(bars, client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    (folder / "inbox").mkdir()
    (folder / "job.toml").write_text(JOB)
    return night(folder, bars[:-78], client)


@pytest.fixture
def folder(first, tmp_path):
    return shutil.copytree(first.run.parent.parent.parent.url, tmp_path / "copy")


def forbid_learning(monkeypatch):
    for model in RiskModel, VolumeModel:
        monkeypatch.delattr(model, "learn")


def test_an_ordinary_day_keeps_the_cell_and_what_was_learnt(first, folder, bars, client, monkeypatch):
    forbid_learning(monkeypatch)
    store = night(folder, bars, client)
    before, fit = first.fit("returns"), store.fit("returns")
    assert (fit.cell, len(fit.grid), fit.mape_when_chosen) == (before.cell, 1, before.result.mape)
    assert fit.result.mape != before.result.mape
    assert "kept with no search" in store.page.read().decode()
    assert wismc_dist.refit_history(folder / "out")["status"].tolist() == ["new", "kept"]

    run, published = wismc_dist.open_run(folder / "out"), pd.read_csv(folder / "out" / "forecasts.csv")
    figures = ["volatility", "var_99", "volume"]
    assert run.fit().forecast(horizon="1h")[figures].to_numpy() == pytest.approx(published[figures].to_numpy())

    monkeypatch.undo()
    (record,) = (folder / "out").glob("*_0002/run.zarr/symbols/*/corrections-*/zarr.json")
    record.write_text(record.read_text().replace('"carries": 1', '"carries": 2'))
    afresh = run.fit().forecast(horizon="1h")[figures].to_numpy()
    assert afresh == pytest.approx(published[figures].to_numpy(), rel=0.1)
    assert not np.allclose(afresh, published[figures].to_numpy(), rtol=1e-6)


def test_a_crash_is_searched_and_learnt_from_that_night(first, folder, bars, client):
    wild = np.log(bars["close"]).diff().fillna(0) * np.where(bars.index >= len(bars) - 78, 12, 1)
    store = night(folder, bars.assign(close=(bars["close"][0] * np.exp(wild.cumsum())).round(2)), client)
    assert len(store.fit("returns").grid) > 4
    assert read_corrections(store).carries == 0
    assert read_corrections(store).basis[0] > 1.1 * read_corrections(first).basis[0]


@pytest.mark.parametrize(
    ("carries", "basis", "carried"),
    [(0, [2.02, 0], True), (3, [2, 0], True), (4, [2, 0], False), (0, [2.1, 0], False), (0, [2, 1], False)],
)
def test_corrections_are_carried_for_a_week_while_the_fit_is_alike(carries, basis, carried):
    learnt = Corrections(risk={"30": {}}, basis=[2, 0], carries=carries)
    assert bool(learnt.carried_to(basis).risk) == carried


def test_a_saved_fit_keeps_what_it_learnt(seasonal_fit, tmp_path, monkeypatch):
    expected = seasonal_fit.forecast(horizon=15)
    seasonal_fit.save(tmp_path / "fit.wismc")
    forbid_learning(monkeypatch)
    pd.testing.assert_frame_equal(wismc_dist.load(tmp_path / "fit.wismc").forecast(horizon=15), expected)
