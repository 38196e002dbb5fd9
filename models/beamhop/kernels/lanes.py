"""Ten sub-bands as one number, so that a kernel written for one sub-band runs on vector instructions.

`Lanes` is ten real or complex doubles with the arithmetic of one. A `Grid` views an array as a matrix of
complex lanes. Both exist only inside kernels: the Python functions here name the operations, and the
emitter under each one is its body.

Fewer sub-bands would leave lanes idle. So a *packed* matrix gives an entry only `depth` lanes, and a *strip*
of ten lanes then holds several entries of a row.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import Any, Protocol

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types import UniTuple, complex128, float64, intp, none
from numba.core.typing import signature
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from beamhop.arrays import Floats

WIDTH = 10  # the paper's number of sub-bands; more are taken in blocks of this many
DEPTHS = (1, 2, 5, WIDTH)

# Between two passes of a loop, LLVM would keep a vector of ten as ten scalars. Pieces stay in registers.
_PIECES = (range(4), range(4, 8), range(8, WIDTH))
_VECTORS = [ir.VectorType(ir.DoubleType(), len(piece)) for piece in _PIECES]
_FUSED = ("contract",)
_AT = UniTuple(intp, 2)
_ARRAY = float64[:, :, ::1]
Parts = list[Any]  # the real part, then the imaginary part if there is one
Emitter = Callable[..., Any]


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
        super().__init__(manager, kind, ir.LiteralStructType(_VECTORS * kind.parts))


@register_model(_Grid)
class _GridModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Grid) -> None:
        steps = [(name, intp) for name in ("to_next_row", "to_next_column", "to_imaginary")]
        super().__init__(manager, kind, [("data", types.CPointer(float64)), *steps])


def _define(function: Any, *signatures: Any) -> Callable[[Emitter], None]:
    """Return a decorator that makes an LLVM emitter the body of `function`. A part is a list of pieces."""

    def register(emit: Emitter) -> None:
        def lower(context: Any, builder: Any, case: Any, values: Any) -> Any:
            pairs = zip(case.args, values, strict=True)
            result = emit(builder, *(_unpack(context, builder, kind, value) for kind, value in pairs))
            if case.return_type == GRID:
                return cgutils.make_anonymous_struct(builder, result)
            if isinstance(case.return_type, _Lanes):
                return cgutils.make_anonymous_struct(builder, [piece for part in result for piece in part])
            return context.get_dummy_value() if result is None else result

        template = type("Template", (ConcreteTemplate,), {"key": staticmethod(function), "cases": signatures})
        infer_global(function, types.Function(template))
        for case in signatures:
            lower_builtin(function, *case.args)(lower)

    return register


def _lane_by_lane(function: Any, *signatures: Any) -> Callable[[Emitter], None]:
    """Return a decorator like that of `_define`. Its emitter is given one piece of each part at a time."""

    def register(emit: Emitter) -> None:
        @_define(function, *signatures)
        def emit_pieces(builder: Any, *values: Parts) -> Parts:
            return list(zip(*(emit(builder, *pieces) for pieces in _by_piece(*values)), strict=True))

    return register


def _by_piece(*values: Iterable[Any]) -> Iterator[Any]:
    """Yield the parts of all values, for one piece after another."""
    return zip(*(zip(*value, strict=True) for value in values), strict=True)


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Float | types.Complex):  # a plain number stands for the same in every lane
        numbers = [value] if kind == float64 else cgutils.unpack_tuple(builder, value, 2)
        firsts = [builder.insert_element(_VECTORS[0](None), own, ir.IntType(32)(0)) for own in numbers]
        return [_picked(builder, first, [0] * WIDTH) for first in firsts]
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value)
    if isinstance(kind, types.Integer):
        return value
    members = cgutils.unpack_tuple(builder, value)
    if isinstance(kind, _Lanes):
        return [members[start : start + len(_PIECES)] for start in range(0, len(members), len(_PIECES))]
    return members


def _shuffled(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _joined(builder: Any, pieces: list[Any]) -> Any:
    """Return the pieces as one vector."""
    low = _shuffled(builder, pieces[0], pieces[1], [*range(8)])
    high = _shuffled(builder, pieces[2], pieces[2], [0, 1] * 4)
    return _shuffled(builder, low, high, [*range(WIDTH)])


def _picked(builder: Any, vector: Any, lanes: list[int]) -> list[Any]:
    """Return the pieces that have these lanes of a vector. A lane past its end is 0."""
    return [_shuffled(builder, vector, vector.type(None), [lanes[i] for i in piece]) for piece in _PIECES]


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
strips: Callable[[Floats], Grid] = _operation("strips")
"""Return a view by (row, strip) of a packed matrix, which is (rows, real or imaginary, lanes of a row)."""
entries: Callable[[Floats, int], Grid] = _operation("entries")
"""Return a view by (row, column) of a packed matrix of this depth. The spare lanes overlap later columns."""
alone: Callable[[Lanes, int], Lanes] = _operation("alone")
"""Return the first entry of this depth, with zeros after it."""
repeated: Callable[[Lanes, int], Lanes] = _operation("repeated")
"""Return a strip in which each entry of this depth is the first."""
folded: Callable[[Lanes, int], Lanes] = _operation("folded")
"""Return a strip in which each entry of this depth is the sum of all."""
add_product: Callable[[Lanes, Lanes, Lanes], Lanes] = _operation("add_product")
"""Given complex (a, b, c), return a + bc in four fused steps."""
add_rows: Callable[[Grid, int, Grid, Lanes, int, Lanes, int, int], None] = _operation("add_rows")
"""Given (x, i, y, a, j, b, k, column), add a·y[j] + b·y[k] to x[i] in that column, in few registers."""
fill: Callable[[complex], Lanes] = _operation("fill")
"""Return a number in every lane."""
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


@_define(grid, signature(GRID, _ARRAY))
def _grid(builder: Any, array: Any) -> Any:
    row_step = builder.mul(builder.extract_value(array.shape, 1), cgutils.intp_t(2 * WIDTH))
    return [array.data, row_step, cgutils.intp_t(2 * WIDTH), cgutils.intp_t(WIDTH)]


def _packed(builder: Any, array: Any, column_step: Any = cgutils.intp_t(WIDTH)) -> Any:  # noqa: B008
    length = builder.extract_value(array.shape, 2)
    return [array.data, builder.add(length, length), column_step, length]


_define(strips, signature(GRID, _ARRAY))(_packed)
_define(entries, signature(GRID, _ARRAY, intp))(_packed)


def _addresses(builder: Any, view: Any, at: Any) -> Iterator[list[Any]]:
    data, row_step, column_step, to_imaginary = view
    row, column = at
    start = builder.gep(data, [builder.add(builder.mul(row, row_step), builder.mul(column, column_step))])
    for part in (start, builder.gep(start, [to_imaginary])):
        starts = [builder.gep(part, [cgutils.intp_t(piece.start)]) for piece in _PIECES]
        yield [
            builder.bitcast(own, vector.as_pointer()) for own, vector in zip(starts, _VECTORS, strict=True)
        ]


@_define(operator.getitem, signature(COMPLEX, GRID, _AT))
def _load(builder: Any, view: Any, at: Any) -> Parts:
    return [[builder.load(address, align=8) for address in part] for part in _addresses(builder, view, at)]


@_define(operator.setitem, signature(none, GRID, _AT, COMPLEX))
def _store(builder: Any, view: Any, at: Any, value: Parts) -> None:
    for pieces, addresses in zip(value, _addresses(builder, view, at), strict=True):
        for piece, address in zip(pieces, addresses, strict=True):
            builder.store(piece, address, align=8)


@_define(operator.getitem, signature(float64, REAL, intp))
def _lane(builder: Any, value: Parts, lane: Any) -> Any:
    return builder.extract_element(_joined(builder, value[0]), lane)


def _by_depth(function: Any) -> Callable[[Emitter], None]:
    """Return a decorator like that of `_define`. Its emitter takes one part, joined, and a known depth."""

    def register(emit: Emitter) -> None:
        @_define(function, signature(REAL, REAL, intp), signature(COMPLEX, COMPLEX, intp))
        def emit_cases(builder: Any, value: Parts, depth: Any) -> Parts:
            places = [[cgutils.alloca_once_value(builder, piece) for piece in part] for part in value]
            with builder.if_then(builder.icmp_signed("<", depth, depth.type(WIDTH))):  # or it stays as it is
                for case in DEPTHS[:-1]:
                    with builder.if_then(builder.icmp_signed("==", depth, depth.type(case))):
                        for part, own in zip(value, places, strict=True):
                            for piece, place in zip(
                                emit(builder, _joined(builder, part), case), own, strict=True
                            ):
                                builder.store(piece, place)
            return [[builder.load(place) for place in part] for part in places]

    return register


@_by_depth(alone)
def _alone(builder: Any, strip: Any, depth: int) -> list[Any]:
    return _picked(builder, strip, [lane if lane < depth else WIDTH for lane in range(WIDTH)])


@_by_depth(repeated)
def _repeated(builder: Any, strip: Any, depth: int) -> list[Any]:
    return _picked(builder, strip, [lane % depth for lane in range(WIDTH)])


@_by_depth(folded)
def _folded(builder: Any, strip: Any, depth: int) -> list[Any]:
    each = [_shuffled(builder, strip, strip, [*range(at, at + depth)]) for at in range(0, WIDTH, depth)]
    return _picked(builder, reduce(builder.fadd, each), [lane % depth for lane in range(WIDTH)])


_ALIKE = (signature(REAL, REAL, REAL), signature(REAL, REAL, float64), signature(COMPLEX, COMPLEX, COMPLEX))


@_lane_by_lane(operator.add, *_ALIKE)
def _add(builder: Any, a: Parts, b: Parts) -> Parts:
    return [builder.fadd(x, y, flags=_FUSED) for x, y in zip(a, b, strict=True)]


@_lane_by_lane(operator.sub, *_ALIKE)
def _subtract(builder: Any, a: Parts, b: Parts) -> Parts:
    return [builder.fsub(x, y, flags=_FUSED) for x, y in zip(a, b, strict=True)]


@_lane_by_lane(operator.mul, *_ALIKE, signature(COMPLEX, COMPLEX, REAL))
def _multiply(builder: Any, a: Parts, b: Parts) -> Parts:
    terms = [builder.fmul(x, y, flags=_FUSED) for y in b for x in a]
    if len(b) == 1:
        return terms
    return [builder.fsub(terms[0], terms[3], flags=_FUSED), builder.fadd(terms[1], terms[2], flags=_FUSED)]


def _add_product(builder: Any, a: Parts, b: Parts, c: Parts) -> Parts:
    def add(total: Any, x: Any, y: Any) -> Any:
        return builder.fadd(total, builder.fmul(x, y, flags=_FUSED), flags=_FUSED)

    return [add(add(a[0], b[0], c[0]), b[1], builder.fneg(c[1])), add(add(a[1], b[0], c[1]), b[1], c[0])]


_lane_by_lane(add_product, signature(COMPLEX, COMPLEX, COMPLEX, COMPLEX))(_add_product)


@_define(add_rows, signature(none, GRID, intp, GRID, COMPLEX, intp, COMPLEX, intp, intp))
def _add_rows(builder: Any, x: Any, i: Any, y: Any, a: Parts, j: Any, b: Parts, k: Any, column: Any) -> None:
    """Each piece is stored before the next is loaded, an order that LLVM may not choose by itself."""
    cells = [_addresses(builder, view, (row, column)) for view, row in ((x, i), (y, j), (y, k))]
    for target, first, second, own_a, own_b in _by_piece(*cells, a, b):
        total = [builder.load(address, align=8) for address in target]
        for factor, source in ((own_a, first), (own_b, second)):
            total = _add_product(
                builder, total, factor, [builder.load(address, align=8) for address in source]
            )
        for part, address in zip(total, target, strict=True):
            builder.store(part, address, align=8)


@_lane_by_lane(operator.truediv, signature(REAL, REAL, REAL))
def _divide(builder: Any, a: Parts, b: Parts) -> Parts:
    return [builder.fdiv(a[0], b[0])]


@_lane_by_lane(fill, signature(REAL, float64), signature(COMPLEX, complex128))
def _fill(builder: Any, value: Parts) -> Parts:
    return value


@_lane_by_lane(widen, signature(COMPLEX, REAL))
def _widen(builder: Any, value: Parts) -> Parts:
    return [value[0], value[0].type(None)]


@_lane_by_lane(real, signature(REAL, COMPLEX))
def _real(builder: Any, value: Parts) -> Parts:
    return value[:1]


@_lane_by_lane(conj, signature(COMPLEX, COMPLEX))
def _conj(builder: Any, value: Parts) -> Parts:
    return [value[0], builder.fneg(value[1])]


@_lane_by_lane(abs2, signature(REAL, COMPLEX))
def _abs2(builder: Any, value: Parts) -> Parts:
    return [builder.fadd(*(builder.fmul(part, part, flags=_FUSED) for part in value), flags=_FUSED)]


@_lane_by_lane(sqrt, signature(REAL, REAL))
def _sqrt(builder: Any, value: Parts) -> Parts:
    vector = value[0].type
    kind = ir.FunctionType(vector, [vector])
    root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{vector.count}f64")
    return [builder.call(root, value)]


@_lane_by_lane(where, signature(REAL, REAL, REAL, REAL, REAL))
def _where(builder: Any, a: Parts, b: Parts, x: Parts, y: Parts) -> Parts:
    return [builder.select(builder.fcmp_ordered(">=", a[0], b[0]), x[0], y[0])]


@_lane_by_lane(log2, signature(REAL, REAL))
def _log2(builder: Any, value: Parts) -> Parts:
    """Split x into 2^e·m with m in [√½, √2); then ln m = 2·artanh((m − 1)/(m + 1)), to the last digit."""
    vector = value[0].type
    whole = ir.VectorType(ir.IntType(64), vector.count)
    bits = builder.bitcast(value[0], whole)
    exponent = builder.ashr(builder.sub(bits, builder.bitcast(vector(math.sqrt(0.5)), whole)), whole(52))
    m = builder.bitcast(builder.sub(bits, builder.shl(exponent, whole(52))), vector)
    s = builder.fdiv(builder.fsub(m, vector(1.0)), builder.fadd(m, vector(1.0)))
    square = builder.fmul(s, s)
    series = vector(None)
    for power in range(19, 0, -2):
        term = vector(2 / math.log(2) / power)
        series = builder.fadd(builder.fmul(series, square, flags=_FUSED), term, flags=_FUSED)
    whole_part = builder.sitofp(builder.trunc(exponent, ir.VectorType(ir.IntType(32), vector.count)), vector)
    return [builder.fadd(builder.fmul(series, s, flags=_FUSED), whole_part, flags=_FUSED)]
