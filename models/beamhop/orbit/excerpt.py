"""A stretch of a long plan, as a plan of its own."""

from dataclasses import dataclass
from datetime import timedelta

from beamhop.arrays import Floats
from beamhop.orbit.plan import Plan, ServiceInterval
from beamhop.orbit.track import Track


@dataclass(frozen=True)
class LaterTrack:
    """A track whose clock starts `offset_s` later."""

    track: Track
    offset_s: float

    @property
    def name(self) -> str:
        """The satellite's name."""
        return self.track.name

    @property
    def identity(self) -> str:
        """The text that tells the satellite from all others."""
        return self.track.identity

    def states(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Return the positions and velocities, as `Track.states` does."""
        return self.track.states(time_s + self.offset_s)


def excerpt(plan: Plan, offset_s: float, duration_s: float) -> Plan:
    """Return the part of the plan that begins at `offset_s`, with its seconds counted from there."""
    intervals = (
        ServiceInterval(
            max(interval.start_s - offset_s, 0.0),
            min(interval.end_s - offset_s, duration_s),
            LaterTrack(interval.track, offset_s),
        )
        for interval in plan.intervals
        if interval.end_s > offset_s and interval.start_s < offset_s + duration_s
    )
    return Plan(plan.start + timedelta(seconds=offset_s), duration_s, tuple(intervals))
