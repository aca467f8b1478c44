"""One market in many layouts, among columns that could be mistaken for its own. It is read rightly or refused."""

import io
import json
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from wismc_dist.market.failures import Failure

NAMES = {
    "time": ["time", "timestamp", "Zeit", "when"],
    "close": ["close", "Last", "ltp"],
    "volume": ["volume", "qty", "units"],
}
TIMES = {
    "iso": lambda time: time.dt.strftime("%F %T"),
    "seconds": lambda time: time.dt.as_unit("s").astype(np.int64),
    "milliseconds": lambda time: time.dt.as_unit("ms").astype(np.int64),
}


def market(random):
    time = pd.Series(
        np.concatenate([pd.date_range(f"2024-03-{day} 09:30", periods=90, freq="min") for day in (13, 14)])
    )
    level = random.choice([0.02, 23.0, 4100.0])
    close = (level * np.exp(random.normal(0, 8e-4, len(time)).cumsum())).round(6)
    opening, reach = np.append(level, close[:-1]), level * random.uniform(1e-4, 9e-4, (2, len(time)))
    bounds = {"high": np.maximum(opening, close) + reach[0], "low": np.minimum(opening, close) - reach[1]}
    volume = np.ceil(random.lognormal(7, 1, len(time)))
    return pd.DataFrame({"time": time, "open": opening, **bounds, "close": close, "volume": volume})


def decoys(bars, random):
    day = bars["time"].dt.day
    return {
        "id": random.choice([0, 553_287_559, 1_610_000_000])
        + random.integers(1, random.choice([2, 9]), len(bars)).cumsum(),
        "money": (bars["volume"] * bars["close"]).round(4),
        "total": bars["volume"].groupby(day).cumsum(),
        "adjusted": (0.97 * bars["close"]).round(6),
        "yesterday": bars["open"].groupby(day).transform("first"),
        "venue": np.full(len(bars), 7),
    }


def layout(random):
    """Return a file's name and bytes, and the bars that it holds."""
    bars = market(random)
    table = bars.assign(time=TIMES[random.choice([*TIMES])](bars["time"]))
    table = table if random.random() < 0.6 else table[["time", "close", "volume"]]
    table = table.rename(columns={name: random.choice(names) for name, names in NAMES.items()})
    for number, (kind, values) in enumerate(decoys(bars, random).items()):
        if random.random() < 0.4:
            taken = kind == "money" and table.columns.isin(["units"]).any() and random.random() < 0.5
            table.insert(random.integers(table.shape[1] + 1), "Volume" if taken else f"f{number}", values)
    table, form = (
        table[:: random.choice([1, -1])],
        random.choice(["csv", "bare", "zst", "records", "lines", "lists", "feather"]),
    )
    if form == "feather":
        table.reset_index(drop=True).to_feather(file := io.BytesIO())
        return "X.feather", file.getvalue(), bars
    if form in ("records", "lines", "lists"):
        text = table.to_json(orient="values" if form == "lists" else "records", lines=form == "lines")
        return "X.json", text if form == "lines" else json.dumps({"status": "ok", "result": json.loads(text)}), bars
    text = table.to_csv(index=False, header=form != "bare")
    return (
        ("X.csv.zst", pa.compress(text.encode(), "zstd", asbytes=True), bars)
        if form == "zst"
        else ("X.csv", text, bars)
    )


@pytest.mark.parametrize("seed", range(4))
def test_it_is_never_misread(read_text, seed):
    random, outcomes = np.random.default_rng(seed), Counter()
    for _ in range(100):
        name, content, truth = layout(random)
        bars = read_text(content, name)
        if isinstance(bars, Failure):
            assert "-column" in bars.reason
        else:
            assert np.array_equal(bars.clock.view("M8[ns]"), truth["time"]), content[:400]
            assert bars.price == pytest.approx(truth["close"], rel=1e-9), content[:400]
            if bars.volume is None:  # which a note says, and a calibration warns of
                assert any("No column was taken for volume" in note.text for note in bars.notes), content[:400]
            else:
                assert bars.volume.tolist() == truth["volume"].tolist(), content[:400]
        outcomes[type(bars)] += 1
    assert outcomes[Failure] < 25
