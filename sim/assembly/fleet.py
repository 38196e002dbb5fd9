"""The satellites among which the cells of a run choose, and what each cell sees of them."""

from beamhop.orbit.elements import Elements
from beamhop.orbit.fleet import Fleet, LoneFleet, OrbitingFleet, Visibility
from beamhop.orbit.observer import Observer
from beamhop.orbit.plan import Plan
from sim.assembly import payload
from sim.scenario.schema import Scenario


def fleet_in_view(
    scenario: Scenario, plan: Plan, satellites: tuple[Elements, ...]
) -> tuple[Fleet, Visibility]:
    """Return the fleet, with seconds counted from the plan's start, and the cells' view of it."""
    fleet: Fleet
    if satellites:
        fleet = OrbitingFleet(satellites, Observer.at(scenario.site.degrees, plan.start), plan.duration_s)
    else:
        fleet = LoneFleet(plan.intervals[0].track)
    mask_deg = 0 if scenario.orbit.kind == "fixed" else scenario.orbit.min_elevation_deg
    return fleet, Visibility(fleet, payload.cells(scenario).centres_km, mask_deg - 1e-6)


def most_satellites(scenario: Scenario, plan: Plan, satellites: tuple[Elements, ...]) -> int:
    """Return how many satellites could serve at once: those that some cell sees at the start."""
    if not satellites:
        return 1
    in_view, _ = fleet_in_view(scenario, plan, satellites)[1].at(0)
    return max(1, min(len(in_view), payload.beam_count(scenario)))
