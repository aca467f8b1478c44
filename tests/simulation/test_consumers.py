"""Simulated bars in other tools."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

RECIPES = Path(__file__).parents[2] / "docs" / "markets.md"


def test_a_simulated_market_reads_back_with_its_ranges(wismc, trio, tmp_path):
    assert wismc("simulate", trio.path, "--together", "--ohlc", "--days=20", "--out", tmp_path / "days.csv").status == 0
    found = json.loads(wismc("inspect", tmp_path / "days.csv", "--json").out)["symbols"]
    assert [(own["symbol"], own["bars"], own["warnings"]) for own in found] == [(name, 20 * 390, []) for name in "ABC"]
    assert all(any("Ranges are read" in note for note in own["notes"]) for own in found)


@pytest.mark.slow
def test_the_recipe_for_backtesting_py_trades_with_stops(wismc, trio, tmp_path, monkeypatch):
    flags = "--together", "--ohlc", "--no-drift", "--days=20", "--paths=2"
    assert wismc("simulate", trio.path, *flags, "--out", tmp_path / "days.parquet").status == 0
    (recipe,) = (own for own in re.findall(r"```python\n(.*?)```", RECIPES.read_text(), re.DOTALL) if "Strategy" in own)
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="ignore"):
        exec(recipe.replace('"GS"', '"A"'), names := {})
    trades, bars = names["result"]["_trades"], names["bars"]
    assert len(trades) > 100
    exits = bars.iloc[trades["ExitBar"]]
    assert np.all((exits["Low"].to_numpy() <= trades["ExitPrice"]) & (trades["ExitPrice"] <= exits["High"].to_numpy()))
    assert abs(trades["ReturnPct"].mean()) < 3 * trades["ReturnPct"].sem()
