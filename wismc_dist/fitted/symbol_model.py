"""One symbol's model."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.fitted.data import DataInMemory, ModelData
from wismc_dist.market.bars import Adjustment, Bars
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.halts import HaltRule
from wismc_dist.market.sessions.timetable import Timetable
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.market.splits import in_new_shares
from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.chain import Chain, carried_over
from wismc_dist.model.compiled.season_tables import LEVEL, Memory, Seasons
from wismc_dist.model.joint.couplings import Context
from wismc_dist.model.joint.fitting import FittedProcess
from wismc_dist.model.joint.margin import history_of
from wismc_dist.model.joint.process import Process
from wismc_dist.model.seasons.adjusting import adjust
from wismc_dist.model.seasons.bias import BiasCorrection
from wismc_dist.model.seasons.fitting import no_seasons
from wismc_dist.model.seasons.simulation import ChainPaths, DayProcess
from wismc_dist.model.streams import generator
from wismc_dist.runs.data_summary import DataSummary, VolumeLevels


@dataclass(frozen=True, eq=False, kw_only=True)
class SymbolModel:
    """A symbol's fitted parameters, with its data. It never changes: later bars go to a `Tracker` beside it."""

    summary: DataSummary
    data: ModelData
    joint: FittedProcess
    correction: BiasCorrection = field(default_factory=BiasCorrection.none)  # of a seasonal model's paths

    @property
    def symbol(self) -> str:
        """The symbol's name."""
        return self.summary.symbol

    @property
    def seasonal(self) -> bool:
        """Whether the model has a time of day."""
        return self.summary.seasonal

    @property
    def process(self) -> Process:
        """The chains, joined. In a seasonal model they are those of the adjusted series."""
        return self.joint.process

    @property
    def chains(self) -> dict[str, Chain]:
        """The chain of each series that was calibrated."""
        names = self.joint.parameters.reversion
        return {name: margin.model for name, margin in zip(names, self.process.margins, strict=True)}

    @property
    def series(self) -> dict[str, Floats]:
        """The values of those series, held-out days too."""
        return {name: self.data.series[name] for name in self.chains}

    @property
    def bars(self) -> Bars | Returns:
        """The model's data as it was given, with no bar filled in."""
        observed = self.data.observed
        return observed if isinstance(observed, Returns) else observed.bars

    @property
    def trading_days(self) -> TradingDays:
        """All the data's days."""
        if isinstance(days := self.data.observed, Returns):
            raise InputError("A model of bare returns has no trading days. Give a length in bars, or fit it to bars.")
        return days

    @cached_property
    def timetable(self) -> Timetable:
        """The days to come."""
        return Timetable.of(self.trading_days)

    @cached_property
    def halts(self) -> HaltRule:
        """What tells a halt from the usual breaks of the fitted days."""
        return HaltRule.of(self.trading_days.before(self.summary.fitted), self.trading_days.bars.length)

    @cached_property
    def history(self) -> Context:
        """Where each chain stands at each bar of the data."""
        pairs = zip(self.process.margins, self.series.values(), strict=True)
        return tuple(history_of(carried_over(margin.model, values), margin.reversion) for margin, values in pairs)

    @cached_property
    def seasons(self) -> Seasons:
        """The time of day and the daily regressions. A plain model's change nothing."""
        return self.data.seasons or no_seasons(self.trading_days.slots, self.summary.log_typical_volume)

    @cached_property
    def last_memory(self) -> Memory:
        """What the seasons remember at the end of the data."""
        return adjust(self.seasons, self.trading_days.days).memory

    @cached_property
    def day_process(self) -> DayProcess:
        """The process of whole days."""
        days = self.trading_days.before(self.summary.fitted)
        return DayProcess(
            process=self.process,
            series=tuple(self.chains),
            seasons=self.seasons,
            days=days,
            adjusted=adjust(self.seasons, days),
            correction=self.correction,
        )

    def pilot_paths(self, seed: int) -> Iterator[ChainPaths]:
        """Yield the chains' paths on which the bias is measured, and any number more."""
        return self.day_process.long_run_paths(generator(seed, self.symbol, "pilot walks"))

    def with_bias_corrected(
        self, seed: int, paths: Iterator[ChainPaths] | None = None, earlier: Floats | None = None
    ) -> "SymbolModel":
        """Measure a seasonal model's bias. A caller that has a use for the `pilot_paths` too can pass them."""
        if not self.seasonal:
            return self
        paths, random = paths or self.pilot_paths(seed), generator(seed, self.symbol, "pilot")
        return replace(self, correction=self.day_process.measure_bias(paths, random, earlier))

    def extended_to(self, bars: Bars | Returns) -> "SymbolModel":
        """Return the same parameters over more data: ``bars`` holds the model's own, and later ones."""
        if isinstance(bars, Returns):
            data = DataInMemory(bars, None, self.summary.jump_limit)
            return replace(self, data=data, summary=replace(self.summary, returns=len(bars)))
        own = self.trading_days
        data = DataInMemory(TradingDays(bars, own.shaping, like=own), self.data.seasons, self.summary.jump_limit)
        volume = self.summary.volume
        if volume and bars.volume is not None:
            volume = volume._replace(last=float(bars.volume[bars.volume > 0][-1]))
        returns = len(data.series["returns"])
        summary = replace(self.summary, returns=returns, last_price=float(bars.price[-1]), volume=volume)
        return replace(self, data=data, summary=summary)

    def in_new_shares(self, ratio: float, adjustments: tuple[Adjustment, ...]) -> "SymbolModel":
        """Return the same model after a split, with its prices and volumes as if they had been adjusted for it."""
        own, seasons, summary = self.trading_days, self.data.seasons, self.summary
        if seasons:
            profiles = seasons.profiles.copy()
            profiles[LEVEL] += np.log(ratio)
            seasons = seasons._replace(profiles=profiles)
        bars = replace(in_new_shares(own.bars, ratio), adjustments=adjustments)
        days = TradingDays.restored(bars, own.shaping, own.start)
        volume = summary.volume and VolumeLevels._make(level * ratio for level in summary.volume)
        summary = replace(summary, last_price=float(bars.price[-1]), volume=volume)
        return replace(self, data=DataInMemory(days, seasons, summary.jump_limit), summary=summary)

    def recorded_process(self) -> dict[str, object]:
        """Return the joint parameters and the correction as JSON, which `restored_model` reads."""
        correction = {"centring": self.correction.recorded()} if self.seasonal else {}
        return self.joint.parameters.recorded() | correction
