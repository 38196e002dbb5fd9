"""What is worth showing: what varies, what differs between algorithms, and what outage alone would hide."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from beamhop.arrays import Floats
from sim.assembly import payload
from sim.scenario import derived
from sim.scenario.schema import Scenario
from sim.views.report.quantities import Quantity, with_unit
from sim.views.report.style import ALL_ALGORITHMS, Look

_RELATIVE_ROUNDING = 1e-9
_ABSOLUTE_ROUNDING = 1e-12
_KEYS_OF_UNEVEN_TRAFFIC = {"traffic", "traffic.model", "traffic.deadline_ms", "users", "users.file"}


def varies(samples: Iterable[Floats]) -> bool:
    """Return whether the numbers in these arrays differ by more than rounding. NaN is ignored."""
    known = _known(samples)
    return len(known) > 0 and not _agree(known.min(), known.max())


def is_shared(samples: Iterable[Floats]) -> bool:
    """Return whether there are several arrays, and all are the same but for rounding."""
    arrays = list(samples)
    return len(arrays) > 1 and all(_agree(arrays[0], other) for other in arrays[1:])


def distinct(samples: Mapping[str, Floats], looks: Mapping[str, Look]) -> dict[str, Look]:
    """Return the algorithms to draw: each of them, or one that stands for all if their samples agree."""
    if is_shared(samples.values()):
        return {next(iter(samples)): ALL_ALGORITHMS}
    return dict(looks)


def in_words(quantity: Quantity, samples: Iterable[Floats], where: str = "throughout") -> str:
    """Return the sentence that replaces a quantity that does not vary. It is empty if there is no value."""
    known = _known(samples)
    if not len(known):
        return ""
    return f"{quantity.name} is {with_unit(quantity.text(known[0]), quantity.unit)} {where}."


def sentences(*parts: str) -> str:
    """Return the parts that are not empty as one text."""
    return " ".join(part.strip() for part in parts if part)


def needs_loss_ratio(scenario: Scenario) -> bool:
    """Return whether outage alone could mislead, at any point of a sweep.

    It counts a user as served who is idle, or whose bits still wait. A file of users may hold idle ones.
    """
    swept = set(scenario.study.sweep if scenario.study else ())
    if swept & _KEYS_OF_UNEVEN_TRAFFIC or (scenario.traffic.deadline_ms and "time.cycle_ms" in swept):
        return True
    is_uneven = scenario.traffic.model != "constant" or bool(scenario.users.file)
    return is_uneven or derived.deadline_cycles(scenario) > 1


def relevant(keys: Iterable[str], scenario: Scenario) -> list[str]:
    """Return these metrics, without the loss ratio where outage tells the story."""
    return [key for key in keys if key != "loss_ratio" or needs_loss_ratio(scenario)]


def needs_radiated_power(table: pd.DataFrame, scenarios: Iterable[Scenario]) -> bool:
    """Return whether the radiated power in a table of results says more than the power does.

    While beams are only switched, one follows from the other.
    """
    if "radiated_w" not in table:
        return False
    known = table.dropna(subset=["power_w", "radiated_w"])
    power_w, radiated_w = known[["power_w", "radiated_w"]].to_numpy(float).T
    satellites = known["satellites"].to_numpy(float) if "satellites" in known else np.ones(len(known))
    follows = np.zeros(len(power_w), dtype=bool)
    for model in set(map(payload.power_model, scenarios)):
        switched_w = model.power_w(radiated_w / model.tx_power_w * model.slots)
        for payloads in (1, satellites):  # a constellation has the fixed power once for each in service
            follows |= np.isclose(power_w, switched_w + model.fixed_w * (payloads - 1), rtol=1e-6)
    return not follows.all()


def _known(samples: Iterable[Floats]) -> Floats:
    values: Floats = np.concatenate([np.empty(0), *map(np.ravel, samples)])
    return values[np.isfinite(values)]


def _agree(one: Floats, other: Floats) -> bool:
    if np.shape(one) != np.shape(other):
        return False
    return np.allclose(one, other, rtol=_RELATIVE_ROUNDING, atol=_ABSOLUTE_ROUNDING, equal_nan=True)
