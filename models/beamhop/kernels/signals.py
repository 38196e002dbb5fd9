"""Let Ctrl-C reach a kernel. Python runs a signal's handler only between its own instructions."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

MANY = 64  # beams or users. With fewer a loop is soon over, and should not pay for a look


def _heed_signals(_typing_context: Any) -> Any:
    """Run the handlers of signals that have come. If one raises, the kernel ends with its exception."""

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [])
        status = builder.call(cgutils.get_or_insert_function(builder.module, kind, "PyErr_CheckSignals"), [])
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, status)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), emit


heed_signals: Any = intrinsic(_heed_signals)
