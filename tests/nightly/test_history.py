from dataclasses import replace

import pytest

from tests.fit_results import GOOD_RESULT
from wismc_dist.nightly.history import History, HistoryRow


def history_of(*statuses):
    own = {key: value for key, value in vars(GOOD_RESULT).items() if key in HistoryRow._fields}
    history = History()
    history.add(
        HistoryRow(run=f"2024-01-02_{number:04}", status=status, flags="", last="", **own)
        for number, status in enumerate(statuses, 1)
    )
    return history


def drift(history, **changes):
    return history.drift_of(replace(GOOD_RESULT, **changes), refitted=True, flagged=[])


def test_the_history_flags_moves_and_a_risen_mape():
    assert drift(history_of()) == {"status": "new", "flags": []}
    history = history_of("new", "kept", "kept")
    assert drift(history, mape=6.5) == {"status": "kept", "flags": []}
    assert drift(history, mape=9.0, decay=0.95) == {
        "status": "moved",
        "flags": ["parameters moved: decay 0.9 to 0.95", "MAPE rose: 9.0 against a usual 5.0"],
    }


@pytest.mark.parametrize(
    ("statuses", "changes"),
    [
        (["new"], {}),
        (["new", "unchanged", "unchanged", "kept"], {}),
        (["new", "kept", "kept"], {"score": "paths"}),
        (["new", "kept", "kept"], {"mape_se": 1.5}),
    ],
    ids=["one night", "copies of it", "another score", "a large error"],
)
def test_a_rise_is_not_flagged_without_evidence(statuses, changes):
    assert drift(history_of(*statuses), mape=9.0, **changes) == {"status": "kept", "flags": []}
