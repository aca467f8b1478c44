"""Whether a model's VaR and ES held, in both tails, on outcomes that do not overlap.

An *exception* is a loss beyond the VaR. Stored and released tables count them under ``breaks``.
"""

from dataclasses import asdict, dataclass

from wismc_dist.evaluation import forecast_tests
from wismc_dist.evaluation.forecast_tests import rejects
from wismc_dist.model.arrays import Floats

UPPER = "upper_"  # begins the names of the upper tail's columns
_FEWEST_EXPECTED = 5  # exceptions, below which passing the tests says little


@dataclass(frozen=True, kw_only=True)
class Tail:
    """The exceptions on one side, and the tests of them."""

    exceptions: int
    rate: float  # exceptions over outcomes
    kupiec_p: float | None  # of the rate being 1 - confidence
    christoffersen_p: float | None  # of the exceptions being independent
    loss_over_es: float | None  # the mean over the exceptions
    es_p: float | None  # of the ES being right
    realised_over_es: float | None  # what that tests: the ES that all the outcomes show, over the forecast one

    @classmethod
    def of(cls, loss: Floats, *, var: Floats, es: Floats, chance: float) -> "Tail":
        """Judge a VaR that should be exceeded with some chance, and its ES."""
        exceptions = loss > var
        ratios = loss[exceptions & (es > 0)] / es[exceptions & (es > 0)]
        return cls(
            exceptions=int(exceptions.sum()),
            rate=float(exceptions.mean()),
            kupiec_p=forecast_tests.kupiec(exceptions, chance),
            christoffersen_p=forecast_tests.christoffersen(exceptions),
            loss_over_es=float(ratios.mean()) if len(ratios) else None,
            es_p=forecast_tests.shortfall_test(loss, var, es, chance),
            realised_over_es=forecast_tests.realised_over_es(loss, var, es, chance),
        )

    def recorded(self, prefix: str = "") -> dict[str, object]:
        """Return the tail as JSON, with the exceptions under their released name."""
        return {prefix + ("breaks" if name == "exceptions" else name): value for name, value in asdict(self).items()}


@dataclass(frozen=True, kw_only=True)
class CoverageRow:
    """One model's VaR and ES at one confidence."""

    model: str
    confidence: float
    outcomes: int
    lower: Tail  # the falls, on which a long position loses
    upper: Tail  # the rises, on which a short one does

    @property
    def verdict(self) -> list[str]:
        """A sentence on each tail."""
        name = f"{100 * self.confidence:g}% VaR"
        return [self._in_words(self.lower, name), self._in_words(self.upper, f"{name} of a short position")]

    def recorded(self) -> dict[str, object]:
        """Return the row as JSON."""
        keys = {"model": self.model, "confidence": self.confidence, "outcomes": self.outcomes}
        return keys | self.lower.recorded() | self.upper.recorded(UPPER)

    def _in_words(self, tail: Tail, name: str) -> str:
        chance = 1 - self.confidence
        if rejects(tail.kupiec_p):
            judged = "too often" if tail.rate > chance else "too seldom"
        elif chance * self.outcomes >= _FEWEST_EXPECTED:
            judged = "about as often as they should"
        else:
            judged = "too few outcomes to judge that rate"
        count = f"in {tail.exceptions:,} of {self.outcomes:,} outcomes ({tail.rate:.1%})"
        sentences = [f"Exceptions to the {name} came {count}: {judged}."]
        if rejects(tail.christoffersen_p):
            sentences.append("They did not come independently.")
        if rejects(tail.es_p) and (ratio := tail.realised_over_es) is not None:
            sentences.append(f"The ES is too {'low' if ratio > 1 else 'high'}: the outcomes show {ratio:.2f} times it.")
        return " ".join(sentences)
