import time

from wismc_dist.nightly import refit
from wismc_dist.storage.location import Location


def test_a_night_that_lost_its_lease_neither_publishes_nor_prunes(nights, monkeypatch):
    out = Location.of(f"memory:/{nights.out}")
    nights.set(out=out.url, keep=1)
    nights.deliver("AAA", 0, 6)
    nights.refit()
    stored = {}

    def overtaken(*arguments, run_plans=refit.run_plans):
        results = run_plans(*arguments)
        (out / ".lock").write_json({"id": "other", "host": "elsewhere", "pid": 1, "renewed": time.time()})
        stored.update({name: (out / name).read() for name in out.files()})
        return results

    monkeypatch.setattr(refit, "run_plans", overtaken)
    nights.deliver("AAA", 6, 7)
    assert "has lost its lock" in nights.refit(status=1).err
    assert {name: (out / name).read() for name in out.files()} == stored
