"""When the WISMC's VaRs were exceeded: the dated list, the traffic lights, and the tests over all symbols."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from wismc_dist.evaluation import forecast_tests
from wismc_dist.evaluation.coverage import UPPER
from wismc_dist.evaluation.traffic_light import CONFIDENCE, TrafficLight, traffic_lights
from wismc_dist.model.arrays import Flags, Floats

POSITIONS = {"long": ("", -1), "short": (UPPER, 1)}  # the prefix of its VaR, and the sign that makes a return its loss
_SECONDS_A_DAY = 86_400


class VarException(NamedTuple):
    """One loss beyond one VaR."""

    date: str  # on which the outcome ended
    position: str
    confidence: float
    log_return: float
    var: float
    es: float
    forecast_time: str  # on the market's clock
    counted: bool  # whether it is among the outcomes that do not overlap, which the tests count


class Month(NamedTuple):
    """The outcomes that ended in one month."""

    month: str  # such as "2020-03"
    exceptions: int
    outcomes: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Track:
    """One VaR's outcomes that do not overlap."""

    position: str
    confidence: float
    dates: np.ndarray  # on which they ended
    exceeded: Flags

    @classmethod
    def joined(cls, tracks: Sequence["Track"]) -> "Track":
        """Put the same VaR's outcomes of several symbols together."""
        return cls(
            position=tracks[0].position,
            confidence=tracks[0].confidence,
            dates=np.concatenate([track.dates for track in tracks]),
            exceeded=np.concatenate([track.exceeded for track in tracks]),
        )

    @property
    def worst_month(self) -> Month | None:
        """The first month with the most exceptions, if there are any."""
        months, own, outcomes = np.unique(self.dates.astype("M8[M]"), return_inverse=True, return_counts=True)
        exceptions = np.bincount(own[self.exceeded], minlength=len(months))
        worst = exceptions.argmax()
        return Month(str(months[worst]), int(exceptions[worst]), int(outcomes[worst])) if exceptions.any() else None

    def recorded(self) -> dict[str, object]:
        """Return the worst month as JSON."""
        month = self.worst_month._asdict() if self.worst_month else dict.fromkeys(Month._fields)
        return {"position": self.position, "confidence": self.confidence, **month}


class VarSeries(NamedTuple):
    """One VaR of both positions with each outcome, to chart."""

    confidence: float
    dates: np.ndarray
    log_return: Floats
    long: Floats
    short: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class ExceptionLog:
    """One symbol's exceptions."""

    exceptions: list[VarException]  # by date
    tracks: list[Track]
    days: int  # the whole trading days in a horizon
    straddles: bool  # whether two symbols' outcomes of a day or more may overlap in part
    series: VarSeries | None  # if the horizon is a day or more

    @classmethod
    def of(
        cls, own: Mapping[str, np.ndarray], counted: Flags, levels: Mapping[str, float], days: int
    ) -> "ExceptionLog":
        """Go through some forecasts that have an outcome, of which the ``counted`` ones do not overlap."""
        tracks, exceptions = [], list[VarException]()
        for name, level in levels.items():
            for position, (prefix, sign) in POSITIONS.items():
                exceeded = sign * own["log_return"] > own[f"{prefix}var_{name}"]
                dates = own["date"][counted]
                tracks.append(Track(position=position, confidence=level, dates=dates, exceeded=exceeded[counted]))
                exceptions += (
                    VarException(
                        date=str(own["date"][row]),
                        position=position,
                        confidence=level,
                        log_return=float(own["log_return"][row]),
                        var=float(own[f"{prefix}var_{name}"][row]),
                        es=float(own[f"{prefix}es_{name}"][row]),
                        forecast_time=str(np.datetime64(round(own["clock"][row] * _SECONDS_A_DAY), "s")),
                        counted=bool(counted[row]),
                    )
                    for row in np.flatnonzero(exceeded)
                )
        shown = next(name for name, level in levels.items() if level == main_confidence([*levels.values()]))
        series = VarSeries(
            confidence=levels[shown],
            dates=own["date"],
            log_return=own["log_return"],
            long=own[f"var_{shown}"],
            short=own[f"{UPPER}var_{shown}"],
        )
        return cls(
            exceptions=sorted(exceptions, key=lambda row: (row.date, row.forecast_time, row.confidence)),
            tracks=tracks,
            days=days,
            straddles=days > 1 or (days == 1 and "closes" not in own),
            series=series if days else None,
        )

    @property
    def confidence(self) -> float:
        """The confidence of the VaR to show where there is room for one."""
        return main_confidence([track.confidence for track in self.tracks])

    @property
    def lights(self) -> list[TrafficLight]:
        """The traffic lights, if there is a 99% VaR over a day or more. Within a day, 250 outcomes are no year."""
        judged = (track for track in self.tracks if track.confidence == CONFIDENCE and self.days)
        return [light for track in judged for light in traffic_lights(track.position, track.exceeded, track.dates)]

    def recorded(self) -> dict[str, object]:
        """Return the log as JSON."""
        return {
            "traffic_lights": [light.recorded() for light in self.lights],
            "worst_months": [track.recorded() for track in self.tracks],
            "exceptions": [row._asdict() for row in self.exceptions],
        }


def main_confidence(levels: Sequence[float]) -> float:
    """Choose Basel's confidence, or else the highest."""
    return CONFIDENCE if CONFIDENCE in levels else max(levels)


@dataclass(frozen=True, kw_only=True)
class PooledRow:
    """One VaR's exceptions over all the symbols."""

    position: str
    confidence: float
    outcomes: int
    exceptions: int
    rate: float
    dispersion: float  # the variance of the count, over what independent exceptions would give
    p: float | None  # of so many exceptions to a VaR that is right
    worst_month: Month | None

    @property
    def too_often(self) -> bool:
        """Whether chance does not explain so many."""
        return forecast_tests.rejects(self.p)

    def recorded(self) -> dict[str, object]:
        """Return the row as JSON."""
        month, exceptions, outcomes = self.worst_month or (None, None, None)
        return asdict(self) | {"worst_month": month, "its_exceptions": exceptions, "its_outcomes": outcomes}


def pooled(logs: Sequence[ExceptionLog]) -> Iterator[PooledRow]:
    """Test each VaR on the daily counts of all symbols. A horizon of several days is counted over periods as long."""
    straddles = any(log.straddles for log in logs)
    span = -(-7 * max(log.days for log in logs) // 5) if straddles else 1  # in calendar days
    for track in map(Track.joined, zip(*(log.tracks for log in logs), strict=True)):
        period = np.unique(track.dates.astype(np.int64) // span, return_inverse=True)[1]
        exceptions = np.bincount(period, track.exceeded).astype(float)
        outcomes = np.bincount(period).astype(float)
        dispersion = forecast_tests.dispersion_of(exceptions, outcomes, straddles)
        yield PooledRow(
            position=track.position,
            confidence=track.confidence,
            outcomes=len(period),
            exceptions=int(track.exceeded.sum()),
            rate=float(track.exceeded.mean()),
            dispersion=dispersion,
            p=forecast_tests.pooled_rate(exceptions, outcomes, 1 - track.confidence, dispersion),
            worst_month=track.worst_month,
        )
