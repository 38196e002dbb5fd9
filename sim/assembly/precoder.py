"""A precoder of the user's own."""

import numpy as np

from beamhop.arrays import Complexes
from beamhop.errors import InputError
from beamhop.link.precoding import PRECODERS, Precoder
from sim.assembly.algorithms import AlgorithmSpec
from sim.assembly.plugins import PluginSpec, find_source
from sim.failures import PluginError, PluginResultError
from sim.scenario.schema import Scenario

_ROUNDING = 1e-6  # of a row's norm; it allows for weights in single precision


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
