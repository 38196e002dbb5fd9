"""Warnings about scenarios that are valid, yet hardly what was meant."""

from collections.abc import Iterator

from sim.scenario import derived
from sim.scenario.keys import Table, condition
from sim.scenario.schema import Scenario


def doubts(points: list[Scenario]) -> Iterator[str]:
    """For all points of a sweep together: a key may matter at some of them only."""
    idle = [dict(_idle_keys(point)) for point in points]
    for (table, key), reason in idle[0].items():
        values = [getattr(getattr(point, table), key) for point in (Scenario(), *points)]
        if all((table, key) in keys for keys in idle) and values.count(values[0]) < len(values):
            yield f"{table}.{key} has no effect, since {reason}"
    for point in points:
        radius_km, covered_km = derived.radius_km(point), derived.covered_km(point)
        if point.users.file is None and radius_km > covered_km + point.beams.spacing_km:
            yield (
                f"users.radius_km = {radius_km:g} reaches far beyond the beams' {covered_km:g} km; the users "
                "out there get only sidelobes unless you raise beams.count or beams.spacing_km"
            )
            return


def _idle_keys(scenario: Scenario) -> Iterator[tuple[tuple[str, str], str]]:
    users = scenario.users
    if users.file is not None:
        yield ("users", "count"), "users.file lists the users"
    if users.places is None and users.hotspots is None:
        for key in ("spread_km", "clustered_share"):
            yield ("users", key), "there are neither users.places nor users.hotspots"
    if scenario.orbit.satellite is not None:
        for key in ("handover", "hysteresis_deg", "interruption_ms"):
            yield ("orbit", key), "orbit.satellite picks a single satellite"
    for name, table in scenario:
        for key, field in type(table).model_fields.items() if isinstance(table, Table) else ():
            only = condition(field)
            if only and getattr(table, only[0]) not in only[1]:
                yield (name, key), f'{name}.{only[0]} = "{getattr(table, only[0])}"'
