"""Let compiled code call the kernels, all of which go into one library.

Numba's `register_jitable` would optimise each kernel again inside every one that calls it, which
takes three times as long.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import compiler
from numba.core.base import BaseContext
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, Signature, infer_global

# The kernels allocate nothing, so they need no count of references. Division gives inf or NaN,
# as NumPy's does. `fastmath` stays off, since it would reorder the arithmetic.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_LIBRARY = cpu_target.target_context.codegen().create_library("kernels")


def register(kernels: Iterable[Callable[..., object]]) -> None:
    for function in kernels:
        _register(function)


@cache
def _register(function: Callable[..., object]) -> None:
    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, arguments: tuple[types.Type, ...], keywords: object) -> Signature:
            return _compiled(function, tuple(map(types.unliteral, arguments))).signature

    @extending.lower_builtin(function, types.VarArg(types.Any))
    def call(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Any) -> Any:
        if context.active_code_library is not _LIBRARY:
            context.add_linking_libs([_LIBRARY])
        described = _compiled(function, signature.args).fndesc
        # No kernel raises, so the status is not looked at.
        _, result = context.call_internal_no_propagate(builder, described, signature, values)
        return result


@cache
def _compiled(function: Callable[..., object], arguments: tuple[types.Type, ...]) -> Any:
    flags = compiler.Flags()
    options = OPTIONS | {"nopython": True, "no_cpython_wrapper": True}
    cpu_target.options.parse_as_flags(flags, options)
    flags.no_compile = True
    contexts = cpu_target.typing_context, cpu_target.target_context
    return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, _LIBRARY)
