"""The MAPE of the paths that a finished model simulates, whatever its cells were chosen by."""

import numpy as np

from wismc_dist.calibration.tasks.scorers import PathScorer
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.jobs.settings import Settings
from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.mape import Score, Target
from wismc_dist.model.joint.couplings import PaperCoupling
from wismc_dist.model.joint.margin import RevertingSeries
from wismc_dist.model.streams import generator, stream
from wismc_dist.runs.analysis import PathsScore
from wismc_dist.runs.store import SymbolStore

_PATHS, _WHOLE_PATHS = 64, 8  # of a margin in the lanes, and of both series where the coupling changes them


def paths_scores(model: SymbolModel, store: SymbolStore, settings: Settings) -> dict[str, PathsScore]:
    """Score each series' paths against its raw ACF."""
    whole = _whole_acfs(model, settings) if isinstance(model.process, PaperCoupling) else None
    scores: dict[str, PathsScore] = {}
    for at, (series, chain) in enumerate(model.chains.items()):
        result = store.fit(series).result
        if result.score == "paths" and result.target == "raw":
            scores[series] = {"mape_paths": result.mape, "mape_paths_se": result.mape_se}
            continue
        acfs = _margin_acfs(model, series, settings) if whole is None else whole[:, at]
        score = Score.of(acfs, Target.of(chain.indexed.data.series, settings.lags, settings.power))
        scores[series] = {"mape_paths": score.mape, "mape_paths_se": score.error}
    return scores


def _margin_acfs(model: SymbolModel, series: str, settings: Settings) -> Floats:
    chain = model.chains[series]
    reverting = RevertingSeries(chain.indexed.data, model.joint.parameters.reversion[series])
    streams = [stream(settings.seed, model.symbol, series, "paths", number) for number in range(_PATHS)]
    return PathScorer(reverting, settings.power, of_states=False, lags=settings.lags).acfs([(chain, streams)])


def _whole_acfs(model: SymbolModel, settings: Settings) -> Floats:
    """Return ``[path, series, lag]``."""
    process, random = model.process, generator(settings.seed, model.symbol, "paths")
    paths = (process.simulate(process.long_run(random), model.summary.fitted, random) for _ in range(_WHOLE_PATHS))
    sizes = (np.abs(path.values[:, 0]) ** settings.power for path in paths)
    return np.array([[autocorrelation(own, settings.lags) for own in both] for both in sizes])
