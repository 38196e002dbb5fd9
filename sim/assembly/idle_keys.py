"""The keys that cannot change a run, each with the reason and the remedy."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sim.assembly import payload
from sim.assembly.setup import Setup
from sim.scenario import derived
from sim.scenario.checking import tables
from sim.scenario.classes import traffic_classes
from sim.scenario.keys import condition
from sim.scenario.schema import HANDOVERS, ClassKeys, Scenario

_DEFAULTS = Scenario()
_CONDITIONS = {
    (name, key): only
    for name, table in tables()
    for key, field in table.model_fields.items()
    if (only := condition(field))
}
_OPTIONS = [
    f"{name}.{key}" for name, table in tables() if name.startswith("scheduler.") for key in table.model_fields
]
_MODEL_OF_KEY = {"packet_bits": "poisson", "on_ms": "on_off", "off_ms": "on_off"}
_SPARE_POWER = 0.01
_SCALE = "change the load with traffic.scale"


class Idle(NamedTuple):
    """A key without an effect."""

    key: str
    reason: str
    remedy: str = "leave it out"


def idle_warnings(setups: list[Setup], may_set_shares: bool) -> Iterator[str]:
    """Yield a warning for each key that is set, and that matters at no point of the sweep."""
    idle = [idle_keys(setup, may_set_shares) for setup in setups]
    for key, reason, remedy in idle[0].values():
        default = (
            _value(_DEFAULTS, key) if "classes" not in key else getattr(ClassKeys(), key.rpartition(".")[2])
        )
        is_idle = all(key in keys for keys in idle)
        if is_idle and any(_value(setup.scenario, key) != default for setup in setups):
            yield f"{key} has no effect, since {reason}; {remedy}"


def idle_keys(setup: Setup, may_set_shares: bool = True) -> dict[str, Idle]:
    """Return the keys that cannot change this run. A later reason replaces an earlier."""
    scenario = setup.scenario
    found = [
        *_idle_in_one_cycle(scenario),
        *_idle_in_link(scenario),
        *_idle_in_orbit(scenario),
        *_idle_in_users(scenario),
        *_idle_in_timing(scenario),
        *_idle_by_choice(scenario),
        *_idle_in_classes(scenario),
        *_idle_beside_files(setup),
        *_idle_options(setup),
    ]
    if not may_set_shares:
        reason = "beams are only switched, at full power"
        found.append(Idle("power.back_off_exponent", reason, "leave it out, or set shares, as joint does"))
    # An environment or a lone problem runs none of the scenario's algorithms, so their options are moot.
    return {idle.key: idle for idle in found if setup.algorithms or idle.key not in _OPTIONS}


def _value(scenario: Scenario, key: str) -> Any:
    if key in _OPTIONS:
        _, algorithm, option = key.split(".")
        return scenario.scheduler.options(algorithm)[option]
    value: Any = scenario
    for part in key.split("."):
        value = value.get(part) if isinstance(value, dict) else getattr(value, part, None)
    return value


def _idle_by_choice(scenario: Scenario) -> Iterator[Idle]:
    for (name, key), (chooser, choices) in _CONDITIONS.items():
        if (name, key) == ("orbit", "altitude_km") and scenario.beams.spacing_deg:
            continue  # it lays out the cells
        if name == "traffic" and key in _MODEL_OF_KEY and scenario.traffic.classes:
            continue  # each class has a model of its own
        if (choice := _value(scenario, f"{name}.{chooser}")) not in choices:
            others = " or ".join(f'"{other}"' for other in choices)
            yield Idle(f"{name}.{key}", f'{name}.{chooser} = "{choice}"', f"leave it out, or choose {others}")


def _idle_beside_files(setup: Setup) -> Iterator[Idle]:
    scenario, users = setup.scenario, setup.users
    if users.trace:
        yield Idle("traffic.demand_mbps", 'traffic.model = "trace"', _SCALE)
    elif users.listed_demands == setup.user_count:
        yield Idle("traffic.demand_mbps", f"every row of {scenario.users.file} has a demand", _SCALE)
    if scenario.users.file is not None:
        yield Idle("users.count", "users.file lists the users")
        if users.radius_km <= payload.cells_reach_km(scenario):  # else it is what admits them
            yield Idle("users.radius_km", "users.file places the users")


def _idle_in_one_cycle(scenario: Scenario) -> Iterator[Idle]:
    time = scenario.time
    lasts_one_cycle = time.duration_s <= time.cycle_s if time.duration_s else scenario.orbit.kind == "fixed"
    if lasts_one_cycle and not time.warmup_s:
        for key in (
            "link.coherence_ms",
            "scheduler.replan_ms",
            "scheduler.frugal.turn_bonus",
            "scheduler.proportional_fair.window_cycles",
        ):
            yield Idle(key, "a run is one cycle", "set time.duration_s")


def _idle_in_timing(scenario: Scenario) -> Iterator[Idle]:
    if scenario.signalling.period_ms is None:
        for key in ("dwell_ms", "max_time_share"):
            yield Idle(f"signalling.{key}", "there is no signalling", "set signalling.period_ms")
    if derived.plan_cycles(scenario) == 1:
        yield Idle("scheduler.replan_ms", "it is no longer than a cycle", "raise it, or leave it out")


def _idle_in_classes(scenario: Scenario) -> Iterator[Idle]:
    if not scenario.traffic.classes:
        return
    classes = traffic_classes(scenario)
    if len(classes) == 1:
        yield Idle(f"traffic.classes.{classes[0].name}.demand_weight", "there is no other class")
    for key in ("model", "deadline_ms", "buffer_bits", *_MODEL_OF_KEY):
        needing = [own for own in classes if _MODEL_OF_KEY.get(key, own.model) == own.model]
        if all(own.key(key) != f"traffic.{key}" for own in needing):
            yield Idle(f"traffic.{key}", "no class takes it from [traffic]")
        for own in classes:
            if own not in needing:
                yield Idle(f"traffic.classes.{own.name}.{key}", f'the model of that class is "{own.model}"')


def _idle_in_link(scenario: Scenario) -> Iterator[Idle]:
    link = scenario.link
    if payload.max_beams(scenario) == payload.beam_count(scenario):
        yield Idle("beams.max_lit", "it is not below the number of beams", "lower it, or leave it out")
    # A limit that just suffices under a cap is an evenly divided pool, as a warning advises.
    spare = _SPARE_POWER if payload.max_beams(scenario) < payload.beam_count(scenario) else 0
    if payload.max_share_sum(scenario) >= payload.max_beams(scenario) * (1 + spare):
        yield Idle("power.max_radiated_w", "all the beams that may be illuminated radiate no more")
    if link.subbands == 1:
        yield Idle("link.split_power", "there is one sub-band")
    if link.eirp_density_dbw_mhz is not None:
        yield Idle("link.split_power", "link.eirp_density_dbw_mhz is always spread over the sub-bands")
    if link.fading == link.shadowing == "none":
        yield Idle("link.environment", 'link.fading and link.shadowing are both "none"')
    if scenario.antenna.pattern != "panels":
        yield Idle(
            "power.phase_shifter_w", "a round pattern has no phase shifters", "count them in power.rf_chain_w"
        )
    if payload.beam_count(scenario) == 1:
        yield Idle("beams.association", "there is one beam")
        for key in ("precoder", "normalisation"):
            yield Idle(f"link.{key}", "there is one beam")
    if derived.deadline_cycles(scenario) == 1:
        yield Idle(
            "traffic.deadline_ms", "it is rounded down to one cycle", "raise it, or lower time.cycle_ms"
        )
    if not scenario.atmosphere.terminal_diameter_m:
        yield Idle("atmosphere.terminal_efficiency", "atmosphere.terminal_diameter_m is 0")


def _idle_in_orbit(scenario: Scenario) -> Iterator[Idle]:
    orbit = scenario.orbit
    if orbit.serving == "cell":
        yield Idle("beams.association", 'with orbit.serving = "cell" it is always "nearest"')
    stand_together = orbit.is_stated and len(orbit.positions or ()) > 1
    is_alone = orbit.satellite is not None or (orbit.kind in ("circular", "fixed") and not stand_together)
    if orbit.serving == "site" or is_alone:
        yield Idle("link.terminal_dish_m", "no other satellite interferes")
    if orbit.satellite is not None:
        for key in ("handover", "hysteresis_deg", "interruption_ms"):
            yield Idle(f"orbit.{key}", "orbit.satellite picks a single satellite")
    if orbit.kind in ("circular", "fixed"):
        yield Idle("orbit.hysteresis_deg", f'orbit.kind = "{orbit.kind}"')
    if orbit.kind == "fixed":
        if not orbit.is_stated:
            yield Idle("orbit.min_elevation_deg", "orbit.elevation_deg places the satellite")
        if orbit.handover in HANDOVERS:  # one's own may move cells, or leave them out
            yield Idle("orbit.interruption_ms", "the satellites stand still")
            if orbit.handover != "balanced" or not stand_together:
                yield Idle("orbit.handover", "the highest satellite serves throughout")
        if orbit.elevation_deg in range(10, 91, 10):
            yield Idle("link.k_factor", "the table of K-factors has a column at this elevation")
        if scenario.link.fading == "none" and scenario.atmosphere.model not in ("rain_series", "weather"):
            yield Idle("link.csi_delay_ms", "the satellite stands still and nothing fades")
        if scenario.atmosphere.model == "fixed" and not any(
            (
                scenario.users.file,
                scenario.users.places,
                scenario.beams.file,
                scenario.traffic.profile,
                orbit.start,
                orbit.positions,
            )
        ):
            for key in ("latitude_deg", "longitude_deg"):
                yield Idle(
                    f"site.{key}",
                    "neither the satellite nor the atmosphere depends on the site; it only moves the map",
                )


def _idle_in_users(scenario: Scenario) -> Iterator[Idle]:
    users = scenario.users
    if users.per_beam is None:
        yield Idle("users.in_cell", "users.per_beam is not set")
    if users.hotspots and all(spot.spread_km is not None for spot in users.hotspots):
        yield Idle("users.spread_km", "every hotspot has a spread of its own")
    if users.places is None and users.hotspots is None:
        for key in ("spread_km", "clustered_share"):
            yield Idle(f"users.{key}", "there are neither users.places nor users.hotspots")
    elif users.clustered_share == 0:
        for key in ("places", "hotspots", "spread_km", "weight_column"):
            yield Idle(f"users.{key}", "users.clustered_share is 0")


def _idle_options(setup: Setup) -> Iterator[Idle]:
    if not payload.has_cap(setup.scenario) or derived.deadline_cycles(setup.scenario) == 1:
        yield Idle("scheduler.greedy.order", "it takes both beams.max_lit and a deadline over one cycle")
    for key in _OPTIONS:
        if (algorithm := key.split(".")[1]) not in setup.names:
            remedy = "leave it out, or add that to scheduler.algorithms"
            yield Idle(key, f"no algorithm runs under the name {algorithm}", remedy)
