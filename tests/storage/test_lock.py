import errno
import os
import time

import pytest

from wismc_dist import LockedError
from wismc_dist.storage.lease import LEASE_SECONDS
from wismc_dist.storage.location import Location
from wismc_dist.storage.lock import is_locked, locked


@pytest.mark.parametrize("scheme", ["", "memory:/"])
def test_a_second_run_is_refused_until_the_first_ends(tmp_path, scheme):
    folder = Location.of(f"{scheme}{tmp_path}")
    with locked(folder):
        assert is_locked(folder)
        with pytest.raises(LockedError), locked(folder):
            pass
    assert not is_locked(folder)


def test_another_hosts_lease_holds_until_it_lapses(tmp_path):
    folder, lease = Location.of(f"memory:/{tmp_path}"), {"id": "a", "host": "elsewhere", "pid": 1}
    (folder / ".lock").write_json(lease | {"renewed": time.time()})
    with pytest.raises(LockedError, match="on elsewhere"), locked(folder):
        pass
    (folder / ".lock").write_json(lease | {"renewed": time.time() - LEASE_SECONDS - 1})
    with locked(folder):
        assert (folder / ".lock").read_json()["id"] != "a"
    assert folder.files() == []


def test_a_disk_with_no_locks_gets_a_lease_that_dies_with_its_holder(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", unsupported)
    with locked(folder := Location.of(tmp_path)):
        lease = (folder / ".lock").read_json()
        assert is_locked(folder)
        with pytest.raises(LockedError), locked(folder):
            pass
    (folder / ".lock").write_json(lease | {"pid": 2**22 + 1})
    with locked(folder):
        pass


def test_a_live_run_is_seen_without_the_right_to_write(tmp_path, monkeypatch):
    def read_only(path, flags, *rest, opening=os.open):
        if flags & (os.O_RDWR | os.O_WRONLY):
            raise PermissionError(errno.EACCES, "Permission denied")
        return opening(path, flags, *rest)

    with locked(folder := Location.of(tmp_path)):
        monkeypatch.setattr(os, "open", read_only)
        assert is_locked(folder)
