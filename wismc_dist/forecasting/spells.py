"""Alarms that go on for a while, which are described once however their bars arrive."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags

_OVER_AFTER = 200  # silent bars


class Spell(NamedTuple):
    """A time in which one alarm keeps going off. It is over once the alarm has been silent for long."""

    warning: str = ""  # about the bar at which it began
    silent_for: int = _OVER_AFTER  # bars

    def through(self, alarms: Flags, describe: Callable[[int], str]) -> tuple["Spell", list[str]]:
        """Return the spell after some more bars, and a warning for each spell that has an alarm among them."""
        rows = np.flatnonzero(alarms)
        if not len(rows):
            return self._replace(silent_for=self.silent_for + len(alarms)), []
        begins = np.diff(rows, prepend=-1 - self.silent_for) > _OVER_AFTER
        warnings = [] if begins[0] else [self.warning]
        warnings += map(describe, rows[begins].tolist())
        return Spell(warnings[-1], silent_for=len(alarms) - 1 - int(rows[-1])), warnings
