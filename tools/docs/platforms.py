"""Check that pip finds a wheel of every dependency, for each platform and Python in docs/installation.md.

Nothing is installed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import tomllib
from typing import NamedTuple

from tools import ROOT

PYTHONS = ("3.11", "3.12", "3.13", "3.14")

# pip evaluates markers for the interpreter that runs it, whatever --platform says, and has no option for
# that. So its own copy of `packaging` is told of the other machine, which covers indirect dependencies too.
_PIP_ELSEWHERE = """
import json, sys
from pip._vendor.packaging import markers
environment = {**markers.default_environment(), **json.loads(sys.argv[1])}
markers.default_environment = environment.copy
assert markers.Marker(f"platform_machine == '{environment['platform_machine']}'").evaluate()
from pip._internal.cli.main import main
sys.exit(main(sys.argv[2:]))
"""


class Platform(NamedTuple):
    """What markers see of a machine, and the tags of the wheels that it takes."""

    system: str
    machine: str
    release: str  # of the kernel
    tags: list[str]
    pythons: tuple[str, ...] = PYTHONS


def _linux(machine: str, glibc_minor: int) -> Platform:
    tags = [f"manylinux_2_{minor}_{machine}" for minor in range(glibc_minor, 16, -1)]
    return Platform("Linux", machine, "6.1.0-generic", [*tags, f"manylinux2014_{machine}"])


PLATFORMS = {
    "linux-x64": _linux("x86_64", 28),
    "linux-arm": _linux("aarch64", 28),
    # pyproj, which itur needs, has no wheel for macOS 13 on ARM with a later Python.
    "macos-13": Platform("Darwin", "arm64", "22.6.0", ["macosx_13_0_arm64"], ("3.11", "3.12")),
    "macos-14": Platform("Darwin", "arm64", "23.6.0", ["macosx_14_0_arm64"]),
    "macos-15": Platform("Darwin", "arm64", "24.6.0", ["macosx_15_0_arm64"]),
    "windows-x64": Platform("Windows", "AMD64", "10", ["win_amd64"]),
}


def resolve(platform: Platform, python: str) -> subprocess.CompletedProcess[str]:
    """Return pip's dry run of the dependencies and the extra `cluster`, as on that machine."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    environment = {
        "os_name": "nt" if platform.system == "Windows" else "posix",
        "sys_platform": "win32" if platform.system == "Windows" else platform.system.lower(),
        "platform_system": platform.system,
        "platform_machine": platform.machine,
        "platform_release": platform.release,
        "python_version": python,
        "python_full_version": f"{python}.1",
    }
    with tempfile.TemporaryDirectory() as target:
        command = [
            *(sys.executable, "-c", _PIP_ELSEWHERE, json.dumps(environment)),
            *("install", "--dry-run", "--ignore-installed", "--disable-pip-version-check"),
            *("--only-binary=:all:", f"--target={target}", f"--python-version={python}.1"),
            *(f"--platform={tag}" for tag in platform.tags),
            *project["dependencies"],
            *project["optional-dependencies"]["cluster"],
        ]
        return subprocess.run(command, capture_output=True, text=True, check=False)


def main() -> int:
    """Print a line for each platform and Python, and return 1 if any fails to resolve."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="PLATFORM", help=f"any of {', '.join(PLATFORMS)}")
    names = parser.parse_args().names
    if unknown := set(names) - set(PLATFORMS):
        parser.error(f"there is no platform {unknown.pop()}")
    status = 0
    for name in names or PLATFORMS:
        for python in PLATFORMS[name].pythons:
            done = resolve(PLATFORMS[name], python)
            if done.returncode:
                print(f"{name}, Python {python}: FAILS\n{done.stderr}", flush=True)
                status = 1
            else:
                chosen = done.stdout.partition("Would install")[2].split()
                solver = ", ".join(each for each in chosen if each.startswith(("mip-", "cbcbox-")))
                print(f"{name}, Python {python}: {len(chosen)} wheels, with {solver}", flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
