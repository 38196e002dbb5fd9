"""Which source code a module's work rests on, for the keys of the cache."""

import ast
import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple


class _Scan(NamedTuple):
    spec: object  # a module gets a new one when it is loaded again
    digest: str
    imports: list[str]


_PYTHON_ONLY = ("beamhop.problem.", "beamhop.example.")  # no kernel can use what these define
_scans: dict[str, _Scan] = {}


def digests(module: str) -> dict[str, str]:
    """Return digests of a module and of all that it imports from beamhop or its own package, by name.

    A file is read once for each time that it is loaded, since a later edit does not change what runs.
    """
    found: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in found:
            scan = _scan(name)
            found[name] = scan.digest
            pending += scan.imports
    return dict(sorted(found.items()))


def _scan(module: str) -> _Scan:
    spec = getattr(sys.modules.get(module), "__spec__", None)
    if module not in _scans or _scans[module].spec is not spec:
        path = _file(module)
        source = path.read_bytes() if path else b""
        package = module if path and path.stem == "__init__" else module.rpartition(".")[0]
        followed = ("beamhop", module.partition(".")[0])
        imports = [
            name if _file(name) else name.rpartition(".")[0]  # a submodule, or a name in a module
            for name in _imports(ast.parse(source), package)
            if name.partition(".")[0] in followed and not name.startswith(_PYTHON_ONLY)
        ]
        _scans[module] = _Scan(spec, hashlib.sha256(source).hexdigest(), imports)
    return _scans[module]


def _imports(node: ast.AST, package: str) -> Iterator[str]:
    """Yield the imported names, but for those in functions: they bind no global, and a kernel has none."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        origin = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
        yield from (f"{origin}.{alias.name}" for alias in node.names)
    elif not isinstance(node, ast.FunctionDef | ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from _imports(child, package)


def _file(module: str) -> Path | None:
    """Return a module's file without importing it, so that a key does not depend on what is loaded."""
    if loaded := getattr(sys.modules.get(module), "__file__", None):
        candidates = [Path(loaded)]
    else:
        top, *parts = module.split(".")
        stems = [Path(root, *parts) for root in getattr(sys.modules.get(top), "__path__", ())]
        candidates = [path for stem in stems for path in (stem / "__init__.py", stem.with_suffix(".py"))]
    return next((path for path in candidates if _is_source(path)), None)


def _is_source(path: Path) -> bool:
    """Names are compared, since Windows and macOS would find problem.py for the class `Problem`."""
    return path.suffix == ".py" and path.is_file() and path.name in os.listdir(path.parent)  # noqa: PTH208
