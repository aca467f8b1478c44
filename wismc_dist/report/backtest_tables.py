"""A backtest's headline and tables, with their figures already written out."""

from collections import Counter
from typing import Any

from wismc_dist.evaluation.scorecard import PREFIXES
from wismc_dist.report.tables import Table, number, p_value

_LOSSES = {"volatility": "QLIKE", "VaR": "pinball", "volume": "log error"}


def headline(summary: dict[str, Any]) -> str:
    """Say in a sentence whether a baseline wins."""
    cards = summary["symbols"]
    if not (wins := Counter(model for card in cards for model in card["winners"])):
        return "No baseline is clearly better than the WISMC at anything."
    where = {model: f" on {count} of {len(cards)} symbols" if cards[1:] else "" for model, count in wins.most_common()}
    return f"A baseline clearly beats the WISMC at something: {', and '.join(map(''.join, where.items()))}."


def overview(summary: dict[str, Any]) -> Table:
    """Each symbol's losses over the baselines', and its rates of breaks."""
    rows = []
    for card in summary["symbols"]:
        cells = {
            f"{row['measure']} / {row['model']}": number(row["ratio"], ".2f")
            for row in card["losses"]
            if row["model"] != "WISMC"
        }
        own = (row for row in card["coverage"] if row["model"] == "WISMC")
        rows.append(
            {
                "": card["symbol"],
                **cells,
                **{f"{100 * row['confidence']:g}% VaR broke": f"{row['rate']:.1%}" for row in own},
            }
        )
    headings = list(dict.fromkeys(heading for row in sorted(rows, key=len, reverse=True) for heading in row))
    return Table(
        "The WISMC's loss over each baseline's (under 1 is better), and its breaks",
        [heading.replace("component ", "").replace("the ", "") for heading in headings],
        [[row.get(heading, number(None)) for heading in headings] for row in rows],
    )


def losses(card: dict[str, Any]) -> Table:
    """The mean losses, with the tests of their differences."""
    rows = [
        [
            f"{row['measure']} ({_LOSSES[row['measure']]}): {row['model']}",
            number(row["loss"], ".4g"),
            number(None if row["model"] == "WISMC" else row["ratio"], ".3f"),
            p_value(row["p"]),
            "yes" if row["in_set"] else "no",
        ]
        for row in card["losses"]
    ]
    return Table("Losses", ["", "mean loss", "WISMC's over it", "Diebold-Mariano p", "in the 90% confidence set"], rows)


def coverage(card: dict[str, Any]) -> Table:
    """The breaks of each VaR, and the losses beyond it against the ES."""
    rows = [
        [
            f"{100 * row['confidence']:g}%: {row['model']}",
            f"{row['breaks']:,}",
            f"{row['rate']:.1%}",
            p_value(row["kupiec_p"]),
            p_value(row["christoffersen_p"]),
            number(row["loss_over_es"], ".2f"),
            p_value(row["es_p"]),
        ]
        for row in card["coverage"]
    ]
    title = f"VaR and ES, on {card['coverage'][0]['outcomes']:,} outcomes that do not overlap"
    return Table(title, ["", "breaks", "rate", "Kupiec p", "Christoffersen p", "loss over ES", "its p"], rows)


def by_time(card: dict[str, Any]) -> Table:
    """How often the bands hold, by when the forecast was made."""
    rows = [
        [
            "the previous close" if row["start"] == "close" else f"the hour from {row['start']}",
            f"{row['forecasts']:,}",
            *(f"{1 - row['outside'][model]:.1%}" for model in PREFIXES),
            number(row["volume_band"], ".1%"),
        ]
        for row in card["by_time"]
    ]
    title = "Outcomes inside the 95% band of returns and the 90% band of volume"
    return Table(title, ["made at", "forecasts", *PREFIXES, "volume"], rows)
