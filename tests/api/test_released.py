"""A program written against a release keeps working.

``released.txt`` holds the names, members, parameters, flags and job keys of the releases so far. Add the lines of a
new release to it, and never change or remove one.
"""

import re
from pathlib import Path

from tests.api.surface import surface

RELEASED = (Path(__file__).parent / "released.txt").read_text().splitlines()
NOW = surface()


def still_there(line):
    if line.endswith(" required"):  # it may have gained a default
        return any(now == line or now.startswith(line.removesuffix("required") + "= ") for now in NOW)
    return line in NOW


def test_nothing_released_has_gone_or_changed():
    assert len(RELEASED) > 300
    assert [line for line in RELEASED if not still_there(line)] == []


def test_nothing_released_has_gained_a_required_argument():
    def owner(line):
        return re.match(r"wismc \w+|[\w.]+", line)[0]

    owners = set(map(owner, RELEASED))
    assert [line for line in NOW if line.endswith(" required") and owner(line) in owners and line not in RELEASED] == []
