"""Whatever happens to a file of a nightly folder, no kept run and no published forecast is lost."""

import io
import json
import random
import shutil

import pandas as pd
import pytest

import wismc_dist
from tests.nightly.conftest import DATES
from wismc_dist.storage.location import Location

SYMBOLS = "00700", "NA"
PARTS = 4  # of the files, so that several processes can share the work


@pytest.fixture(scope="module")
def kept_copy(tmp_path_factory):
    return tmp_path_factory.mktemp("three-nights") / "copy"


@pytest.fixture
def folder(nights, kept_copy, tmp_path):
    """Three nights, of which the first run has been pruned. From now on all runs are kept."""
    if kept_copy.exists():
        shutil.copytree(kept_copy, tmp_path, dirs_exist_ok=True)
    else:
        nights.set(forecast=[30], window=3, lags=10)
        for days in 3, 4, 5:
            nights.night(days, SYMBOLS)
        shutil.copytree(tmp_path, kept_copy)
    nights.set(forecast=[30], window=3, lags=10, keep=30)
    return nights


def forecasts(nights):
    return wismc_dist.refit_history(nights.out, forecasts=True)[["run", "symbol", "time", "var_99"]]


def resaved(content):
    """As a spreadsheet saves a table, or Notepad a text."""
    if not content.startswith((b"run,", b"symbol,")):
        return b"\xef\xbb\xbf" + content.replace(b"\n", b"\r\n")
    table = pd.read_csv(io.BytesIO(content)).replace(r"^(\d{4})-(\d\d)-(\d\d)(T.*)?$", r"\3.\2.\1", regex=True)
    return table.to_csv(sep=";", decimal=",", index=False).encode()


DAMAGES = {
    "delete": lambda file: file.unlink(),
    "empty": lambda file: file.write_bytes(b""),
    "cut": lambda file: file.write_bytes((content := file.read_bytes())[: len(content) * 2 // 3]),
    "re-save": lambda file: file.write_bytes(resaved(file.read_bytes())),
}


@pytest.mark.slow
@pytest.mark.parametrize("part", range(PARTS))
def test_any_damage_to_any_file_is_recovered_from(folder, client, tmp_path, part):
    chance, out = random.Random(part), folder.out
    kept, published, fits = folder.runs(), forecasts(folder), wismc_dist.refit_history(out)
    for file in folder.inbox.iterdir():  # so that the folder alone has the earlier days
        file.unlink()
    for symbol in SYMBOLS:
        folder.deliver(symbol, 5, 6)
    saved = shutil.copytree(out, tmp_path / "saved")
    files = sorted(file.relative_to(saved) for file in saved.rglob("*") if file.is_file())
    assert len(files) > 150
    for file in files[part::PARTS]:
        for damage in DAMAGES if len(file.parts) == 1 else [chance.choice(list(DAMAGES))]:
            shutil.rmtree(out)
            shutil.copytree(saved, out)
            DAMAGES[damage](out / file)
            days = chance.choice([5, 6])  # a night with nothing new, or one with a new day
            run, case = wismc_dist.refit(folder.job, client=client, as_of=DATES[days - 1]), f"{damage} {file}, {days}"
            assert (run.symbols, run.failures) == (list(SYMBOLS), {}), case
            assert {(own["days"], own["last"][:10]) for own in run.summary()["symbols"]} == {(3, DATES[days - 1])}, case
            assert set(kept) <= set(folder.runs()), case
            assert forecasts(folder)[: len(published)].equals(published), case
            assert wismc_dist.refit_history(out)[: len(fits)].equals(fits), case
            assert wismc_dist.open_run(out).path == run.path, case
            assert len(run.fit("NA").forecast()) == 1, case
            for export in out / "forecast_history.csv", out / "history.csv", f"{run.path}/forecasts.csv":
                assert set(pd.read_csv(export, dtype=str, keep_default_na=False)["symbol"]) == set(SYMBOLS), case


@pytest.mark.parametrize("change", ["delete", "point back", "rename", "move the history away", "delete the store"])
def test_the_next_night_loses_nothing(folder, change):
    out, (older, latest), published = folder.out, folder.runs(), forecasts(folder)
    if change == "delete":
        (out / "latest.json").unlink()
        assert "Run the refit again" in folder.wismc("forecast", out).err
    elif change == "point back":
        (out / "latest.json").write_text(json.dumps({"run": older}))
    elif change == "rename":
        (out / latest).rename(out / (latest := f"{latest}-kept"))
    elif change == "move the history away":
        (out / "history.csv").unlink()
    else:
        shutil.rmtree(out / "history.zarr")
    folder.night(6, SYMBOLS)
    assert folder.runs() == [older, latest, "2024-01-09_0004"]
    assert forecasts(folder)[:6].equals(published)
    assert published["symbol"].tolist() == [*SYMBOLS] * 3
    assert wismc_dist.refit_history(out)["symbol"].tolist() == [*SYMBOLS] * 4


@pytest.mark.parametrize("name", ["history.csv", "forecast_history.csv"])
def test_with_no_store_a_changed_file_is_refused_and_moving_it_away_keeps_the_runs(folder, name):
    shutil.rmtree(folder.out / "history.zarr")
    file, kept = folder.out / name, folder.runs()
    whole = file.read_bytes()
    for changed in (
        b"",
        whole[:-9],
        resaved(whole),
        whole.replace(b"00700", b"700"),
        whole.replace(b"2024-01-08", b"1/8"),
    ):
        file.write_bytes(changed)
        assert f"{file} is not as a refit wrote it" in folder.refit(2, DATES[4]).err
    file.unlink()
    folder.night(6, SYMBOLS)
    assert folder.runs()[:2] == kept
    assert set(kept) <= set(pd.read_csv(file)["run"])


def test_an_export_that_is_held_open_does_not_fail_the_night(folder, monkeypatch):
    write = Location.write

    def refusing(place, data):
        if place.name == "history.csv":
            with place.access("write"):
                raise PermissionError(13, "Permission denied")
        write(place, data)

    monkeypatch.setattr(Location, "write", refusing)
    assert "An export is out of date" in folder.night(6, SYMBOLS).err
    assert len(wismc_dist.refit_history(folder.out)) == 8
