import json

import pytest

from wismc_dist.market.synthetic import synthetic_stock

JOB = {"inputs": ["inbox"], "out": "out", "series": "returns", "states": 3, "decay": 0.9, "levels": 3}
JOB |= {"replications": 2, "fresh": 2, "window": 5, "keep": 2}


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

    def refit(self, status=0):
        done = self.wismc("refit", self.job)
        assert done.status == status, done.err
        return done

    def runs(self):
        return sorted(path.name for path in self.out.glob("20*"))

    def files(self):
        return {path: path.stat().st_mtime_ns for path in self.out.rglob("*") if path.is_file()}


@pytest.fixture
def nights(tmp_path, wismc):
    return Nights(tmp_path, wismc)
