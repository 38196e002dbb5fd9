"""From the entries of `scheduler.algorithms` to something that can be called each cycle."""

import functools
import hashlib
import importlib
import inspect
import linecache
import os
import sys
import traceback
from dataclasses import dataclass
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from beamhop import algorithms as built_in
from beamhop.errors import InputError
from beamhop.problem import Algorithm
from sim.inputs.text import InputFile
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
    "round_robin": built_in.round_robin,
    "max_queue": built_in.max_queue,
    "proportional_fair": built_in.ProportionalFair,
    "genetic": built_in.genetic,
}
_OPTIONS = dict(tables())


@dataclass(frozen=True)
class AlgorithmSpec:
    """How to make one algorithm, here or on a worker. A file travels as its source."""

    name: str  # in the results: the label, if there is one
    options: dict[str, Any]
    source: Any  # the function, class or object; or the InputFile that defines it
    own_name: str  # without the label

    @property
    def is_built_in(self) -> bool:
        return BUILT_IN.get(self.own_name) is self.source

    @property
    def certifies(self) -> bool:
        """Whether it is `optimal`, whose bounds are published."""
        target = self.target()
        return issubclass(target if inspect.isclass(target) else type(target), built_in.Optimal)

    def target(self) -> Any:
        if isinstance(self.source, InputFile):
            return _member(_run_file(self.source), self.own_name, self.source.path)
        return self.source

    def make(self) -> Algorithm:
        target = self.target()
        if inspect.isclass(target):
            return cast(Algorithm, target(**self.options))
        return functools.partial(target, **self.options) if self.options else cast(Algorithm, target)


def algorithm_specs(scenario: Scenario) -> tuple[AlgorithmSpec, ...]:
    """Find each algorithm, and check that it takes a problem and its options."""
    found = tuple(_find(entry, scenario) for entry in scenario.scheduler.algorithms)
    names = [spec.name for spec in found]
    for spec in found:
        if names.count(spec.name) > 1:
            raise InputError(
                f"scheduler.algorithms has {spec.name} twice; results go by name, so label one, "
                f'as in "{spec.own_name} as {spec.name}_2"'
            )
        _check_call(spec)
    for table in scenario.scheduler.model_extra or ():
        if table not in names and table not in BUILT_IN:
            remedy = suggestion(table, dict.fromkeys([*names, *BUILT_IN]))
            raise InputError(f"[scheduler.{table}] belongs to no algorithm; {remedy}")
    return found


def _find(labelled: str, scenario: Scenario) -> AlgorithmSpec:
    entry, label = split_label(labelled)
    place, _, name = entry.rpartition(":")
    origin = scenario._origin
    if entry in origin.callables:
        source = origin.callables[entry]
    elif place in origin.files:
        source = origin.files[place]
    elif place == "__main__" and not hasattr(sys.modules.get(place), name):
        raise InputError(f"{name} was passed to sim.run and is not saved; give --algorithm FILE.py:{name}")
    elif place:
        source = _member(_import(place), name, place)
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
    if label != name and (not label.isidentifier() or label in BUILT_IN or label == "algorithms"):
        raise InputError(
            f"{label!r} cannot be a label; use letters, digits and _, and no built-in algorithm's name"
        )
    options = scenario.scheduler.options(label, with_defaults=False)
    if is_built_in and (kind := _OPTIONS.get(f"scheduler.{name}")):
        options = checked_options(kind, label, options)
    return AlgorithmSpec(label, options, source, name)


def _check_call(spec: AlgorithmSpec) -> None:
    target = spec.target()
    is_class = inspect.isclass(target)
    if is_class and not any("__call__" in vars(base) for base in target.__mro__):
        raise InputError(f"the class {spec.name} cannot be called; give it a method __call__(self, problem)")
    try:
        signature = inspect.signature(target)
    except ValueError:  # compiled code may have none
        return
    try:
        signature.bind(*([] if is_class else [None]), **spec.options)
    except TypeError as error:
        takes = "only the keys" if is_class else "the problem, then the keys"
        raise InputError(
            f"{spec.name}{signature}: {error}; it is given {takes} of [scheduler.{spec.name}]"
        ) from None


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
