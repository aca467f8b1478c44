import json

import pandas as pd
import pytest

from wismc_dist.market.synthetic import synthetic_stock

JOB = {"inputs": ["inbox"], "out": "out", "series": "returns", "states": 3, "decay": 0.9, "levels": 3}
JOB |= {"replications": 2, "fresh": 2, "window": 5, "keep": 2}


DATES = pd.bdate_range("2024-01-02", periods=60).strftime("%F")  # of a synthetic stock's days


class Nights:
    def __init__(self, folder, wismc):
        self.inbox, self.out, self.job, self.wismc = folder / "inbox", folder / "out", folder / "job.toml", wismc
        self.inbox.mkdir()
        self.set()

    def set(self, **keys):
        self.job.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in (JOB | keys).items()))

    def deliver(self, symbol, first, stop, name=None, change=lambda bars: bars):
        bars = synthetic_stock(symbol, 40)[390 * first : 390 * stop].drop(columns="symbol")
        change(bars).to_csv(self.inbox / (name or f"{symbol}_{bars['time'].iloc[-1]:%F}.csv"), index=False)

    def refit(self, status=0, as_of=None):
        done = self.wismc("refit", self.job, *([f"--as-of={as_of}"] if as_of else []))
        assert done.status == status, done.err
        return done

    def night(self, days, symbols="A"):
        """Deliver a day, or all up to it on the first night, and refit at its end."""
        for symbol in symbols:
            self.deliver(symbol, days - 1 if self.out.exists() else 0, days)
        return self.refit(as_of=DATES[days - 1])

    def runs(self):
        return sorted(path.name for path in self.out.glob("20*"))

    def files(self):
        return {path: path.stat().st_mtime_ns for path in self.out.rglob("*") if path.is_file()}


@pytest.fixture
def nights(tmp_path, wismc):
    return Nights(tmp_path, wismc)
