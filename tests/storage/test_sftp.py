"""Logins and stamps on an SFTP server."""

import os
import time

import pytest

from tests.storage.servers import sftp_server
from wismc_dist.errors import StoreError
from wismc_dist.storage.location import Location
from wismc_dist.storage.stamps import stamps_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]  # of asyncssh's old ciphers
STORAGE = {"look_for_keys": False, "allow_agent": False, "host_key_policy": "auto_add"}


def test_many_files_are_stamped_with_one_login(tmp_path):
    for size in range(40):
        (tmp_path / str(size)).write_text("x" * size)
    logins = []
    with sftp_server(tmp_path, logins.append) as url:
        stamps = stamps_of([Location.of(f"{url}/{size}", STORAGE) for size in range(40)])
    assert [stamp.size for stamp in stamps] == [*range(40)]
    assert len(logins) == 1


@pytest.mark.parametrize(("age", "settled"), [(0, False), (60, False), (-3600, False), (3600, True)])
def test_a_time_is_trusted_only_once_no_rewrite_can_share_it(tmp_path, age, settled):
    (tmp_path / "file").write_text("bars")
    os.utime(tmp_path / "file", (time.time() - age,) * 2)
    with sftp_server(tmp_path) as url:
        assert stamps_of([Location.of(f"{url}/file", STORAGE)])[0].settled == settled


def test_a_dropped_login_is_tried_again_and_a_wrong_password_is_not(tmp_path):
    (tmp_path / "file").write_text("bars")
    logins = []

    def drop_the_first(connection):
        logins.append(connection)
        if len(logins) == 1:
            connection.abort()

    with sftp_server(tmp_path, drop_the_first) as url:
        assert Location.of(f"{url}/file", STORAGE).read() == b"bars"
        with pytest.raises(StoreError, match="Authentication failed"):
            Location.of(f"{url.replace('dummy-', 'wrong-')}/file", STORAGE).read()
    assert len(logins) == 3


def test_an_abandoned_upload_is_cleared(tmp_path):
    (tmp_path / "out").mkdir()
    (partial := tmp_path / "out" / f".{'a' * 32}.partial").touch()
    os.utime(partial, (time.time() - 2 * 86_400,) * 2)
    with sftp_server(tmp_path) as url:
        Location.of(f"{url}/out/file", STORAGE).write("new")
    assert os.listdir(tmp_path / "out") == ["file"]
