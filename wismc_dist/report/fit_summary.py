"""A fit in a few lines of text."""

from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.model.compiled.season_tables import LEVEL, SIZE, SPANS
from wismc_dist.report.tables import COPULA_NAMES


def summary_of_fit(tracker: Tracker) -> str:
    """Describe the data, the chains, the seasons and the copula."""
    model, fitted = tracker.model, tracker.forecaster.fitted
    summary, seasons = model.summary, model.data.seasons
    length = f" of {summary.span.bar}" if summary.span else ""
    span = f"from {model.bars.stamp(0)} to {model.bars.stamp(fitted.count - 1)}"
    lines = {"Fitted to": f"{summary.fitted:,} returns{length}, {span}", "Last known bar": tracker.last.stamp(0)}
    for series, chain in model.chains.items():
        lines[f"Chain of {series}"] = f"{len(chain.states)} states, decay {chain.decay:g}, {chain.levels} levels"
    if seasons:
        profile = seasons.profiles[SIZE, fitted.days.schedule.slot]
        lines["Mean |return|"] = f"{profile.min():.3%} to {profile.max():.3%} by time of day"
        for label, kind in [("Daily volatility", SIZE), ("Daily volume", LEVEL)][: len(model.chains)]:
            weights = ", ".join(f"{weight:.2f}" for weight in seasons.persistence[kind])
            lines[label] = f"weights {weights} on the last {', '.join(map(str, SPANS))} days"
    if dependence := model.joint.parameters.dependence:
        copula = dependence.copula
        lines["Copula"] = f"{COPULA_NAMES[copula.family]}, parameter {copula.parameter:.3f}"
    title = f"{'Seasonal' if seasons else 'Plain'} WISMC of {model.symbol}"
    return "\n".join([title, *(f"  {label:<18}{text}" for label, text in lines.items())])
