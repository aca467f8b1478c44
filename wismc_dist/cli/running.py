"""How a command that works on a finished run uses a cluster."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wismc_dist.runtime.graph import Flow
    from wismc_dist.storage.location import Location


def run_on_cluster(
    flows: Iterable["Flow"],
    title: str,
    work: float,
    options: dict[str, Any],
    record: "Location",
    folder: "Location | None" = None,
) -> list[Any]:
    """Run flows where the flags say, on workers that can read a record and write to a folder. Return the results."""
    from wismc_dist.jobs.validation import validated
    from wismc_dist.runtime.checks import WorkerAccess
    from wismc_dist.runtime.cluster import connect
    from wismc_dist.runtime.graph import run_flows
    from wismc_dist.runtime.options import Placement
    from wismc_dist.runtime.progress import progress_display

    placement = validated(Placement, options)
    with connect(placement) as client, progress_display(title, work) as progress:
        return list(run_flows(client, flows, progress, placement.wait, WorkerAccess((record,), folder)))
