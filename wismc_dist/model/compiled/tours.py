"""Joining the real days in another order, into one ring that holds each of them once."""

from wismc_dist.model.arrays import Ints
from wismc_dist.model.compiled.jit import inlined, kernel


@inlined
def _swap_ways_in(successors: Ints, day: int, partner: int) -> None:
    """Let the eve of each of two days lead where the other's eve led."""
    successors[day - 1], successors[partner - 1] = successors[partner - 1], successors[day - 1]


@inlined
def _name_ring(successors: Ints, rings: Ints, day: int, name: int) -> None:
    while rings[day] != name:
        rings[day], day = name, successors[day]


@kernel
def draw_tour(days: Ints, partners: Ints, first: int, successors: Ints, rings: Ints, tour: Ints) -> None:
    """Swap the ways into each day and its partner, and fill the ``tour``. ``successors`` and ``rings`` are scratch.

    Swaps may cut the ring of all days into several. Swapping back between two rings joins them again.
    """
    count = len(tour)
    for day in range(count):
        successors[day], rings[day] = (day + 1) % count, -1
    for pair in range(len(days)):
        _swap_ways_in(successors, days[pair], partners[pair])
    for day in range(count):
        if rings[day] < 0:
            _name_ring(successors, rings, day, day)
    for pair in range(len(days)):
        eve, other_eve = (days[pair] - 1) % count, (partners[pair] - 1) % count
        if rings[eve] != rings[other_eve]:
            _name_ring(successors, rings, other_eve, rings[eve])
            _swap_ways_in(successors, days[pair], partners[pair])
    day = first
    for step in range(count):
        tour[step], day = day, successors[day]
