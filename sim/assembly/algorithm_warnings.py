"""Warnings about what the algorithms of a run can do, and about what they did."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from beamhop.algorithms import greedy
from beamhop.errors import counted
from sim.assembly import payload, probes
from sim.assembly.algorithms import AlgorithmSpec
from sim.assembly.idle_keys import idle_keys
from sim.assembly.setup import Setup
from sim.scenario import derived

_MOST_WAITING = 0.05  # of the offered bits
_RUNAWAY_LOSS = 0.9
_RUNAWAY_POWER = 0.8  # of that with every permitted beam illuminated
_CLEAR_GAIN = 2  # of one beam alone over what was delivered


class Outcome(NamedTuple):
    """What one algorithm did in a run, or at one point of a study."""

    setup: Setup
    algorithm: AlgorithmSpec
    metrics: Mapping[str, float]  # under their names in study.csv


def may_set_shares(spec: AlgorithmSpec) -> bool:
    """Return whether an algorithm sets shares of power, or is the user's own and so might."""
    return spec.sets_shares or not spec.is_built_in


def pooled_power(setup: Setup, switchers: list[str]) -> Iterator[str]:
    """Yield a warning if the limit on power leaves these, which only switch, fewer beams than was meant."""
    scenario = setup.scenario
    lit = payload.max_lit(scenario)
    permitted = payload.max_beams(scenario)
    has_own_cap = permitted < setup.beam_count
    if not (switchers and 0 < lit < permitted and (has_own_cap or lit == 1)):
        return
    factor = payload.max_share_sum(scenario) / permitted
    if not has_own_cap:
        remedy = "set beams.max_lit, and divide a beam's power by it"
    elif scenario.link.eirp_density_dbw_mhz is None:
        remedy = f"set link.tx_power_w = {_rounded_down(factor * scenario.link.tx_power_w):g}"
    else:
        remedy = f"lower link.eirp_density_dbw_mhz by {-_rounded_down(10 * math.log10(factor)):g} dB"
    effect = "beams.max_lit has no effect on" if has_own_cap else "that is all there is for"
    yield (
        f"power.max_radiated_w allows {counted(lit, 'beam')} at full power, so {effect} "
        f"{', '.join(switchers)}, and whatever sets shares has an unfair lead. To divide the power evenly, "
        f"{remedy}"
    )


def _rounded_down(value: float) -> float:
    """Return four digits of a value, so that the advice stays within the limit."""
    step = 10.0 ** (math.floor(math.log10(abs(value))) - 3)
    return math.floor(value / step + 1e-9) * step


def unvisited_cells(setup: Setup, only_switches: bool) -> Iterator[str]:
    """Yield a warning if a deadline has fewer beam-slots than there are cells to visit in it."""
    scenario = setup.scenario
    beams = payload.max_lit(scenario) if only_switches else payload.max_beams(scenario)
    each_cycle = beams * scenario.time.slots * max(setup.most_satellites, 1)
    beam_slots = each_cycle * derived.deadline_cycles(scenario)
    if not 0 < beam_slots < min(setup.beam_count, setup.user_count):
        return
    if (cells := round(probes.busy_cells(setup))) > beam_slots:
        enough_ms = math.ceil(cells / each_cycle) * scenario.time.cycle_ms
        yield (
            f"about {cells:,} cells have traffic, and the {counted(beam_slots, 'beam-slot')} within a "
            f"deadline cannot visit them all, whatever the algorithm; raise {_cap_key(setup, beams)} or "
            f"time.slots, or set traffic.deadline_ms to {enough_ms:g} or more"
        )


def _cap_key(setup: Setup, beams: int) -> str:
    """Return the key that holds a slot to so many beams."""
    return "power.max_radiated_w" if beams < payload.max_beams(setup.scenario) else "beams.max_lit"


