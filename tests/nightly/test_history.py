from dataclasses import replace

from tests.fit_results import GOOD_RESULT
from wismc_dist.nightly.history import History, HistoryRow


def test_the_history_flags_moves_and_a_risen_mape():
    def drift(**changes):
        return history.drift_of(replace(GOOD_RESULT, **changes), refitted=True, flagged=[])

    history = History()
    assert drift() == {"status": "new", "flags": []}
    own = {key: value for key, value in vars(GOOD_RESULT).items() if key in HistoryRow._fields}
    history.add([HistoryRow(run="2024-01-02_0001", status="new", flags="", last="", **own)])
    assert drift(mape=6.5) == {"status": "kept", "flags": []}
    assert drift(mape=9.0, decay=0.95) == {
        "status": "moved",
        "flags": ["parameters moved: decay 0.9 to 0.95", "MAPE rose: 9.0 against a usual 5.0"],
    }
