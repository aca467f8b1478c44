import time

import pytest

from wismc_dist import LockedError
from wismc_dist.storage.location import Location
from wismc_dist.storage.lock import LEASE_SECONDS, is_locked, locked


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
