"""Say beforehand when one cycle may take minutes. docs/performance.md has how the work grows."""

import logging
import math

from beamhop.errors import counted
from beamhop.kernels.lanes import WIDTH
from sim.assembly import payload
from sim.assembly.algorithms import AlgorithmSpec
from sim.assembly.setup import Setup

_log = logging.getLogger(__name__)
_LONG_S = 90.0
# A slot's bits on up to ten sub-bands, roughly, on a machine like that of docs/performance.md.
_PLAIN_S = 1e-8  # times the square of the illuminated beams
_PRECODED_S = 5e-8  # times their cube
_CACHED_BEAMS = 200  # with fewer that is less in proportion, as the matrices fit the processor's caches
_CALL_S = 1e-5  # of Python's, for each pattern or slot that a baseline tries


def warn_of_long_cycles(setups: list[Setup]) -> None:
    """Log one warning, for the slowest algorithm at the slowest point, if its cycle may take minutes."""
    pairs = ((setup, spec) for setup in setups for spec in setup.algorithms)
    setup, spec = max(pairs, key=lambda pair: cycle_s(*pair))
    if (longest_s := cycle_s(setup, spec)) < _LONG_S:
        return
    precoder = setup.scenario.link.precoder
    remedies = ["cap them with beams.max_lit"]
    if precoder != "none":
        remedies.append('set link.precoder = "none"')
    if efforts := [word for word in ("generations", "steps") if spec.is_built_in and word in spec.options]:
        remedies.append(f"lower scheduler.{spec.name}.{efforts[0]}")
    _log.warning(
        "under full load, one cycle of %s may take %s, with %s illuminated at once; %s",
        spec.name,
        _roughly(longest_s),
        counted(_lit_beams(setup, spec), "beam"),
        ", or ".join(remedies),
    )


def cycle_s(setup: Setup, spec: AlgorithmSpec) -> float:
    """Return roughly how long an algorithm's cycle takes when every beam has more to send than it can."""
    link = setup.scenario.link
    lit = _lit_beams(setup, spec)
    active = min(setup.beam_count, setup.user_count)
    blocks = math.ceil(link.subbands / WIDTH)
    if link.precoder == "none":
        return _slots_worked_out(setup, spec) * blocks * _PLAIN_S * lit**2 + _calls(spec) * _CALL_S
    streams = active if link.precoder == "mmse_cycle" else lit
    design = active**3 if link.precoder == "mmse_cycle" else 0
    work = _slots_worked_out(setup, spec) * lit**2 * streams + design
    return blocks * _PRECODED_S * min(streams / _CACHED_BEAMS, 1) * work + _calls(spec) * _CALL_S


def _lit_beams(setup: Setup, spec: AlgorithmSpec) -> int:
    active = min(setup.beam_count, setup.user_count)
    if not spec.is_built_in:
        return min(active, payload.max_beams(setup.scenario) * setup.most_satellites)
    if spec.own_name == "full":
        return active
    cap = payload.max_beams(setup.scenario) if spec.sets_shares else payload.max_lit(setup.scenario)
    if spec.own_name == "round_robin" and cap >= setup.beam_count:
        cap = math.ceil(setup.beam_count / 4)
    return min(active, min(spec.options.get("beams_per_slot") or cap, cap) * setup.most_satellites)


def _slots_worked_out(setup: Setup, spec: AlgorithmSpec) -> float:
    """Return an algorithm's work, in evaluations of a slot with all the beams that it may illuminate."""
    slots = setup.scenario.time.slots
    sizes = (
        3 if setup.scenario.link.precoder == "none" else 4
    )  # the mean over slots of every size is so much less
    match spec.own_name if spec.is_built_in else "":
        case "full":
            return 1
        case "genetic":
            return slots * _calls(spec) / sizes
        case "proportional_fair":
            return slots * _lit_beams(setup, spec) / sizes
        case "frugal":
            return 2 * slots + float(spec.options["steps"]) / 8  # most steps need no rates
        case _:
            return 2 * slots  # to decide, and to send


def _calls(spec: AlgorithmSpec) -> int:
    if spec.is_built_in and spec.own_name == "genetic":
        return int(spec.options["population"] * (spec.options["generations"] + 1))
    return 0


def _roughly(seconds: float) -> str:
    if seconds < 2 * 3600:
        return f"about {float(f'{seconds / 60:.1g}'):.0f} minutes"
    return "hours"
