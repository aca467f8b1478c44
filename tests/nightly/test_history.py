from dataclasses import replace

from tests.fit_results import GOOD_RESULT
from wismc_dist.nightly.history import History
from wismc_dist.storage.location import Location


def test_the_history_flags_moves_and_a_risen_mape(tmp_path):
    def add(history, run, **changes):
        return history.add(run, replace(GOOD_RESULT, symbol="=A", **changes), last="", refitted=True, flagged=[])

    history = History(Location.of(tmp_path), None)
    assert add(history, "2024-01-02_0001") == {"status": "new", "flags": []}
    assert add(history, "2024-01-03_0002", mape=6.5) == {"status": "kept", "flags": []}
    history.write()
    history = History(Location.of(tmp_path), "2024-01-02_0001")  # the second night never became the latest
    drift = add(history, "2024-01-03_0002", mape=9.0, decay=0.95)
    assert drift == {
        "status": "moved",
        "flags": ["parameters moved: decay 0.9 to 0.95", "MAPE rose: 9.0 against a usual 5.0"],
    }
