"""The numba types behind `lanes`, and the way to give them operations."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

WIDTH = 10  # the paper's number of sub-bands; more are taken in blocks of this many
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
Parts = list[Any]  # LLVM vectors: the real part, then the imaginary part if there is one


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
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(signature.args, values, strict=True)
            result = emit(builder, *(_unpack(context, builder, kind, value) for kind, value in pairs))
            if signature.return_type == GRID:
                return cgutils.make_anonymous_struct(builder, result)
            if isinstance(signature.return_type, _Lanes):
                return cgutils.pack_array(builder, result)
            return context.get_dummy_value() if result is None else result

        template = type("Template", (ConcreteTemplate,), {"key": staticmethod(function), "cases": signatures})
        infer_global(function, types.Function(template))
        for signature in signatures:
            lower_builtin(function, *signature.args)(lower)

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
