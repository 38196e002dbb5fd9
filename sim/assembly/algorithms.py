"""From a scenario's algorithms and its own precoder to things that can be called each cycle."""

import inspect
from dataclasses import dataclass
from types import UnionType
from typing import Any

import numpy as np

from beamhop import algorithms as built_in
from beamhop.arrays import Complexes
from beamhop.errors import InputError
from beamhop.link.precoding import PRECODERS, Precoder
from sim.assembly import payload
from sim.assembly.plugins import PluginSpec, find_source
from sim.failures import PluginError, PluginResultError
from sim.scenario.arguments import unbound
from sim.scenario.checking import checked_options, suggestion, tables
from sim.scenario.options import split_label
from sim.scenario.schema import Scenario

BUILT_IN: dict[str, Any] = {
    "greedy": built_in.greedy,
    "geo": built_in.geo,
    "optimal": built_in.Optimal,
    "random": built_in.random,
    "full": built_in.full,
    "frugal": built_in.Frugal,
    "joint": built_in.Joint,
    "round_robin": built_in.round_robin,
    "max_queue": built_in.max_queue,
    "proportional_fair": built_in.ProportionalFair,
    "genetic": built_in.genetic,
    "longest_delay": built_in.longest_delay,
    "max_weight": built_in.max_weight,
}
_OPTIONS = dict(tables())
_ROUNDING = 1e-6  # of a row's norm; it allows for weights in single precision


@dataclass(frozen=True)
class AlgorithmSpec(PluginSpec):
    """How to make one algorithm, built in or not."""

    @property
    def is_built_in(self) -> bool:
        """Whether it is one of ours, whose patterns need no check."""
        return BUILT_IN.get(self.own_name) is self.source

    @property
    def certifies(self) -> bool:
        """Whether it is `optimal`, whose bounds are published."""
        return self._is_a(built_in.Optimal)

    @property
    def names_its_columns(self) -> bool:
        """Whether its `extra_columns` are part of the format, and so keep their names and types."""
        return self.certifies

    @property
    def ignores_limits(self) -> bool:
        """Whether it is `full`, which keeps to neither the cap nor the limit on radiated power."""
        return self.source is built_in.full

    @property
    def sets_shares(self) -> bool:
        """Whether it is known beforehand to set shares of power."""
        asked = self.source is built_in.max_weight and bool(self.options.get("shares"))
        return asked or self._is_a(built_in.Joint)

    @property
    def needs_kernels(self) -> bool:
        """Whether it works on the compiled link only."""
        return self._is_a(built_in.Optimal | built_in.Frugal | built_in.Joint)

    @property
    def needs_matrices(self) -> bool:
        """Whether it is known beforehand to need the channel among all active beams."""
        return self.needs_kernels or self.source is built_in.geo

    def _is_a(self, kind: type | UnionType) -> bool:
        target = self.target()
        return issubclass(target if inspect.isclass(target) else type(target), kind)


def algorithm_specs(scenario: Scenario) -> tuple[AlgorithmSpec, ...]:
    """Return each algorithm of a scenario, once it is known to take a problem and its options."""
    found = tuple(_find(entry, scenario) for entry in scenario.scheduler.algorithms)
    names = [spec.name for spec in found]
    for spec in found:
        if names.count(spec.name) > 1:
            remedy = f'label one, as in "{spec.own_name} as {spec.name}_2"'
            if scenario._origin.callables.keys() & scenario.scheduler.algorithms:
                remedy = 'give them as a dict from labels to algorithms, as in {"first": ..., "second": ...}'
            raise InputError(f"scheduler.algorithms has {spec.name} twice; results go by name, so {remedy}")
        _check_power(scenario, spec)
        if spec.certifies and scenario.orbit.serving == "cell":
            raise InputError(
                f'{spec.name} cannot run with orbit.serving = "cell", since its proof has one cap for all '
                "beams; leave it out, or use frugal"
            )
        spec.check_call("problem", f"scheduler.{spec.name}")
    for table in scenario.scheduler.model_extra or ():
        if table not in names and table not in BUILT_IN:
            remedy = suggestion(table, dict.fromkeys([*names, *BUILT_IN]))
            raise InputError(f"[scheduler.{table}] belongs to no algorithm; {remedy}")
    return found


