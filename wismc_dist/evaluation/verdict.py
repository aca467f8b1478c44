"""Whether to trust a fit, in plain words, and what to try if not."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wismc_dist.model.chain.mape import Target

GOOD_EXCESS, FAIR_EXCESS = 8.0, 16.0  # points of MAPE above the noise floor
WORDS = "good", "periods differ", "fair", "noisy", "poor", "no memory"
_BLAME = 1.15  # the model is at fault if it misses later days by this much more than the earlier days themselves do


class Verdict(NamedTuple):
    """A word, and the advice behind it."""

    word: str
    advice: str


def judge(fit: Mapping[str, Any], analysis: Mapping[str, Any], noisy: bool) -> dict[str, Any]:
    """Return a fit's verdict, with the figures that its result lacks. ``noisy`` says that the data is short."""
    result, acf = fit["result"], fit["acf"]
    figures = {"noise_floor": Target(np.array(acf["real"]), result["bars"]).noise_floor}
    figures |= analysis.get("paths", {}).get(result["series"], {})  # format 1 has none
    if "held_out" in acf:
        figures["holdout_noise_floor"] = Target(np.array(acf["held_out"]), result["holdout_bars"]).noise_floor
    how = {"seasonal": fit["settings"].get("seasonal"), "coupling": analysis["process"].get("coupling")}
    word, advice = verdict_on({**result, **figures, **how}, noisy)
    return {"symbol": result["symbol"], "series": result["series"], **figures, "verdict": word, "advice": advice}


def verdict_on(row: Mapping[str, Any], noisy: bool) -> Verdict:
    """Judge a result by how far its MAPE lies above the noise floor. A seasonal fit is judged by its paths."""
    if not row["has_memory"]:
        if row.get("seasonal"):
            return Verdict("no memory", "The seasons leave little memory for the chain, so any cell will serve.")
        return Verdict("no memory", "The real ACF is mostly noise. Use more data or longer bars, or a simpler model.")
    if noisy:
        return Verdict("noisy", "Too few bars to trust the parameters. Use a few months of minute bars.")
    floor = row["noise_floor"]
    excess = row["mape_paths" if row.get("seasonal") and row["target"] == "raw" else "mape"] - floor
    widen = f" Try a wider range of {' and '.join(row['on_edge'])}." if row["on_edge"] else ""
    above = f"{excess:.0f} points above the noise floor"
    if excess > FAIR_EXCESS:
        return Verdict("poor", f"The model misses the market's memory, by {above}.{widen} Read the notes on the data.")
    if excess > GOOD_EXCESS:
        return Verdict("fair", f"Good for rough work, at {above}: see where the ACFs part.{widen}")
    return _reservation(row) or Verdict("good", f"The model follows the market's memory.{widen}")


def _reservation(row: Mapping[str, Any]) -> Verdict | None:
    """Find what keeps a fit that matches its own target from being good."""
    floor = row["noise_floor"]
    if row["mape_raw"] - floor > FAIR_EXCESS:
        miss = f"misses the raw series by {row['mape_raw']:.0f}%"
        return Verdict("fair", f"It fits the discretised series, but {miss}. Try --target raw, or the default preset.")
    if row.get("mape_paths", 0) - 2 * row.get("mape_paths_se", 0) - floor > FAIR_EXCESS:
        remedy = (
            "Use --coupling bar." if row.get("coupling") == "paper" else "--seasonal chooses the cell by its paths."
        )
        return Verdict("fair", f"The scored chain fits, but simulated paths miss by {row['mape_paths']:.0f}%. {remedy}")
    if "holdout_mape" not in row or row["holdout_mape"] - row["holdout_noise_floor"] <= FAIR_EXCESS:
        return None
    own, earlier = row["holdout_mape"], row["holdout_mape_training_acf"]
    if _model_is_at_fault(row):
        miss = f"misses the held-out ones by {own:.0f}%, where the earlier days' own ACF misses by {earlier:.0f}%"
        return Verdict("fair", f"It fits its own days, but {miss}.")
    miss = f"The earlier days' own ACF misses the held-out days' by {earlier:.0f}%, and the model's by {own:.0f}%"
    return Verdict("periods differ", f"It fits its own days. {miss}. Refit often, and do not lean on it far ahead.")


def _model_is_at_fault(row: Mapping[str, Any]) -> bool:
    return bool(row["holdout_mape"] > _BLAME * row["holdout_mape_training_acf"] + max(row["mape"], 2))


def holdout_in_words(row: Mapping[str, Any]) -> str:
    """Say what the held-out days show, given a result with its verdict's figures."""
    own, training, plain = (row[f"holdout_mape{name}"] for name in ("", "_training_acf", "_semi_markov"))
    gain, error = row["holdout_log_score"] - row["holdout_log_score_semi_markov"], row["holdout_log_score_gain_se"]
    if _model_is_at_fault(row):
        blame = "so the model loses some of what the data held"
    elif training - row["holdout_noise_floor"] > GOOD_EXCESS:
        blame = "so the periods differ, by change or by chance"
    else:
        blame = "so the fit carries over"
    forecast = "better than" if gain > 2 * error else "worse than" if gain < -2 * error else "no better than"
    return (
        f"On the held-out days the model misses the ACF by {own:.0f}%, and the noise floor is "
        f"{row['holdout_noise_floor']:.0f}%. The earlier days' own ACF misses by {training:.0f}%, {blame}. "
        f"The plain semi-Markov chain misses by {plain:.0f}%. One bar ahead, the model is {forecast} that chain "
        f"({gain:+.4f} ± {error:.4f} nats a bar)."
    )
