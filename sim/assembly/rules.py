"""What must hold of the payload and the users that a scenario's keys describe."""

import math
from collections.abc import Iterator

from beamhop.antenna.patterns import Bessel
from sim.assembly import payload
from sim.inputs.pattern import RELATIVE_PEAK_DB
from sim.inputs.users import MAX_USERS
from sim.scenario import derived
from sim.scenario.checking import refuse
from sim.scenario.schema import Scenario
from sim.scenario.sweep import points

_HIGHEST_GAIN_DBI = 92
_BEAM_POWER_W = (1e-9, 1e6)


def checked_points(scenario: Scenario) -> list[Scenario]:
    """Return the scenario at each point of its sweep, or raise an InputError if one cannot be built."""
    found = [point.scenario for point in points(scenario)]
    sweeps_gain = scenario.study is not None and "antenna.gain_dbi" in scenario.study.sweep
    for point in found:
        faults = [*_antenna(point, sweeps_gain), *_users(point)]  # each stage relies on those before it
        refuse(faults or [*_beam_power(point)] or [*_signalling(point)], point._origin)
    return found


def _antenna(scenario: Scenario, sweeps_gain: bool) -> Iterator[str]:
    antenna = scenario.antenna
    pattern = payload.pattern(scenario)
    gain_dbi = antenna.gain_dbi if sweeps_gain else payload.gain_dbi(scenario)
    if isinstance(pattern, Bessel):
        aperture = f"antenna.diameter_m = {pattern.diameter_m:g} at {scenario.link.frequency_ghz:g} GHz"
        if pattern.highest_gain_dbi > _HIGHEST_GAIN_DBI:
            yield f"{aperture} would have {pattern.gain_dbi:.0f} dBi; give the diameter in metres"
        elif gain_dbi > pattern.highest_gain_dbi:
            needed_m = pattern.diameter_m * 10 ** ((gain_dbi - pattern.gain_dbi) / 20)
            yield (
                f"antenna.gain_dbi = {gain_dbi:g} is more than the {pattern.highest_gain_dbi:.1f} dBi that "
                f"{aperture} can have; leave it out for {pattern.gain_dbi:.1f} dBi, or use a diameter of "
                f"about {needed_m:.3g} m"
            )
    if antenna.pattern == "table" and payload.takes_pattern_gain(scenario) and gain_dbi <= RELATIVE_PEAK_DB:
        yield (
            f"{antenna.file} peaks at {gain_dbi:g} dB, so its gains seem to be relative; "
            "give the gain on boresight as antenna.gain_dbi"
        )


def _beam_power(scenario: Scenario) -> Iterator[str]:
    power_w = payload.tx_power_w(scenario)
    if not _BEAM_POWER_W[0] <= power_w <= _BEAM_POWER_W[1]:
        yield (
            f"link.eirp_density_dbw_mhz = {scenario.link.eirp_density_dbw_mhz:g} takes {power_w:.3g} W for "
            f"each beam at {payload.gain_dbi(scenario):.1f} dBi; give it in dBW/MHz, and check the gain"
        )


def _users(scenario: Scenario) -> Iterator[str]:
    users, radius_km = scenario.users, payload.radius_km(scenario)
    sources = [f"users.{key}" for key in ("per_beam", "file", "places", "hotspots") if getattr(users, key)]
    if len(sources) > 1:
        yield f"{' and '.join(sources)} each say where the users are; keep one"
    if users.per_beam and (count := users.per_beam * payload.beam_count(scenario)) > MAX_USERS:
        yield (
            f"users.per_beam = {users.per_beam} makes {count:,} users, and the limit is {MAX_USERS:,}; "
            f"use at most {MAX_USERS // payload.beam_count(scenario)}"
        )
    if users.weight_column and not users.places:
        yield "users.weight_column needs users.places; add it"
    spreads_km = [users.spread_km] if users.places else []
    for spot in users.hotspots or ():
        spreads_km.append(derived.spread_km(scenario, spot))
        if math.hypot(spot.east_km, spot.north_km) > radius_km:
            yield (
                f"users.hotspots has one at ({spot.east_km:g}, {spot.north_km:g}) km, beyond the radius of "
                f"{radius_km:g} km; move it, or raise users.radius_km"
            )
    if max(spreads_km, default=0) > radius_km:
        yield f"users.spread_km = {max(spreads_km):g} exceeds the radius; use at most {radius_km:g}"


def _signalling(scenario: Scenario) -> Iterator[str]:
    signalling = payload.signalling(scenario)
    if signalling is None:
        return
    if not signalling.visits:
        yield (
            f"signalling.dwell_ms = {signalling.dwell_ms:g} does not fit into {signalling.max_time_share:g} "
            f"of signalling.period_ms = {signalling.period_ms:g}; use a dwell of at most "
            f"{signalling.max_time_share * signalling.period_ms:g}, or raise the period or max_time_share"
        )
    elif signalling.max_lit == 0:
        yield (
            f"signalling takes a beam at full power, {payload.tx_power_w(scenario):g} W, which is over "
            f"power.max_radiated_w = {scenario.power.max_radiated_w:g}; raise that, or lower the beam's power"
        )
    else:
        slot_us = derived.slot_us(scenario) * (1 - signalling.most_time_share(payload.beam_count(scenario)))
        if scenario.time.guard_us >= slot_us:
            yield (
                f"time.guard_us = {scenario.time.guard_us:g} takes all that signalling may leave of a slot; "
                f"keep it below {slot_us:g}, or lower signalling.max_time_share"
            )
