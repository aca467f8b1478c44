"""What joins a symbol's chains into one process: each one's reversion, and the copula if there are two."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from wismc_dist.model.joint.copulas import Copula
from wismc_dist.model.joint.couplings import Coupling
from wismc_dist.model.joint.reversion import Reversion


class RankedCopula(NamedTuple):
    """A family at its likeliest parameter."""

    copula: Copula
    gain: float  # in log-likelihood, over independence

    def recorded(self) -> dict[str, str | float | None]:
        """Return the fields as JSON."""
        return asdict(self.copula) | {"parameter": self.copula.parameter, "gain": self.gain}


class CopulaStart(NamedTuple):
    """Where an earlier fit's search for the copula ended, so that the next can begin there."""

    family: str
    tau: float
    slope: float


@dataclass(frozen=True)
class Dependence:
    """How volume depends on returns, and what was found on the way there."""

    coupling: Coupling
    copula: Copula
    slope: float | None  # of the simulated correlation in tau; format 1 has none
    ranking: tuple[RankedCopula, ...]  # best first
    pooled: Mapping[str, list[int]]  # by what is counted: the observations in cells that back off, and all of them

    @property
    def start(self) -> CopulaStart | None:
        """Where the next fit may start."""
        return None if self.slope is None else CopulaStart(self.copula.family, self.copula.tau, self.slope)


@dataclass(frozen=True)
class JointParameters:
    """With the chains, these make the process that is simulated."""

    reversion: Mapping[str, Reversion]  # by series
    dependence: Dependence | None = None  # none for one series

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> "JointParameters":
        """Read what `recorded` gave."""
        reversion = {series: Reversion.parse(own) for series, own in stored["reversion"].items()}
        if "copula" not in stored:
            return cls(reversion)
        ranking = (
            RankedCopula(Copula(row["family"], row["tau"], row["freedom"]), row["gain"]) for row in stored["ranking"]
        )
        dependence = Dependence(
            coupling=stored["coupling"],
            copula=Copula(**stored["copula"]),
            slope=stored.get("slope"),
            ranking=tuple(ranking),
            pooled=stored["pooled"],
        )
        return cls(reversion, dependence)

    def recorded(self) -> dict[str, Any]:
        """Return the fields as JSON."""
        reversion = {series: own.recorded() for series, own in self.reversion.items()}
        if not (dependence := self.dependence):
            return {"reversion": reversion}
        return {
            "reversion": reversion,
            "coupling": dependence.coupling,
            "copula": asdict(dependence.copula),
            "slope": dependence.slope,
            "parameter": dependence.copula.parameter,
            "ranking": [ranked.recorded() for ranked in dependence.ranking],
            "pooled": dependence.pooled,
        }
