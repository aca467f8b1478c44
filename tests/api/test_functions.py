import inspect

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

import wismc_dist
from wismc_dist.api.keywords import in_keywords


def test_frames_by_symbol_from_pandas_or_polars_need_no_folder(client, small, stock, finished):
    frames = {"AAA": pl.from_pandas(stock).lazy(), "ZZZ": stock, "BAD": stock.drop(columns="time")}
    run = wismc_dist.calibrate(frames, client=client, **small)
    assert run.symbols == ["AAA", "ZZZ"]
    assert run.grid.sel(symbol=["AAA"]).equals(finished.grid)
    assert "The DataFrame of BAD" in str(run)
    assert "noisy" in str(run)
    assert list(wismc_dist.facts(pl.from_pandas(stock))) == ["AAA"]


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        (wismc_dist.calibrate, {"states": (5, 9, 13, 17), "date_order": None, "workers": None}),
        (wismc_dist.backtest, {"horizon": 30, "refit_every": 20, "seasonal": True}),
        (wismc_dist.refit, {"window": 250}),
        (wismc_dist.fit, {"calendar": None, "states": 9}),
        (wismc_dist.Run.passage, {"horizon": 120}),
    ],
)
def test_keywords_stand_in_the_signature(function, keywords):
    assert {name: inspect.signature(function).parameters[name].default for name in keywords} == keywords


def test_errors_name_keywords(calibrate, stock):
    with pytest.raises(wismc_dist.InputError, match="lower lags="):
        calibrate(stock[:50])
    with pytest.raises(wismc_dist.InputError, match="Did you mean 'date_order'"):
        calibrate(stock, date_ordr="dmy")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Try --hours 09:30-16:00.", 'Try hours="09:30-16:00".'),
        ("Give --volume-column none, or --overwrite.", 'Give volume_column="none", or overwrite=True.'),
        ("Give --price 0.5%, --volume 100, or both.", "Give price=0.005, volume=100, or both."),
        ("a --b.csv and x--y: use 'wismc ingest --replace'.", "a --b.csv and x--y: use 'wismc ingest --replace'."),
    ],
)
def test_flags_become_keywords(text, expected):
    assert in_keywords(text) == expected


@pytest.mark.parametrize("name", wismc_dist.figures.__all__)
def test_a_figure_goes_on_the_users_axes(seasonal, name):
    axes = Figure().subplots(1, 2)
    assert getattr(wismc_dist.figures, name)(seasonal, ax=axes[1]) is axes[1].figure
    assert [own.has_data() for own in axes] == [False, True]


def test_the_kernel_has_labelled_dimensions(finished):
    kernel = finished.model().to_xarray()
    assert np.array_equal(kernel["q"].sel(state=1, level=2, next_state=0), finished.model().kernel.q[1, 2, 0])
    np.testing.assert_allclose(kernel["Q"].sum("next_state"), kernel["H"])


def test_each_symbol_and_series_draws_its_own_numbers(calibrate, stock):
    run = calibrate({"A": stock, "B": stock})
    paths = [run.model(*name).simulate(20_000) for name in [("A",), ("B",), ("A", "volume")]]
    assert np.abs(np.corrcoef(paths) - np.eye(3)).max() < 0.05
