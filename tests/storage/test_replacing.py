"""What a write keeps of the file that it replaces, and what it clears of writes that were killed."""

import os
import struct
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from wismc_dist.storage.location import Location, scratch_folder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs modes")
WRITER = """
import sys
from wismc_dist.storage.location import Location
with Location.of(sys.argv[1]).writing() as file:
    file.write(b"whole")
    print(flush=True)
    sys.stdin.read()
"""
TWO_DAYS_AGO = (time.time() - 2 * 86_400,) * 2


def mode_of(path):
    return path.stat().st_mode & 0o777


@contextmanager
def writer(place, **env):
    """Yield a process in the middle of a write, which it finishes at the end of the block."""
    command = [sys.executable, "-c", WRITER, str(place)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | env) as process:
        assert process.stdout.readline()
        yield process


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o400, 0o666], ids=oct)
def test_a_file_keeps_its_mode_and_its_partial_file_is_never_more_open(tmp_path, mode):
    (path := tmp_path / "file").write_text("old")
    path.chmod(mode)
    with Location.of(path).writing():
        (partial,) = tmp_path.glob(".*")
        assert not mode_of(partial) & 0o077 & ~mode
    assert mode_of(path) == mode
    Location.of(path).write("new")
    assert (mode_of(path), path.read_text()) == (mode, "new")


def test_a_new_file_follows_the_umask(tmp_path):
    (tmp_path / "plain").touch()
    Location.of(tmp_path / "new").write("new")
    assert mode_of(tmp_path / "new") == mode_of(tmp_path / "plain")


def test_a_group_that_cannot_be_kept_passes_its_rights_to_no_other(tmp_path, monkeypatch):
    def refused(*_):
        raise PermissionError

    def in_another_group(file, fstat=os.fstat):
        found = fstat(file)
        return os.stat_result((*found[:5], found.st_gid + 1, *found[6:]))

    (path := tmp_path / "file").touch(0o640)
    monkeypatch.setattr(os, "fchown", refused)
    monkeypatch.setattr(os, "fstat", in_another_group)
    Location.of(path).write("new")
    assert mode_of(path) == 0o600


def test_a_file_keeps_its_access_list(tmp_path):
    entries = (1, 6, -1), (2, 4, 12345), (4, 0, -1), (16, 4, -1), (32, 0, -1)  # the owner, and one other reader
    access = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    (path := tmp_path / "file").touch()
    try:
        os.setxattr(path, "system.posix_acl_access", access)
    except (AttributeError, OSError):
        pytest.skip("no access lists here")
    Location.of(path).write("new")
    assert os.getxattr(path, "system.posix_acl_access") == access


def test_a_killed_write_is_cleared_and_a_live_one_is_not_however_old(tmp_path, monkeypatch):
    with writer(tmp_path / "live"):
        (live,) = tmp_path.iterdir()
        with writer(tmp_path / "killed") as killed:
            killed.kill()
        monkeypatch.setattr(time, "time", lambda now=time.time: now() + 2 * 86_400)
        Location.of(tmp_path / "later").write("later")
        assert set(tmp_path.iterdir()) == {live, tmp_path / "later"}
    assert (tmp_path / "live").read_text() == "whole"


def test_a_killed_upload_leaves_nothing_on_this_machine_after_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with writer("memory://file", TMPDIR=str(tmp_path)) as killed:
        killed.kill()
    assert any(tmp_path.iterdir())
    with scratch_folder() as first, scratch_folder() as second:
        assert {path.name for path in tmp_path.iterdir()} == {first.name, second.name}
    assert not any(tmp_path.iterdir())


def test_a_partial_file_of_another_host_or_release_goes_after_a_day_and_a_users_file_never(tmp_path):
    old = [f".{'a' * 32}.partial", f".{'0' * 12}-7-{'a' * 32}.partial"]
    fresh = [name.replace("aaaa", "bbbb") for name in old]
    users = [".notes.partial", f"{'a' * 32}.partial", f".{'a' * 32}"]
    for name in old + fresh + users:
        (tmp_path / name).touch()
    for name in old + users:
        os.utime(tmp_path / name, TWO_DAYS_AGO)
    Location.of(tmp_path / "later").write("later")
    assert {path.name for path in tmp_path.iterdir()} == {*fresh, *users, "later"}
