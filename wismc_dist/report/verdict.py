"""Whether to trust a fit, in plain words, and what to try if not."""

from typing import Any, NamedTuple

GOOD_MAPE, FAIR_MAPE = 12.0, 20.0  # the paper's fits reach 3.7 to 10.2


class Verdict(NamedTuple):
    """One word, and the advice behind it."""

    word: str
    advice: str


def verdict_on(result: dict[str, Any], noisy: bool) -> Verdict:
    """Judge a row of the summary's results. ``noisy`` says that the data is short."""
    if not result["has_memory"]:
        return Verdict("no memory", "The real ACF is mostly noise. Use more data or longer bars, or a simpler model.")
    if noisy:
        return Verdict("noisy", "Too few bars to trust the parameters. Use a few months of minute bars.")
    axes = " and ".join(result["on_edge"])
    widen = f"Try a wider range of {axes}" if axes else "Try more levels and states"
    if result["mape"] > FAIR_MAPE:
        return Verdict("poor", f"The model misses the market's memory. {widen}, and read the notes on the data.")
    if result["mape"] > GOOD_MAPE:
        return Verdict("fair", f"Good for rough work: see where the ACFs part. {widen}, or try longer bars.")
    if result.get("holdout_mape", 0) > FAIR_MAPE:
        miss = f"misses the held-out ones by {result['holdout_mape']:.0f}%"
        return Verdict("fair", f"It fits its own days, but {miss}. Refit often, and do not lean on it far ahead.")
    if result["mape_raw"] > FAIR_MAPE:
        miss = f"misses the raw series by {result['mape_raw']:.0f}%"
        return Verdict("fair", f"It fits the discretised series, but {miss}. Try the default preset.")
    return Verdict(
        "good", "The model follows the market's memory." + (f" {widen} to be sure." if result["on_edge"] else "")
    )


def holdout_in_words(result: dict[str, Any]) -> str:
    """Say what the held-out days show."""
    own, training, plain = (result[f"holdout_mape{name}"] for name in ("", "_training_acf", "_semi_markov"))
    gain, error = (
        result["holdout_log_score"] - result["holdout_log_score_semi_markov"],
        result["holdout_log_score_gain_se"],
    )
    if own > training + max(result["mape"], 2):
        blame = f"The earlier days' own ACF misses by only {training:.0f}%, so the model loses what the data held."
    elif training > GOOD_MAPE:
        blame = f"The earlier days' own ACF misses by {training:.0f}%: the periods differ, by change or by chance."
    else:
        blame = f"The earlier days' own ACF misses by {training:.0f}%: the fit carries over."
    forecast = "better than" if gain > 2 * error else "worse than" if gain < -2 * error else "no better than"
    return (
        f"On the held-out days the model misses the ACF by {own:.0f}%. {blame} The plain semi-Markov chain misses by "
        f"{plain:.0f}%. One bar ahead, the model is {forecast} that chain ({gain:+.4f} ± {error:.4f} nats a bar)."
    )
