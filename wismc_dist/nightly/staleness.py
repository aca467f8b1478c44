"""Whether a symbol's window is followed by the coming session, or by one that is over."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from wismc_dist.market.sessions.moments import elapsed
from wismc_dist.market.sessions.window import Window
from wismc_dist.runs.store import Freshness

_DEAD = timedelta(days=7)


def leader_of(windows: Iterable[Window]) -> Window:
    """Return the window of the symbol with the newest bar."""
    leader, *others = windows
    for other in others:
        if elapsed(datetime.fromisoformat(leader.newest), datetime.fromisoformat(other.newest)) > timedelta():
            leader = other
    return leader


@dataclass(frozen=True)
class Staleness:
    """A window, and two witnesses of how late it is: the symbol with the newest bar, and perhaps the clock."""

    window: Window
    leader: Window
    now: datetime | None
    has_calendar: bool

    def behind_others(self, by: timedelta = timedelta()) -> bool:
        """Whether another symbol has bars from so long after the close of this one's next session."""
        return elapsed(self._close, datetime.fromisoformat(self.leader.newest)) >= by

    def behind_clock(self, by: timedelta = timedelta()) -> bool:
        """Whether that close is so long past."""
        return self.now is not None and elapsed(self._close, self.now) >= by

    @property
    def is_stale(self) -> bool:
        """Whether the session after the window is over."""
        return self.behind_others() or self.behind_clock()

    @property
    def is_dead(self) -> bool:
        """Whether it has been over for a week."""
        return self.behind_others(_DEAD) or self.behind_clock(_DEAD)

    @property
    def is_dead_among_living(self) -> bool:
        """Whether other symbols show that, and not the clock alone."""
        return self.behind_others(_DEAD)

    @property
    def flag(self) -> str:
        """The flag of a stale symbol's results."""
        witness = "other symbols" if self.behind_others() else "calendar" if self.has_calendar else "clock"
        return f"stale: it ends on {self.window.last}, behind the {witness}"

    @property
    def dead_feed(self) -> str:
        """The failure of a symbol that is dead."""
        ahead = (self.leader.unfinished or self.leader.last)[:10]
        others = f", while {self.leader.source.symbol} has bars to {ahead}" if self.is_dead_among_living else ""
        return f"It has had no bars since {self.window.last}{others}. Mend its feed, or remove it with 'wismc drop'."

    @property
    def stale_forecasts(self) -> str:
        """The failure of a symbol whose forecasts are stale."""
        window = self.window
        cause = (
            f"Its bars stop at {window.unfinished}" if window.unfinished else f"It has had no bars since {window.last}"
        )
        remedies = ["Mend its feed, or remove it with 'wismc drop'."]
        if not self.has_calendar:
            remedies.append("If the market was closed, give the job a calendar.")
        if not self.behind_others():
            remedies.append("To replay old days, give --as-of.")
        stale = f"Its forecasts are stale: they are for the session of {window.next_session}, which is over."
        return " ".join([stale, f"{cause}.", *remedies])

    def freshness(self, unread: bool) -> Freshness:
        """Return what a run records. A symbol whose new file is ``unread`` may lack bars that are no later."""
        return {
            "session": self.window.next_session,
            "close": self.window.next_close,
            "status": "stale" if unread or self.is_stale else "fresh",
        }

    @property
    def _close(self) -> datetime:
        return datetime.fromisoformat(self.window.next_close)
