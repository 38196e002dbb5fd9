"""The scenarios that ship with the package."""

import tomllib
from pathlib import Path

from beamhop.errors import InputError
from sim.scenario.attachments import Attachments
from sim.scenario.checking import suggestion
from sim.scenario.schema import Origin

_PACKAGE = Path(__file__).resolve().parents[1]
FOLDER = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "scenarios"


def catalogue() -> dict[str, str]:
    """Return each bundled scenario's title, by its name."""
    paths = sorted(FOLDER.rglob("*.toml"), key=lambda path: (len(path.parts), path))
    return {
        path.relative_to(FOLDER).with_suffix("").as_posix(): tomllib.loads(path.read_text("utf-8"))["name"]
        for path in paths
    }


def copy_here(wanted: str) -> list[Path]:
    """Copy a scenario and the files that it names into the current folder, and return their paths.

    Nothing is overwritten.
    """
    names = {alias: name for name in catalogue() for alias in (name, Path(name).name)}
    name = names.get(wanted.removesuffix(".toml"))
    if name is None:
        raise InputError(f"there is no bundled scenario {wanted!r}; {suggestion(wanted, names)}")
    scenario = FOLDER / f"{name}.toml"
    attachments = Attachments(Origin(str(scenario)))
    attachments.attach("", tomllib.loads(scenario.read_text("utf-8")), [scenario.parent])
    sources = [scenario, *(Path(file.path) for file in attachments.origin.files.values())]
    for source in sources:
        if Path(source.name).exists() and Path(source.name).read_bytes() != source.read_bytes():
            raise InputError(f"{source.name} is here already, and differs; rename it, or use another folder")
    for source in sources:
        Path(source.name).write_bytes(source.read_bytes())
    return [Path(source.name) for source in sources]
