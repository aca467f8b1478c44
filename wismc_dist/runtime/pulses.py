"""Noticing a worker that has frozen, and going on without it. Dask itself would wait for five to ten minutes.

A worker sends heartbeats from its event loop, whatever its tasks do, unless one of them holds the GIL. So before a
silent worker is given up, its nanny is asked whether it is computing.
"""

import asyncio
import logging
import threading
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import psutil

if TYPE_CHECKING:
    from distributed import Client, Nanny

logger = logging.getLogger(__name__)
SILENT_SECONDS, FROZEN_SECONDS = 15.0, 40.0
_LONGEST_STEP = 5.0  # seconds; a longer gap between looks may be a pause of the client's or the scheduler's own
_NANNY_SECONDS = 10.0
_SAMPLE_SECONDS, _BUSY_PERCENT = 2.0, 1.0


@dataclass
class _Pulse:
    last_seen: float  # by the scheduler's clock, so it is only compared with itself
    silence: float = 0.0  # seconds
    inquiry: threading.Thread | None = None
    beyond_help: bool = False  # frozen, with no nanny to restart it
    dropped: bool = False


@dataclass
class Pulses:
    """The heartbeats of a cluster's workers."""

    client: "Client"
    _pulses: dict[str, _Pulse] = field(default_factory=dict)

    @property
    def silent(self) -> set[str]:
        """The workers that have missed heartbeats."""
        return {address for address, pulse in self._pulses.items() if pulse.silence >= SILENT_SECONDS}

    @property
    def frozen(self) -> set[str]:
        """The workers that are given up, but still in the cluster."""
        return {address for address, pulse in self._pulses.items() if pulse.beyond_help}

    def take(self, last_seen: Mapping[str, float], elapsed: float) -> None:
        """Note each worker's last heartbeat, some seconds after the previous look, and act on a long silence."""
        before, self._pulses = self._pulses, {}
        for address, seen in last_seen.items():
            if (pulse := before.get(address)) and pulse.last_seen == seen:
                self._pulses[address] = pulse
                self._wait_for(address, pulse, min(elapsed, _LONGEST_STEP))
            else:
                self._pulses[address] = _Pulse(seen)
                if pulse and pulse.silence >= SILENT_SECONDS:
                    logger.info("Worker %s answers again.", address)
        if self._pulses.keys() - self.silent:  # or else the network may be at fault, and no one could take over
            for address in self.frozen:
                self._drop(address, self._pulses[address])

    def _wait_for(self, address: str, pulse: _Pulse, seconds: float) -> None:
        if pulse.silence < SILENT_SECONDS <= pulse.silence + seconds:
            logger.warning("Warning: waiting for worker %s, which has not answered for %g s.", address, SILENT_SECONDS)
        pulse.silence += seconds
        if pulse.silence >= FROZEN_SECONDS and not pulse.inquiry:
            pulse.inquiry = threading.Thread(target=self._inquire, args=(address, pulse), daemon=True)
            pulse.inquiry.start()

    def _inquire(self, address: str, pulse: _Pulse) -> None:
        """Leave a busy worker alone, and have a frozen one restarted if it has a nanny that answers."""
        scheduler: Any = self.client.scheduler
        with suppress(Exception):  # a nanny that is missing, frozen or gone fails in a way of its own
            replies = self.client.run(_is_computing, workers=[address], nanny=True, callback_timeout=_NANNY_SECONDS)
            if self._pulses.get(address) is not pulse:  # it has answered or left meanwhile
                return
            if replies[address]:
                logger.info("Worker %s is silent but computing, so the run waits for it.", address)
                pulse.silence, pulse.inquiry = SILENT_SECONDS, None
                return
            logger.warning("Warning: worker %s is frozen. Restarting it, and running its tasks again.", address)
            self.client.sync(
                scheduler.restart_workers, workers=[address], wait_for_workers=False, stimulus_id=_stimulus()
            )
        pulse.beyond_help = True

    def _drop(self, address: str, pulse: _Pulse) -> None:
        if not pulse.dropped:
            logger.warning("Warning: worker %s is frozen or cut off. Going on without it.", address)
            scheduler: Any = self.client.scheduler
            self.client.sync(scheduler.unregister, address=address, stimulus_id=_stimulus())
            pulse.dropped = True


def _stimulus() -> str:
    return f"wismc-frozen-{uuid.uuid4().hex}"


async def _is_computing(dask_worker: "Nanny") -> bool:
    """Watch a worker's process from its nanny, which Dask passes under this name."""
    return await asyncio.to_thread(psutil.Process(dask_worker.pid).cpu_percent, _SAMPLE_SECONDS) > _BUSY_PERCENT
