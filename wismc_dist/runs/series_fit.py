"""A series' ``fit-…`` record: the chosen cell, its model, and the search that found it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal, NotRequired, TypedDict

from wismc_dist.evaluation.fit_result import FitResult
from wismc_dist.jobs.settings import Cell
from wismc_dist.market.sessions.shaping import Shaping

CellStatus = Literal["best", "tie", "beaten", "dropped"]  # a race drops a cell before it has all its replications


class StoredSettings(TypedDict):
    """The settings that are read by name. The record holds all of `Settings`."""

    decay: list[float]  # the grid's own, without those that a race added
    levels: list[int]
    power: int  # the ACF is that of |x| to this power
    epsilon: NotRequired[float | None]
    seasonal: NotRequired[bool | None]  # absent in format 1


class KernelSketch(TypedDict):
    """As much of a kernel as the report draws."""

    bins: list[int]  # each state's signed distance from the central one
    jumps: list[list[float]]  # [from, to]: where a sojourn ends, over all levels
    survival: dict[str, list[float]]  # by index level: the chance that the central state outlasts 0, 1, ... bars


@dataclass(frozen=True, kw_only=True)
class ScoredCell:
    """A cell with its MAPE, in percent."""

    states: int
    decay: float
    levels: int
    mape: float
    mape_se: float

    @property
    def cell(self) -> Cell:
        """The point of the grid."""
        return Cell(states=self.states, decay=self.decay, levels=self.levels)


@dataclass(frozen=True, kw_only=True)
class GridRow(ScoredCell):
    """A cell that the search tried."""

    replications: int
    status: CellStatus
    states_used: int
    levels_used: int


@dataclass(frozen=True, kw_only=True)
class AcfCurves:
    """The ACFs of the data and of the chosen cell, from lag 1."""

    band: float  # a real ACF within plus or minus this may be noise
    real: list[float]
    model: list[float]  # the mean over fresh replications
    low: list[float]  # 95% of those replications lie between low and high
    high: list[float]
    held_out: list[float] | None = None

    def recorded(self) -> dict[str, float | list[float]]:
        """Return the curves that there are, as JSON."""
        return {name: curve for name, curve in asdict(self).items() if curve is not None}


@dataclass(frozen=True, kw_only=True)
class SeriesFit:
    """All that the calibration of one series leaves."""

    settings: StoredSettings
    result: FitResult
    model: dict[str, Any]  # for `Chain.parse`
    acf: AcfCurves
    kernel: KernelSketch
    grid: list[GridRow]
    walked: bool  # whether the search began at an earlier fit's cells, and so tried only part of the grid
    finalists: list[ScoredCell]  # of a seasonal model's chains: each number of states' best cell, scored by its paths
    mape_when_chosen: float | None = None  # if an earlier fit's cell was kept with no search: its MAPE at the last one
    earlier_verdict: str | None = None  # that of the fit before, which stands until the evidence is against it

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> "SeriesFit":
        """Read what `recorded` gave."""
        return cls(
            settings=stored["settings"],
            result=FitResult.parse(stored["result"]),
            model=stored["model"],
            acf=AcfCurves(**stored["acf"]),
            kernel=stored["kernel"],
            grid=[GridRow(**row) for row in stored["grid"]],
            walked=stored.get("walked", False),
            finalists=[ScoredCell(**row) for row in stored.get("finalists", ())],
            mape_when_chosen=stored.get("mape_when_chosen"),
            earlier_verdict=stored.get("earlier_verdict"),
        )

    def recorded(self) -> dict[str, object]:
        """Return the record's attributes."""
        record: dict[str, object] = {
            "settings": self.settings,
            "result": self.result.recorded(),
            "model": self.model,
            "acf": self.acf.recorded(),
            "kernel": self.kernel,
            "grid": [asdict(row) for row in self.grid],
        }
        if self.walked:
            record["walked"] = True
        if self.finalists:
            record["finalists"] = [asdict(row) for row in self.finalists]
        if self.mape_when_chosen is not None:
            record["mape_when_chosen"] = self.mape_when_chosen
        if self.earlier_verdict:
            record["earlier_verdict"] = self.earlier_verdict
        return record

    @property
    def was_kept(self) -> bool:
        """Whether the cell is an earlier fit's, and no other was tried."""
        return self.mape_when_chosen is not None

    @property
    def cell(self) -> Cell:
        """The chosen cell."""
        return Cell(states=self.result.states, decay=self.result.decay, levels=self.result.levels)

    @property
    def seasonal(self) -> bool:
        """Whether the chain was fitted to the seasonally adjusted series."""
        return bool(self.settings.get("seasonal"))

    @property
    def shaping(self) -> Shaping:
        """The options that cut the bars. Those that format 1 lacks are None."""
        return Shaping.model_validate({key: self.settings.get(key) for key in Shaping.model_fields})
