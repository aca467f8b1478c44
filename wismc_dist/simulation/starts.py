"""Where simulated paths start: in the model's long-run behaviour, or at the end of its data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.model.compiled.path_tables import PathState
from wismc_dist.model.joint.couplings import Context
from wismc_dist.model.seasons.simulation import DayPathState

Start = Literal["long-run", "end"]


def context_at_end(model: SymbolModel, paths: int) -> Context:
    """Return where the chains stand at the end of the data, once for each path."""
    context = [chain.take(np.full(paths, -1)) for chain in model.history]
    if "volume" in model.chains and (volume := model.summary.volume):
        if model.seasonal:
            excess = model.correction.simulated_level(model.last_memory.residual[0])
        else:
            excess = np.log(volume.last / volume.typical)
        context[-1] = replace(context[-1], excess=np.full(paths, excess))
    return tuple(context)


def start_chains(model: SymbolModel, start: Start, random: np.random.Generator, paths: int = 1) -> PathState:
    """Set paths of the chains alone at the end of the data, or one path in the long run."""
    if start == "long-run":
        return model.process.long_run(random)
    return model.process.start(context_at_end(model, paths), random)


def start_days(model: SymbolModel, start: Start, random: np.random.Generator, paths: int = 1) -> DayPathState:
    """Set paths of whole days at the end of the data, or one path in the long run."""
    if start == "long-run":
        return model.day_process.long_run(random)
    return DayPathState(start_chains(model, start, random, paths), model.last_memory.repeated(paths))


def start_each_path(model: SymbolModel, start: Start, randoms: Sequence[np.random.Generator]) -> DayPathState:
    """Set a path of whole days for each generator."""
    if start == "long-run":
        return model.day_process.long_run(*randoms)
    chains = PathState.joined(start_chains(model, start, random) for random in randoms)
    return DayPathState(chains, model.last_memory.repeated(len(randoms)))
