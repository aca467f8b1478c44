"""Stores on servers that refuse, fail, or differ from Amazon's."""

import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import wismc_dist
from tests.storage.servers import s3_proxy, sftp_server
from wismc_dist.errors import LockedError, StoreError
from wismc_dist.market.reading.folders import expand
from wismc_dist.storage.location import Location
from wismc_dist.storage.lock import locked

pytestmark = pytest.mark.slow


def test_a_name_is_never_a_glob_and_a_refused_delete_is_an_error(s3):
    bucket = Location.of("s3://bucket", s3)
    for name in "n[1]/run/a", "n[1]/b", "n1/run/a", "n[1]0/a":
        (bucket / name).write("kept")
    (bucket / "n[1]").remove()
    assert bucket.files() == ["n1/run/a", "n[1]0/a"]

    def refuse(request):
        return (403, "AccessDenied") if request.command == "DELETE" else None

    with s3_proxy(s3, refuse) as options, pytest.raises(StoreError, match="Cannot delete s3://bucket/n1"):
        Location.of("s3://bucket/n1", options).remove()


@pytest.mark.parametrize("pattern", ["in", "in/*/*.csv"])
def test_a_prefix_that_fails_is_no_empty_folder(s3, pattern):
    for name in "a/A.csv", "b/B.csv":
        Location.of(f"s3://bucket/in/{name}", s3).write("bars")
    assert [file.name for file in expand(Location.of(f"s3://bucket/{pattern}", s3))] == ["A.csv", "B.csv"]

    def fail(request):
        return (503, "ServiceUnavailable") if "in%2Fb" in request.path or "in/b" in request.path else None

    with s3_proxy(s3, fail) as options, pytest.raises(StoreError, match="Cannot list s3://bucket/in/b"):
        expand(Location.of(f"s3://bucket/{pattern}", options))


def test_a_stopped_upload_publishes_nothing_and_a_csv_can_be_replaced(s3, processes, finished):
    env = {
        "AWS_ENDPOINT_URL": s3["endpoint_url"],
        "AWS_ACCESS_KEY_ID": s3["key"],
        "AWS_SECRET_ACCESS_KEY": s3["secret"],
    }
    command, file = (
        ["simulate", finished.path, "--out", "s3://bucket/paths.csv"],
        Location.of("s3://bucket/paths.csv", s3),
    )
    for bars in 5, 7:
        processes.finish(*command, "--bars", bars, env=env)

    def stop(request):
        if "partNumber=1" in request.path and stopped.poll() is None:
            stopped.terminate()
            time.sleep(3)

    with s3_proxy(s3, stop) as options:
        stopped = processes.wismc(*command, "--bars=1500000", env=env | {"AWS_ENDPOINT_URL": options["endpoint_url"]})
        assert stopped.wait(120) == 130
    assert file.read().count(b"\n") == 8


def ignoring(request):
    del request.headers["If-None-Match"]


@pytest.mark.parametrize(
    "server", [ignoring, (412, "PreconditionFailed"), (501, "NotImplemented")], ids=["ignores", "412", "501"]
)
def test_a_lease_needs_no_conditional_write(s3, server):
    def fault(request):
        return (server(request) if callable(server) else server) if "If-None-Match" in request.headers else None

    with s3_proxy(s3, fault) as options:
        folder, inside, most = Location.of("s3://bucket/run", options), [], []
        (folder / ".lock").write_json({"id": "killed", "host": "elsewhere", "pid": 1, "renewed": 0})

        def enter(_):
            try:
                with locked(folder):
                    inside.append(1)
                    time.sleep(0.3)
                    most.append(len(inside))
                    inside.pop()
            except LockedError:
                pass

        with ThreadPoolExecutor(3) as pool:
            list(pool.map(enter, range(12)))
        assert set(most) == {1}
        assert folder.files() == []


@pytest.mark.filterwarnings("ignore::UserWarning")  # asyncssh imports ciphers that are on their way out
def test_sftp_holds_inputs_and_runs(client, small, stock, finished, tmp_path):
    (tmp_path / "bars" / "deep").mkdir(parents=True)
    stock.to_csv(tmp_path / "bars" / "deep" / "AAA.csv", index=False)
    storage = {"look_for_keys": False, "allow_agent": False, "host_key_policy": "auto_add"}
    with sftp_server(tmp_path) as url:
        assert [file.url for file in expand(Location.of(f"{url}/bars/*/*.csv", storage))] == [
            f"{url}/bars/deep/AAA.csv"
        ]
        run = wismc_dist.calibrate(f"{url}/bars", f"{url}/run", client=client, storage=storage, **small)
        pd.testing.assert_frame_equal(run.best, finished.best)
    assert not any(b"dummy-password" in file.read_bytes() for file in tmp_path.rglob("*") if file.is_file())
    assert sorted(path.name for path in (tmp_path / "run").glob(".*")) == []
