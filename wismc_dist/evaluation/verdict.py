"""Whether to trust a fit, in plain words, and what to try if not."""

from dataclasses import dataclass
from typing import NamedTuple

from wismc_dist.evaluation.fit_result import FitResult, HoldoutScore

GOOD_EXCESS, FAIR_EXCESS = 8.0, 16.0  # points of MAPE above the noise floor
WORDS = "good", "periods differ", "fair", "noisy", "poor", "no memory"  # from best to worst
_BLAME = 1.15  # the model is at fault if its held-out MAPE is this many times that of the earlier days' real ACF


class Verdict(NamedTuple):
    """A word, and the advice behind it."""

    word: str
    advice: str


@dataclass(frozen=True, kw_only=True)
class FitChecks:
    """The figures that a result is judged by besides its own. Each is a MAPE, in percent."""

    noise_floor: float  # what noise in the real ACF leaves to any model
    mape_paths: float | None = None  # of the paths that users simulate; a run in format 1 has none
    mape_paths_se: float | None = None
    holdout_noise_floor: float | None = None  # None if no days were held out


def verdict_on(
    result: FitResult, checks: FitChecks, *, noisy: bool, seasonal: bool = False, coupling: str | None = None
) -> Verdict:
    """Judge a result by the worst of what users get: its own target, the raw series, its paths and held-out days.

    ``noisy`` says that the data is short.
    """
    if not result.has_memory:
        if seasonal:
            return Verdict("no memory", "The seasons leave little memory for the chain, so any cell will serve.")
        return Verdict("no memory", "The real ACF is mostly noise. Use more data or longer bars, or a simpler model.")
    if noisy:
        return Verdict("noisy", "Too few bars to trust the parameters. Use a few months of minute bars.")
    by_paths = seasonal and result.target == "raw" and checks.mape_paths is not None
    verdicts = (
        _on_own_figure(result, checks, by_paths=by_paths),
        _on_raw_series(result, checks, by_paths=by_paths),
        _on_paths(checks, seasonal, coupling),
        _on_holdout(result, checks),
    )
    return max(filter(None, verdicts), key=lambda verdict: WORDS.index(verdict.word))  # the first of the worst


def _grade(excess: float) -> str:
    return "poor" if excess > FAIR_EXCESS else "fair" if excess > GOOD_EXCESS else "good"


def _on_own_figure(result: FitResult, checks: FitChecks, *, by_paths: bool) -> Verdict:
    """Judge the figure by which the cell was chosen."""
    mape = checks.mape_paths if by_paths and checks.mape_paths is not None else result.mape
    excess = mape - checks.noise_floor
    widen = f" Try a wider range of {' and '.join(result.on_edge)}." if result.on_edge else ""
    above = f"{excess:.0f} points above the noise floor"
    advice = {
        "poor": f"The model misses the market's memory, by {above}.{widen} Read the notes on the data.",
        "fair": f"Good for rough work, at {above}: see where the ACFs part.{widen}",
        "good": f"The model follows the market's memory.{widen}",
    }
    return Verdict(word := _grade(excess), advice[word])


def _on_paths(checks: FitChecks, seasonal: bool, coupling: str | None) -> Verdict | None:
    """Judge the paths that users simulate. They are few, so they get the benefit of two standard errors."""
    if checks.mape_paths is None:
        return None
    word = _grade(checks.mape_paths - 2 * (checks.mape_paths_se or 0) - checks.noise_floor)
    if seasonal:
        remedy = "Try --target raw, or the default preset."
    else:
        remedy = "Use --coupling bar." if coupling == "paper" else "--seasonal chooses the cell by its paths."
    return Verdict(
        word, f"The scored chain does better, but simulated paths miss by {checks.mape_paths:.0f}%. {remedy}"
    )


def _on_raw_series(result: FitResult, checks: FitChecks, *, by_paths: bool) -> Verdict | None:
    """Judge the chain against the raw series. Where it was chosen for its paths, it is only a part of the model."""
    word, miss = _grade(result.mape_raw - checks.noise_floor), f"misses the raw series by {result.mape_raw:.0f}%"
    if by_paths:
        return Verdict("fair", f"Its paths fit, but the chain alone {miss}.") if word == "poor" else None
    return Verdict(
        word, f"It does better on the discretised series, but {miss}. Try --target raw, or the default preset."
    )


def _on_holdout(result: FitResult, checks: FitChecks) -> Verdict | None:
    """Judge the held-out days. The model answers only for what it misses beyond the earlier days' own ACF."""
    holdout, holdout_floor = result.holdout, checks.holdout_noise_floor
    if holdout is None or holdout_floor is None or holdout.mape - holdout_floor <= FAIR_EXCESS:
        return None
    own, earlier = holdout.mape, holdout.mape_training_acf
    if _model_is_at_fault(holdout, result.mape):
        miss = f"misses the held-out ones by {own:.0f}%, where the earlier days' own ACF misses by {earlier:.0f}%"
        return Verdict(
            "poor" if own - earlier > FAIR_EXCESS else "fair", f"It does better on its own days, but {miss}."
        )
    miss = f"The earlier days' own ACF misses the held-out days' by {earlier:.0f}%, and the model's by {own:.0f}%"
    return Verdict("periods differ", f"It fits its own days. {miss}. Refit often, and do not lean on it far ahead.")


def _model_is_at_fault(holdout: HoldoutScore, in_sample_mape: float) -> bool:
    return holdout.mape > _BLAME * holdout.mape_training_acf + max(in_sample_mape, 2)


def holdout_in_words(result: FitResult, checks: FitChecks) -> str:
    """Say what the held-out days show, of a result that has some."""
    holdout, floor = result.holdout, checks.holdout_noise_floor
    assert holdout is not None
    assert floor is not None
    if _model_is_at_fault(holdout, result.mape):
        blame = "so the model loses some of what the data held"
    elif holdout.mape_training_acf - floor > GOOD_EXCESS:
        blame = "so the periods differ, by change or by chance"
    else:
        blame = "so the fit carries over"
    gain = holdout.log_score - holdout.log_score_semi_markov
    error = holdout.log_score_gain_se
    forecast = "better than" if gain > 2 * error else "worse than" if gain < -2 * error else "no better than"
    return (
        f"On the held-out days the model misses the ACF by {holdout.mape:.0f}%, and the noise floor is {floor:.0f}%. "
        f"The earlier days' own ACF misses by {holdout.mape_training_acf:.0f}%, {blame}. "
        f"The plain semi-Markov chain misses by {holdout.mape_semi_markov:.0f}%. "
        f"One bar ahead, the model is {forecast} that chain ({gain:+.4f} ± {error:.4f} nats a bar)."
    )
