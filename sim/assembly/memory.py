"""The memory that a run will take, worked out before it starts."""

from beamhop.kernels.dense.matrices import scratch_bytes
from sim.assembly import payload
from sim.assembly.algorithms import AlgorithmSpec
from sim.scenario import derived
from sim.scenario.schema import Scenario


def memory_bytes(
    scenario: Scenario, users: int, algorithms: tuple[AlgorithmSpec, ...], satellites: int
) -> dict[str, int]:
    """Return the size of the large arrays of a run, by what would make them smaller.

    `satellites` is the most that serve at once.
    """
    link = scenario.link
    beams = payload.beam_count(scenario)
    slots = scenario.time.slots
    is_sparse = payload.is_sparse(scenario)
    dense = [spec for spec in algorithms if spec.needs_matrices or not is_sparse]
    old_channels = derived.csi_delay_cycles(scenario)
    amplitudes = satellites * (8 * link.subbands + (64 if is_sparse else 0))
    gains = 16 * beams if dense else 0
    matrices = "lower beams.count, link.subbands or time.slots"
    if is_sparse and dense:
        matrices += f", or leave out {dense[0].name}, which pairs all beams"
    elif link.precoder != "none":
        matrices += ', or set link.precoder = "none"'
    channels = (
        "lower link.csi_delay_ms or users.count" if old_channels else "lower users.count or link.subbands"
    )
    return {
        matrices: len(dense) * scratch_bytes(users, beams, link.subbands, slots, link.precoder)
        + len(algorithms) * beams * slots * link.subbands * 8,
        "lower traffic.deadline_ms or users.count": (len(algorithms) + 2)
        * users
        * derived.deadline_cycles(scenario)
        * 8,
        channels: (4 + old_channels) * users * (gains + amplitudes) + satellites * users * 32 * link.subbands,
    }
