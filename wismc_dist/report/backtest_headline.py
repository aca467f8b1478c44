"""What a backtest found, in a few sentences. A VaR that failed comes first."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from wismc_dist.evaluation.exception_log import POSITIONS, PooledRow
from wismc_dist.evaluation.forecast_tests import FEWEST_OUTCOMES, rejects
from wismc_dist.evaluation.traffic_light import YEAR, Zone
from wismc_dist.runs.backtest_summary import SymbolBacktest, pooled_rows

Symbols = Sequence[SymbolBacktest]
_FORECASTS = {"volatility": "volatility forecast", "VaR": "VaR", "volume": "volume forecast"}
_MOST_NAMED = 3  # symbols in a sentence, past which they are counted


def findings(symbols: Symbols) -> list[str]:
    """Give a paragraph on whether the VaR and the ES held, and one on the baselines."""
    pooled = pooled_rows(symbols)
    faults = [
        *_of_lights(symbols, "red"),
        *_of_pooled(pooled, symbols),
        *_of_lights(symbols, "amber"),
        *_of_each_symbol(symbols),
    ]
    on_var = [_judgement(pooled, symbols), *faults] if faults else _of_no_fault(pooled, symbols)
    on_baselines = _of_baselines(symbols, var_held=not faults)
    return [" ".join([*on_var, *_of_missing_lights(symbols)]), " ".join(on_baselines)]


def _judgement(pooled: Sequence[PooledRow], symbols: Symbols) -> str:
    """Many tests find some fault by chance. A failure takes a red light, or a pooled test with Bonferroni's bound."""
    if any(row.p is not None and rejects(row.p * len(pooled)) for row in pooled):
        return "The VaR failed."
    if red := [
        tested.symbol for tested in symbols if any(light.zone == "red" for light in tested.scorecard.log.lights)
    ]:
        return f"The VaR failed on {_named(red, symbols)}."
    return "The VaR is in doubt."


def _of_lights(symbols: Symbols, zone: Zone) -> Iterator[str]:
    """Name the symbols whose light has some colour. A stretch that is over is named too."""

    def having(position: str, stretch: str) -> list[str]:
        return [
            tested.symbol
            for tested in symbols
            for light in tested.scorecard.log.lights
            if (light.position, light.stretch, light.zone) == (position, stretch, zone)
        ]

    for position in POSITIONS:
        light = f"Basel's traffic light for a {position} position"
        if now := having(position, "last"):
            yield f"{light} is {zone} on {_named(now, symbols)}."
        if before := [symbol for symbol in having(position, "worst") if symbol not in now]:
            yield f"{light} was {zone} in an earlier stretch on {_named(before, symbols)}."


def _of_pooled(pooled: Sequence[PooledRow], symbols: Symbols) -> Iterator[str]:
    faults = [
        f"in {row.rate:.1%} of the outcomes for the {100 * row.confidence:g}% VaR of a {row.position} position"
        for row in pooled
        if row.too_often
    ]
    if faults:
        subject = f"Over all {symbols[0].noun}s, exceptions" if symbols[1:] else "Exceptions"
        yield f"{subject} came too often: {_listed(faults)}."


def _of_each_symbol(symbols: Symbols) -> Iterator[str]:
    """Name the symbols on which a test of their own finds the risk too low, or the exceptions in runs."""
    faults: dict[str, dict[str, None]] = defaultdict(dict)
    for tested in symbols:
        for row in (row for row in tested.scorecard.coverage if row.model == "WISMC"):
            for tail in row.lower, row.upper:
                if rejects(tail.kupiec_p) and tail.rate > 1 - row.confidence:
                    faults["too many exceptions"][tested.symbol] = None
                if rejects(tail.christoffersen_p):
                    faults["exceptions that depend on each other"][tested.symbol] = None
                if rejects(tail.es_p) and (tail.realised_over_es or 0) > 1:
                    faults["too low an ES"][tested.symbol] = None
    if faults:
        found = (f"{fault} on {_named(list(names), symbols)}" for fault, names in faults.items())
        yield f"Tests of single VaRs find {'; '.join(found)}."


def _of_no_fault(pooled: Sequence[PooledRow], symbols: Symbols) -> Iterator[str]:
    if any(row.p is None for row in pooled):
        yield "The outcomes are too few to show that the VaR holds."
        return
    yield "No test finds too many exceptions."
    if all(tested.scorecard.log.lights for tested in symbols):
        yield "Basel's traffic light is green throughout."


def _of_missing_lights(symbols: Symbols) -> Iterator[str]:
    logs = {tested.symbol: tested.scorecard.log for tested in symbols}
    if few := [symbol for symbol, log in logs.items() if any(light.outcomes < YEAR for light in log.lights)]:
        yield f"The traffic light rests on fewer than Basel's {YEAR} outcomes on {_named(few, symbols)}."
    if any(log.days and not log.lights for log in logs.values()):
        yield "For Basel's traffic light, add 0.99 to --confidence."


def _of_baselines(symbols: Symbols, var_held: bool) -> Iterator[str]:
    """Say which baseline is clearly better than the WISMC, at what, and on which symbols."""
    wins: dict[tuple[str, str], list[str]] = defaultdict(list)
    for tested in symbols:
        for row in tested.scorecard.losses:
            if row.beats_wismc:
                wins[row.model, row.measure].append(tested.symbol)
    for (model, measure), names in sorted(wins.items(), key=lambda win: -len(win[1])):
        yield f"{model[0].upper()}{model[1:]} has the better {_FORECASTS[measure]} on {_named(names, symbols)}."
    short = [tested.symbol for tested in symbols if not tested.scorecard.can_compare]
    if not wins and len(short) < len(symbols):
        none = "No baseline has a clearly better forecast than the WISMC"
        yield f"{none}." if var_held else f"{none}, but that does not clear its VaR."
    if short:
        yield (
            f"No winner can be named on {_named(short, symbols)}: that takes {FEWEST_OUTCOMES} outcomes that do not "
            "overlap."
        )
    untested = [
        tested.symbol
        for tested in symbols
        if tested.scorecard.can_compare
        and all(row.p is None for row in tested.scorecard.losses if row.measure == "VaR")
    ]
    if untested:
        yield f"The outcomes are too few to tell whose VaR is the best on {_named(untested, symbols)}."


def _named(names: Sequence[str], symbols: Symbols) -> str:
    return f"{len(names):,} of {len(symbols):,} {symbols[0].noun}s" if len(names) > _MOST_NAMED else _listed(names)


def _listed(parts: Sequence[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if parts[1:] else parts[0]
