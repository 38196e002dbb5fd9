"""Ten sub-bands as one number, so that a kernel written for one sub-band runs on vector instructions.

`Lanes` is ten real or complex doubles with the arithmetic of one. A `Grid` views an array as a matrix of
complex lanes. Both exist only inside kernels: the Python functions here name the operations, and the
emitter under each one is its body.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, Protocol

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types import UniTuple, float64, intp, none
from numba.core.typing import signature
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from beamhop.arrays import Floats

WIDTH = 10  # the paper's number of sub-bands; more are taken in blocks of this many
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
Parts = list[Any]  # LLVM vectors: the real part, then the imaginary part if there is one

_FUSED = ("contract",)
_AT = UniTuple(intp, 2)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, parts: int) -> None:
        self.parts = parts
        super().__init__(f"Lanes{parts}")


class _Grid(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Grid")


REAL = _Lanes(parts=1)
COMPLEX = _Lanes(parts=2)
GRID = _Grid()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.ArrayType(VECTOR, kind.parts))


@register_model(_Grid)
class _GridModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Grid) -> None:
        super().__init__(manager, kind, [("data", types.CPointer(types.float64)), ("columns", types.intp)])


def define(function: Any, *signatures: Any) -> Callable[[Callable[..., Any]], None]:
    """Return a decorator that makes an LLVM emitter the body of `function`. Its lanes are `Parts`."""

    def register(emit: Callable[..., Any]) -> None:
        def lower(context: Any, builder: Any, case: Any, values: Any) -> Any:
            pairs = zip(case.args, values, strict=True)
            result = emit(builder, *(_unpack(context, builder, kind, value) for kind, value in pairs))
            if case.return_type == GRID:
                return cgutils.make_anonymous_struct(builder, result)
            if isinstance(case.return_type, _Lanes):
                return cgutils.pack_array(builder, result)
            return context.get_dummy_value() if result is None else result

        template = type("Template", (ConcreteTemplate,), {"key": staticmethod(function), "cases": signatures})
        infer_global(function, types.Function(template))
        for case in signatures:
            lower_builtin(function, *case.args)(lower)

    return register


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Float):  # a plain number stands for the same in every lane
        first = builder.insert_element(VECTOR(ir.Undefined), value, ir.IntType(32)(0))
        return [builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))]
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value)
    if isinstance(kind, types.Integer):
        return value
    return cgutils.unpack_tuple(builder, value, kind.parts if isinstance(kind, _Lanes) else 2)


class Lanes(Protocol):
    """Lanes hold one number for each of `WIDTH` sub-bands, and an operator acts on all of them at once."""

    def __add__(self, other: "Lanes | float") -> "Lanes": ...
    def __sub__(self, other: "Lanes | float") -> "Lanes": ...
    def __mul__(self, other: "Lanes | float") -> "Lanes": ...
    def __truediv__(self, other: "Lanes") -> "Lanes": ...
    def __getitem__(self, lane: int) -> float: ...


class Grid(Protocol):
    """A grid reads and writes an array as complex `Lanes`, by (row, column)."""

    def __getitem__(self, at: tuple[int, int]) -> Lanes: ...
    def __setitem__(self, at: tuple[int, int], value: Lanes) -> None: ...


def _operation(name: str) -> Any:
    def operation(*_: Any) -> None:
        raise TypeError(f"{name} works only inside a kernel")

    return operation


grid: Callable[[Floats], Grid] = _operation("grid")
"""Return a view of (rows, columns, 2 × WIDTH), whose last axis holds real parts and then imaginary ones."""
fill: Callable[[float], Lanes] = _operation("fill")
"""Return a real number in every lane."""
widen: Callable[[Lanes], Lanes] = _operation("widen")
"""Return real lanes as complex ones."""
real: Callable[[Lanes], Lanes] = _operation("real")
"""Return the real parts."""
conj: Callable[[Lanes], Lanes] = _operation("conj")
"""Return the complex conjugates."""
abs2: Callable[[Lanes], Lanes] = _operation("abs2")
"""Return the squared magnitudes of complex lanes."""
sqrt: Callable[[Lanes], Lanes] = _operation("sqrt")
"""Return the square roots of real lanes."""
log2: Callable[[Lanes], Lanes] = _operation("log2")
"""Return the logarithms to base 2 of normal, positive numbers."""
where: Callable[[Lanes, Lanes, Lanes, Lanes], Lanes] = _operation("where")
"""Given (a, b, x, y), return x where a ≥ b, and y elsewhere."""


@define(grid, signature(GRID, float64[:, :, ::1]))
def _grid(builder: Any, array: Any) -> Any:
    return [array.data, builder.extract_value(array.shape, 1)]


def _addresses(builder: Any, view: Any, at: Any) -> list[Any]:
    data, columns = view
    row, column = at
    cell = builder.add(builder.mul(row, columns), column)
    start = builder.gep(data, [builder.mul(cell, cell.type(2 * WIDTH))])
    return [builder.bitcast(builder.gep(start, [cell.type(i)]), VECTOR.as_pointer()) for i in (0, WIDTH)]


@define(operator.getitem, signature(COMPLEX, GRID, _AT))
def _load(builder: Any, view: Any, at: Any) -> Parts:
    return [builder.load(address, align=8) for address in _addresses(builder, view, at)]


@define(operator.setitem, signature(none, GRID, _AT, COMPLEX))
def _store(builder: Any, view: Any, at: Any, value: Parts) -> None:
    for part, address in zip(value, _addresses(builder, view, at), strict=True):
        builder.store(part, address, align=8)


@define(operator.getitem, signature(float64, REAL, intp))
def _lane(builder: Any, value: Parts, lane: Any) -> Any:
    return builder.extract_element(value[0], lane)


_ALIKE = (signature(REAL, REAL, REAL), signature(REAL, REAL, float64), signature(COMPLEX, COMPLEX, COMPLEX))


@define(operator.add, *_ALIKE)
def _add(builder: Any, a: Parts, b: Parts) -> Parts:
    return [builder.fadd(x, y, flags=_FUSED) for x, y in zip(a, b, strict=True)]


@define(operator.sub, *_ALIKE)
def _subtract(builder: Any, a: Parts, b: Parts) -> Parts:
    return [builder.fsub(x, y, flags=_FUSED) for x, y in zip(a, b, strict=True)]


@define(operator.mul, *_ALIKE, signature(COMPLEX, COMPLEX, REAL))
def _multiply(builder: Any, a: Parts, b: Parts) -> Parts:
    terms = [builder.fmul(x, y, flags=_FUSED) for y in b for x in a]
    if len(b) == 1:
        return terms
    return [builder.fsub(terms[0], terms[3], flags=_FUSED), builder.fadd(terms[1], terms[2], flags=_FUSED)]


@define(operator.truediv, signature(REAL, REAL, REAL))
def _divide(builder: Any, a: Parts, b: Parts) -> Parts:
    return [builder.fdiv(a[0], b[0])]


@define(fill, signature(REAL, float64))
def _fill(builder: Any, value: Parts) -> Parts:
    return value


@define(widen, signature(COMPLEX, REAL))
def _widen(builder: Any, value: Parts) -> Parts:
    return [value[0], VECTOR(None)]


@define(real, signature(REAL, COMPLEX))
def _real(builder: Any, value: Parts) -> Parts:
    return value[:1]


@define(conj, signature(COMPLEX, COMPLEX))
def _conj(builder: Any, value: Parts) -> Parts:
    return [value[0], builder.fneg(value[1])]


@define(abs2, signature(REAL, COMPLEX))
def _abs2(builder: Any, value: Parts) -> Parts:
    return [builder.fadd(*(builder.fmul(part, part, flags=_FUSED) for part in value), flags=_FUSED)]


@define(sqrt, signature(REAL, REAL))
def _sqrt(builder: Any, value: Parts) -> Parts:
    kind = ir.FunctionType(VECTOR, [VECTOR])
    return [
        builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64"), value)
    ]


@define(where, signature(REAL, REAL, REAL, REAL, REAL))
def _where(builder: Any, a: Parts, b: Parts, x: Parts, y: Parts) -> Parts:
    return [builder.select(builder.fcmp_ordered(">=", a[0], b[0]), x[0], y[0])]


@define(log2, signature(REAL, REAL))
def _log2(builder: Any, value: Parts) -> Parts:
    """Split x into 2^e·m with m in [√½, √2); then ln m = 2·artanh((m − 1)/(m + 1)), to the last digit."""
    bits = builder.bitcast(value[0], _BITS)
    shift = _BITS([52] * WIDTH)
    exponent = builder.ashr(
        builder.sub(bits, builder.bitcast(VECTOR([math.sqrt(0.5)] * WIDTH), _BITS)), shift
    )
    m = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), VECTOR)
    one = VECTOR([1.0] * WIDTH)
    s = builder.fdiv(builder.fsub(m, one), builder.fadd(m, one))
    square = builder.fmul(s, s)
    series = VECTOR(None)
    for power in range(19, 0, -2):
        term = VECTOR([2 / math.log(2) / power] * WIDTH)
        series = builder.fadd(builder.fmul(series, square, flags=_FUSED), term, flags=_FUSED)
    return [
        builder.fadd(builder.fmul(series, s, flags=_FUSED), builder.sitofp(exponent, VECTOR), flags=_FUSED)
    ]
