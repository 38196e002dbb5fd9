"""Whether a folder holds the same study."""

from pathlib import Path

from beamhop.errors import InputError
from sim import layout
from sim.inputs.text import read_file
from sim.results.folder import versions
from sim.results.reading import read_summary
from sim.scenario import dotted
from sim.scenario.checking import shown
from sim.scenario.loading import LIMIT_MB, load_saved
from sim.scenario.schema import Scenario


def check_unchanged(folder: Path, scenario: Scenario) -> None:
    """Raise InputError if the settings, the input files or beamhop's version differ from those saved."""
    file = read_file(folder / layout.SCENARIO, LIMIT_MB)
    saved = load_saved(file)
    before = dotted.flatten(saved.model_dump(mode="json"))
    now = dotted.flatten(scenario.model_dump(mode="json"))
    changes = [
        f"{key} was {_value(before.get(key))} and is now {_value(now.get(key))}"
        for key in {**before, **now}
        if before.get(key) != now.get(key)
    ]
    if not changes and list(before) != list(now):
        changes.append("the order of the swept keys has changed")
    for name, own in scenario._origin.files.items():
        if not (folder / name).is_file() or (folder / name).read_bytes() != own.data:
            changes.append(f"the content of {own.path} has changed")
    if (folder / layout.SUMMARY).exists():
        then = read_summary(folder).get("versions", {}).get("beamhop")
        ours = versions().get("beamhop")
        if then and ours and then != ours:
            changes.append(f"beamhop was version {then} and is now {ours}")
    if changes:
        raise InputError(
            f"cannot resume {folder}: {'; '.join(changes[:10])}. Undo that, or start anew in another --out; "
            f"{file.path} has the settings as they were"
        )


def _value(value: object) -> str:
    return "unset" if value is None else shown(value)
