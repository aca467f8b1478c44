"""The risk forecasts of four panels of real stocks: from close to close, and over 30 bars."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

import wismc_dist
from benchmarks import data
from wismc_dist.evaluation.losses import pinball, qlike

CHANCES = {"95": 0.05, "97.5": 0.025, "99": 0.01}
RIVALS = {"FHS": "fhs_", "GJR-GARCH": "gjr_", "HAR": "har_"}
CRASH = "2020-02", "2020-03"  # the months in which an outcome ends
WINDOW = 120
ONE_CLOSE = {"horizon": "close"}
TEN_CLOSES = {"horizon": "10closes", "paths": 200, "refit_every": 60, "states": 9, "decay": 0.96, "levels": 10}


def walked(panel: str, folder: Path, **options: object) -> pd.DataFrame:
    """Backtest a panel, and return the forecasts that have an outcome."""
    options |= {"calendar": data.PANELS[panel], "window": WINDOW, "confidence": [0.95, 0.975, 0.99]}
    done = wismc_dist.backtest(data.panel_files(panel), folder, overwrite=True, **options)
    return with_outcomes(done.forecasts)


def with_outcomes(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the forecasts that have an outcome, and mark those of the crash."""
    table = table.dropna(subset="log_return")
    return table.assign(in_crash=table["ends"].dt.strftime("%Y-%m").isin(CRASH)).drop(columns=["time", "ends"])


def loss(table: pd.DataFrame, prefix: str) -> float:
    """Return one model's mean pinball loss, over three levels and both tails."""
    tails = (table["log_return"], prefix), (-table["log_return"], prefix + "upper_")
    each = [
        pinball(own, -table[f"{tail}var_{name}"], chance) for name, chance in CHANCES.items() for own, tail in tails
    ]
    return float(np.mean(each))


def to_close(table: pd.DataFrame) -> dict[str, float]:
    """Pool the exceptions over the stocks, and average their ratios of pinball loss."""
    fall, stocks = -table["log_return"], [own for _, own in table.groupby("stock")]
    return {
        "outcomes": len(table),
        "99% long": 100 * (fall > table["var_99"]).mean(),
        "99% short": 100 * (-fall > table["upper_var_99"]).mean(),
        "97.5% long": 100 * (fall > table["var_97.5"]).mean(),
        "97.5% short": 100 * (-fall > table["upper_var_97.5"]).mean(),
        "realised over ES": np.mean(
            (table["var_97.5"] + np.maximum(fall - table["var_97.5"], 0) / 0.025) / table["es_97.5"]
        ),
        "FHS 99% long": 100 * (fall > table["fhs_var_99"]).mean(),
        "FHS 99% short": 100 * (-fall > table["fhs_upper_var_99"]).mean(),
        **{name: np.mean([loss(own, "") / loss(own, prefix) for own in stocks]) for name, prefix in RIVALS.items()},
    }


def close_table(panels: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return a row for each panel, one for them all, and February and March 2020 apart."""
    tables = {panel: own.assign(stock=panel + own["symbol"]) for panel, own in panels.items()}
    everything = pd.concat(tables.values())
    tables |= {"all": everything, "all, without the crash": everything[~everything["in_crash"]]}
    tables |= {f"{panel}, the crash": tables[panel].query("in_crash") for panel in ("us19", "hk")}
    return pd.DataFrame({name: to_close(own) for name, own in tables.items()}).T


def over_30_bars(file: Path, panel: str, folder: Path) -> dict[str, float]:
    """Fit one stock once, and judge the half hours within its later days, and those that open them."""
    days = pd.read_parquet(file, columns=["datetime"])["datetime"].dt.normalize().nunique()
    options = {"calendar": data.PANELS[panel], "window": int(days * data.FITTED_SHARES[panel]), "refit_every": days}
    table = wismc_dist.backtest(file, folder, horizon=30, every=17, **options).forecasts.dropna()
    regular, opening = table[table["regular"]], table[table["at_close"]]
    time = table["time"].dt.tz_localize(None)
    within = regular[(time.groupby(time.dt.date).transform("max") - time)[table["regular"]] >= pd.Timedelta("30min")]

    def ratio(own: pd.DataFrame, rival: str) -> float:
        realised = own["realised_volatility"] ** 2
        return qlike(realised, own["volatility"] ** 2).mean() / qlike(realised, own[f"{rival}volatility"] ** 2).mean()

    return {
        "GARCH": ratio(regular, "garch_"),
        "GARCH, within the day": ratio(within, "garch_"),
        "HAR": ratio(regular, "har_"),
        "99% long": 100 * (-regular["log_return"] > regular["var_99"]).mean(),
        "opening": 100 * (~opening["log_return"].between(opening["low"], opening["high"])).mean(),
    }


def half_hour_table(folder: Path) -> pd.DataFrame:
    """Return each panel's median ratios of QLIKE and its mean rates, and the mean of the panels."""
    rows = {}
    for panel in data.PANELS:
        stocks = pd.DataFrame(over_30_bars(file, panel, folder / panel / file.stem) for file in data.panel_files(panel))
        rows[panel] = pd.concat([stocks.iloc[:, :3].median(), stocks.iloc[:, 3:].mean()])
    table = pd.DataFrame(rows)
    return table.assign(mean=table.mean(axis=1)).T


def main() -> None:
    """Print the tables of ``docs/accuracy.md``, if there is real data."""
    if not data.REAL.is_dir():
        return
    warnings.simplefilter("ignore", wismc_dist.WismcWarning)
    with data.scratch() as folder:
        print(half_hour_table(folder / "30").round(3).to_string(), flush=True)
        for options in ONE_CLOSE, TEN_CLOSES:
            panels = {panel: walked(panel, folder / panel, **options) for panel in data.PANELS}
            print(options["horizon"], close_table(panels).round(3).to_string(), sep="\n", flush=True)
