"""Whether to trust a fit, in plain words, and what to try if not."""

from dataclasses import dataclass
from typing import NamedTuple

from wismc_dist.evaluation.fit_result import FitResult, HoldoutScore
from wismc_dist.model.chain.mape import FEW_LAGS

GOOD_EXCESS, FAIR_EXCESS = 8.0, 16.0  # points of MAPE above the noise floor
WORDS = "good", "periods differ", "fair", "noisy", "poor", "no memory"  # from best to worst
_GRADES = {"good": "good", "periods differ": "good", "fair": "fair", "poor": "poor"}  # of the fitted days
_DAILY_NOISE = 1.0  # points by which one more day of data moves an excess by chance
_LAGS_NOISE = 0.05  # the same for the share of lags that stand out from noise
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


class _Scale(NamedTuple):
    """Grades MAPEs by their excess. An earlier grade stands until a MAPE lies clearly outside its range."""

    noise_floor: float
    earlier: str | None

    def grade(self, mape: float, error: float) -> str:
        """Return good, fair or poor, for a MAPE with some standard error."""
        good, fair, slack = GOOD_EXCESS, FAIR_EXCESS, _DAILY_NOISE + 2 * error
        if self.earlier:
            good += slack if self.earlier == "good" else -slack
            fair += -slack if self.earlier == "poor" else slack
        excess = mape - self.noise_floor
        return "poor" if excess > fair else "fair" if excess > good else "good"


def verdict_on(
    result: FitResult,
    checks: FitChecks,
    *,
    noisy: bool,
    seasonal: bool = False,
    coupling: str | None = None,
    earlier: str | None = None,
) -> Verdict:
    """Judge a result by the worst of what users get: its own target, the raw series, its paths and held-out days.

    ``noisy`` says that the data is short. The verdict on an ``earlier`` fit of the series changes only on evidence.
    """
    if not _has_memory(result, earlier):
        if seasonal:
            return Verdict("no memory", "The seasons leave little memory for the chain, so any cell will serve.")
        return Verdict("no memory", "The real ACF is mostly noise. Use more data or longer bars, or a simpler model.")
    if noisy:
        return Verdict("noisy", "Too few bars to trust the parameters. Use a few months of minute bars.")
    scale = _Scale(checks.noise_floor, _GRADES.get(earlier or ""))
    by_paths = seasonal and result.score == "chain" and result.target == "raw" and checks.mape_paths is not None
    verdicts = (
        _on_own_figure(result, checks, scale, by_paths=by_paths),
        _on_raw_series(result, scale, by_paths=by_paths),
        _on_paths(checks, scale, coupling) if result.score == "chain" else None,
        _on_holdout(result, checks, earlier),
    )
    return max(filter(None, verdicts), key=lambda verdict: WORDS.index(verdict.word))  # the first of the worst


def _has_memory(result: FitResult, earlier: str | None) -> bool:
    share = result.lags_scored / (result.lags_scored + result.lags_left_out)
    is_unclear = earlier is not None and abs(share - FEW_LAGS) < _LAGS_NOISE
    return earlier != "no memory" if is_unclear else result.has_memory


def _on_own_figure(result: FitResult, checks: FitChecks, scale: _Scale, *, by_paths: bool) -> Verdict:
    """Judge the headline figure, or the paths of a seasonal model whose chain was scored."""
    mape, error = result.mape, result.mape_se
    if by_paths and checks.mape_paths is not None:
        mape, error = checks.mape_paths, checks.mape_paths_se or 0
    widen = f" Try a wider range of {' and '.join(result.on_edge)}." if result.on_edge else ""
    above = f"{mape - checks.noise_floor:.0f} points above the noise floor"
    advice = {
        "poor": f"The model misses the market's memory, by {above}.{widen} Read the notes on the data.",
        "fair": f"Good for rough work, at {above}: see where the ACFs part.{widen}",
        "good": f"The model follows the market's memory.{widen}",
    }
    return Verdict(word := scale.grade(mape, error), advice[word])


def _on_paths(checks: FitChecks, scale: _Scale, coupling: str | None) -> Verdict | None:
    """Judge the paths that users simulate. They are few, so they get the benefit of two standard errors."""
    if checks.mape_paths is None:
        return None
    error = checks.mape_paths_se or 0
    remedy = "Use --coupling bar." if coupling == "paper" else "--score paths chooses the cell by its paths."
    miss = f"simulated paths miss by {checks.mape_paths:.0f}%"
    return Verdict(
        scale.grade(checks.mape_paths - 2 * error, error), f"The scored chain does better, but {miss}. {remedy}"
    )


def _on_raw_series(result: FitResult, scale: _Scale, *, by_paths: bool) -> Verdict | None:
    """Judge the fit to the raw series. Where the paths are judged, the chain is only a part of the model."""
    word, miss = scale.grade(result.mape_raw, result.mape_se), f"misses the raw series by {result.mape_raw:.0f}%"
    if by_paths:
        return Verdict("fair", f"Its paths fit, but the chain alone {miss}.") if word == "poor" else None
    return Verdict(
        word, f"It does better on the discretised series, but {miss}. Try --target raw, or the default preset."
    )


def _on_holdout(result: FitResult, checks: FitChecks, verdict_before: str | None) -> Verdict | None:
    """Judge the held-out days. The model answers only for what it misses beyond the earlier days' own ACF."""
    holdout, holdout_floor = result.holdout, checks.holdout_noise_floor
    if holdout is None or holdout_floor is None:
        return None
    before = {"good": "fair", "periods differ": "poor"}.get(verdict_before or "")  # what that said of the held-out days
    if _Scale(holdout_floor, before).grade(holdout.mape, result.mape_se) != "poor":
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
