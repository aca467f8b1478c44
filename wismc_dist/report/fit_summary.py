"""A fit in a few lines of text."""

from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.model.compiled.season_tables import LEVEL, SIZE, SPANS
from wismc_dist.report.tables import COPULA_NAMES


def summary_of_fit(tracker: Tracker) -> str:
    """Describe the data, the chains, the seasons and the copula."""
    forecaster = tracker.forecaster
    fitted, known, seasons = forecaster.fitted, forecaster.known, forecaster.fitted.observed[1]
    length = f" of {fitted.data['bar']}" if "bar" in fitted.data else ""
    span = f"from {known.stamp(0)} to {known.stamp(forecaster.fitted_bars - 1)}"
    lines = {"Fitted to": f"{fitted.data['fitted']:,} returns{length}, {span}", "Last known bar": tracker.last.stamp(0)}
    for series, chain in fitted.chains.items():
        lines[f"Chain of {series}"] = f"{len(chain.states)} states, decay {chain.decay:g}, {chain.levels} levels"
    if seasons:
        profile = seasons.profiles[SIZE, forecaster.fitted_days.schedule.slot]
        lines["Mean |return|"] = f"{profile.min():.3%} to {profile.max():.3%} by time of day"
        for label, kind in [("Daily volatility", SIZE), ("Daily volume", LEVEL)][: len(fitted.series)]:
            weights = ", ".join(f"{weight:.2f}" for weight in seasons.persistence[kind])
            lines[label] = f"weights {weights} on the last {', '.join(map(str, SPANS))} days"
    if copula := fitted.parameters.get("copula"):
        lines["Copula"] = f"{COPULA_NAMES[copula['family']]}, parameter {fitted.parameters['parameter']:.3f}"
    title = f"{'Seasonal' if seasons else 'Plain'} WISMC of {fitted.symbol}"
    return "\n".join([title, *(f"  {label:<18}{text}" for label, text in lines.items())])
