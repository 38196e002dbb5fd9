"""Users' own code, named as FILE.py:name or module:name, or passed from Python."""

import functools
import hashlib
import importlib
import inspect
import linecache
import os
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from beamhop.errors import InputError
from sim.failures import PluginError
from sim.inputs.text import InputFile
from sim.scenario.arguments import BUILT_IN_PACKAGE
from sim.scenario.checking import suggestion
from sim.scenario.options import entry_name, split_label
from sim.scenario.schema import Origin, Scenario


@dataclass(frozen=True)
class PluginSpec:
    """How to make something that can be called, here or on a worker. A file travels as its source."""

    name: str  # in results and messages: the label, if there is one
    options: dict[str, Any]
    source: Any  # the function, class or object; or the InputFile that defines it
    own_name: str  # without the label

    def target(self) -> Any:
        """Return the function, the class or the object."""
        if isinstance(self.source, InputFile):
            return _member(_run_file(self.source), self.own_name, self.source.path)
        return self.source

    def make(self) -> Callable[..., Any]:
        """Return what a run calls: a new object of a class, or a function with its options."""
        target = self.target()
        if inspect.isclass(target):
            target = target(**self.options)
        elif self.options:
            target = functools.partial(target, **self.options)
        return cast(Callable[..., Any], target)

    def make_for_run(self, who: str) -> Callable[..., Any]:
        """Return what `make` does, or raise a PluginError that names the plug-in as `who`."""
        try:
            return self.make()
        except Exception as error:
            raise PluginError(f"{who} failed as it was made") from error

    def check_call(self, argument: str, table: str | None) -> None:
        """Refuse a plug-in that does not take this one argument, and the keys of this table."""
        target = self.target()
        is_class = inspect.isclass(target)
        if is_class and not any("__call__" in vars(base) for base in target.__mro__):
            raise InputError(
                f"the class {self.name} cannot be called; give it a method __call__(self, {argument})"
            )
        try:
            signature = inspect.signature(target)
        except ValueError:  # compiled code may have none
            return
        positional = [] if is_class else [None]
        try:
            signature.bind(*positional, **self.options)
        except TypeError as error:
            if table is None:
                takes = "nothing" if is_class else f"the {argument} alone"
            elif is_class:
                takes = f"only the keys of [{table}]"
            else:
                takes = f"the {argument}, then the keys of [{table}]"
            raise InputError(f"{self.name}{signature}: {error}; it is given {takes}") from None


def find_source(entry: str, origin: Origin, flag: str) -> Any:
    """Return the `PluginSpec.source` of an entry PLACE:name. `flag` is how the command line gives one."""
    place, _, name = entry.rpartition(":")
    if entry in origin.callables:
        return origin.callables[entry]
    if place in origin.files:
        return origin.files[place]
    if place.startswith(f"{BUILT_IN_PACKAGE}."):  # saved by a release that may have had other modules
        public = _import(BUILT_IN_PACKAGE)
        if name in public.__all__:
            return getattr(public, name)
    if place == "__main__" and not hasattr(sys.modules.get(place), name):
        raise InputError(f"{name} was passed to sim.run and is not saved; give {flag}FILE.py:{name}")
    return _member(_import(place), name, place)


def metric_specs(scenario: Scenario) -> tuple[PluginSpec, ...]:
    """Return the user's own metrics, once each is known to take a table."""
    specs = []
    for labelled in scenario.results.metrics:
        entry = split_label(labelled)[0]
        place, _, name = entry.rpartition(":")
        if not place:
            raise InputError(
                f"results.metrics has {entry!r}; name your own as FILE.py:function, since the built-in ones "
                "are always given"
            )
        source = find_source(entry, scenario._origin, "--set results.metrics=")
        specs.append(PluginSpec(entry_name(labelled), {}, source, name))
        specs[-1].check_call("users", None)
    return tuple(specs)


def _member(module: ModuleType, name: str, place: str) -> Any:
    if not callable(getattr(module, name, None)):
        own = [
            key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__
        ]
        raise InputError(
            f"{place} has no function or class {name!r}; {suggestion(name, own) if own else 'add it'}"
        )
    return getattr(module, name)


def _import(name: str) -> ModuleType:
    _search_too(Path.cwd())  # as `python -m sim` does, and the console script does not
    try:
        return importlib.import_module(name)
    except Exception as error:
        raise InputError(
            f"the module {name} fails to load ({error!r}); install or mend it, or give FILE.py:function"
        ) from None


@functools.cache
def _run_file(file: InputFile) -> ModuleType:
    # The same in every run, since numba's cache of a user's own kernels looks their module up by name.
    digest = hashlib.sha256(os.fsencode(Path(file.path).absolute()) + file.data).hexdigest()
    module = ModuleType(f"beamhop_plugin_{digest[:16]}")
    module.__file__ = file.path
    sys.modules[module.__name__] = module  # dataclasses look their module up
    _search_too(Path(file.path).absolute().parent)
    try:
        code = compile(file.data, file.path, "exec")
        # A traceback shows the source, even on a worker that cannot see the file.
        linecache.cache[file.path] = (
            len(file.data),
            None,
            decode_source(file.data).splitlines(True),
            file.path,
        )
        exec(code, vars(module))
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file.path
        ]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        raise file.error(f"it fails to load, with {type(error).__name__}: {error}; mend it", line) from None
    return module


def _search_too(folder: Path) -> None:
    if os.fspath(folder) not in sys.path:
        sys.path.append(os.fspath(folder))