def starved_greedy(setup: Setup) -> Iterator[str]:
    """Yield a warning if `greedy`'s round moves on too slowly for the cap."""
    scenario = setup.scenario
    lit = payload.max_lit(scenario)
    beam_slots = lit * scenario.time.slots
    if beam_slots >= setup.beam_count or setup.by_cell or derived.deadline_cycles(scenario) == 1:
        return
    for spec in setup.algorithms:
        if spec.source is greedy and spec.options.get("order") == "rotating":
            yield (
                f"{_cap_key(setup, lit)} leaves {beam_slots} beam-slots for {setup.beam_count} beams, and "
                f"{spec.name} gives them to much the same beams each cycle; try "
                f'scheduler.{spec.name}.order = "deadline"'
            )


def missing_margin(setup: Setup) -> Iterator[str]:
    """Yield a warning if `joint` keeps no SINR in hand against outdated CSI, or keeps it in vain."""
    link = setup.scenario.link
    has_acm = link.rate == "dvb_s2x"
    for spec in setup.algorithms:
        if not (spec.sets_shares and spec.is_built_in):  # the margin of one's own copy is unknown
            continue
        own_key = f"scheduler.{spec.name}.margin_db"
        own_db = spec.options.get("margin_db")
        is_outdated = link.csi_delay_ms > 0 and "link.csi_delay_ms" not in idle_keys(setup)
        if has_acm and own_db:
            yield (
                f'under link.rate = "dvb_s2x", {own_key} buys a higher MODCOD, which fails as easily; '
                "keep SINR in hand with link.margin_db"
            )
        elif is_outdated and not (link.margin_db if has_acm else own_db):
            yield (
                f"{spec.name} trims its power to the last bit on a channel that is link.csi_delay_ms old, so "
                f"many users fall just short; set {'link.margin_db' if has_acm else own_key}"
            )


def backlog(outcomes: list[Outcome]) -> Iterator[str]:
    """Yield a warning if much of what was offered has only been queued."""
    waiting = [each for each in outcomes if _waiting_share(each) > _MOST_WAITING]
    if waiting:
        share = f"{'up to ' * (len(waiting) > 1)}{100 * max(map(_waiting_share, waiting)):.0f} %"
        yield (
            f"{_names(waiting)}: {share} of the offered bits still wait at the end, and outage, loss and "
            "delay leave them out; lengthen time.warmup_s or time.duration_s"
        )


def _waiting_share(outcome: Outcome) -> float:
    own = outcome.metrics
    return (own["offered_mbps"] - own["delivered_mbps"] - own["dropped_mbps"]) / (own["offered_mbps"] or 1)


def runaway(outcomes: list[Outcome]) -> Iterator[str]:
    """Yield a warning if nearly all bits were lost because nearly all beams were illuminated at once."""
    drowned = [each for each in outcomes if _is_drowned(each)]
    if drowned:
        is_greedy = any(each.algorithm.source is greedy for each in drowned)
        cause = "This is the runaway of Algorithm 2, which answers interference with more beams"
        yield (
            f"{_names(drowned)}: over {100 * _RUNAWAY_LOSS:.0f} % of the bits are lost with nearly every "
            f"beam illuminated. {cause if is_greedy else 'The beams drown each other'}; set a lower cap "
            "with beams.max_lit, or compare with frugal"
        )


def _is_drowned(outcome: Outcome) -> bool:
    """A weak link or an overload loses as much, but then one beam alone would do no better."""
    setup, spec, own = outcome
    beams = min(payload.max_lit(setup.scenario), own["active_beams"])
    return (
        own["loss_ratio"] > _RUNAWAY_LOSS
        and not spec.ignores_limits
        and beams > 1
        and own["power_w"] > _RUNAWAY_POWER * beams * payload.power_model(setup.scenario).beam_w
        and probes.lone_beam_mbps(setup) > _CLEAR_GAIN * own["delivered_mbps"]
    )


def _names(outcomes: list[Outcome]) -> str:
    return ", ".join(dict.fromkeys(each.algorithm.name for each in outcomes))
