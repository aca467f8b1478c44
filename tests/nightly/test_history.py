from wismc_dist.nightly.history import History
from wismc_dist.storage.location import Location


def test_the_history_flags_moves_and_a_risen_mape(tmp_path):
    history, row = (
        History(Location.of(tmp_path), None),
        {"symbol": "=A", "series": "returns", "states": 5, "decay": 0.9, "levels": 4, "mape": 5.0, "mape_se": 0.1},
    )
    assert history.add("2024-01-02_0001", row, True, []) == {"status": "new", "flags": []}
    assert history.add("2024-01-03_0002", row | {"mape": 6.5}, True, []) == {"status": "kept", "flags": []}
    history.write()
    history = History(Location.of(tmp_path), "2024-01-02_0001")  # the second night never became the latest
    drift = history.add("2024-01-03_0002", row | {"mape": 9.0, "decay": 0.95}, True, [])
    assert drift == {
        "status": "moved",
        "flags": ["parameters moved: decay 0.9 to 0.95", "MAPE rose: 9.0 against a usual 5.0"],
    }