def stand_in(scenario: Scenario) -> tuple[AlgorithmSpec, ...]:
    """Return the one algorithm of a run whose patterns come from outside. It is never called.

    It has the random stream of the scenario's first.
    """
    name = split_label(scenario.scheduler.algorithms[0])[0].rpartition(":")[2]
    return (AlgorithmSpec(name, {}, built_in.full, name),)


def _check_power(scenario: Scenario, spec: AlgorithmSpec) -> None:
    if payload.max_lit(scenario) == 0 and spec.is_built_in and not (spec.ignores_limits or spec.sets_shares):
        raise InputError(
            f"power.max_radiated_w = {scenario.power.max_radiated_w:g} is under one beam's "
            f"{payload.tx_power_w(scenario):g} W, and {spec.name} only switches beams at full power; "
            "raise it, or use joint, or max_weight with shares = true"
        )


def _find(labelled: str, scenario: Scenario) -> AlgorithmSpec:
    entry, label = split_label(labelled)
    place, _, name = entry.rpartition(":")
    arguments: dict[str, Any] = {}
    if labelled in scenario._origin.callables:
        source, arguments = unbound(scenario._origin.callables[labelled])
    elif place:
        source = find_source(entry, scenario._origin, "--algorithm ")
    elif name in BUILT_IN:
        source = BUILT_IN[name]
    else:
        remedy = (
            f"name the function too, as in {name}:my_function" if "." in name else suggestion(name, BUILT_IN)
        )
        raise InputError(f"scheduler.algorithms has {name!r}, which is not built in; {remedy}")
    name = next((known for known, target in BUILT_IN.items() if target is source), name)
    is_built_in = BUILT_IN.get(name) is source
    label = label or name
    if label != name and (
        not label.isidentifier() or label in BUILT_IN or label in ("algorithms", "replan_ms")
    ):
        raise InputError(
            f"{label!r} cannot be a label; use letters, digits and _, and no built-in algorithm's name"
        )
    options = scenario.scheduler.options(label, with_defaults=False)
    options = {word: value for word, value in options.items() if word not in arguments}
    if is_built_in and (kind := _OPTIONS.get(f"scheduler.{name}")):
        options = checked_options(kind, label, options)
    return AlgorithmSpec(label, options | arguments, source, name)


def precoder_spec(scenario: Scenario, algorithms: tuple[AlgorithmSpec, ...]) -> PluginSpec | None:
    """Return the user's precoder, or None for a built-in one. Refuse algorithms that cannot work under it."""
    entry = scenario.link.precoder
    if entry in PRECODERS:
        return None
    name = entry.rpartition(":")[2]
    spec = PluginSpec(name, {}, find_source(entry, scenario._origin, "--set link.precoder="), name)
    spec.check_call("channel", None)
    for algorithm in algorithms:
        if algorithm.needs_kernels:
            raise InputError(
                f"{algorithm.name} cannot run under link.precoder = {entry!r}, since its search has the "
                "built-in precoders compiled into it; leave it out, or use greedy or a baseline"
            )
    return spec


def checked_precoder(spec: PluginSpec) -> Precoder:
    """Return the user's precoder for one run, with a check of all that it returns."""
    who = f"the precoder {spec.name}"
    design = spec.make_for_run(who)

    def precode(channel: Complexes) -> Complexes:
        try:
            answer = design(channel.copy())
        except (Exception, SystemExit) as error:
            raise PluginError(f"{who} failed on a channel of shape {channel.shape}") from error
        return _as_weights(answer, channel.shape, who)

    return precode


def _as_weights(answer: object, shape: tuple[int, ...], who: str) -> Complexes:
    try:
        weights = np.array(answer, dtype=np.complex128)
    except (TypeError, ValueError):
        weights = np.empty((), dtype=np.complex128)
    if weights.shape != shape:
        found = f"shape {weights.shape}" if weights.ndim else repr(answer)[:40]
        raise PluginResultError(
            f"{who} must return (sub-band, beam, stream) weights of shape {shape}, not {found}"
        )
    if not np.isfinite(weights).all():
        raise PluginResultError(f"{who} returned weights that are not finite; is its channel singular?")
    norms = np.linalg.norm(weights, axis=-1)
    if norms.max() > 1 + _ROUNDING:
        subband, row = np.unravel_index(norms.argmax(), norms.shape)
        raise PluginResultError(
            f"{who} gave row {row} a norm of {norms.max():.6g} on sub-band {subband}, which is more than a "
            "beam's full power; scale the weights so that no row's norm is over 1"
        )
    return weights
