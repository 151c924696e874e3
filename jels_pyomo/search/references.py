"""Teach Numba to pass the kernels' named tuples by reference, and their arrays as bare pointers.

Numba would copy seven words for each of some 70 arrays into every call. That makes compiling
twice as slow, and the search too. Nothing here changes what a kernel means.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing.templates import AttributeTemplate, Signature


class View(types.Type):
    """A C-contiguous array that takes `len`, and indices that are not negative."""

    def __init__(self, dtype: types.Type, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"View({dtype}, {ndim})")


class Reference(types.Type):
    """A pointer to the fields of a named tuple, which never change."""

    def __init__(self, original: types.NamedTuple) -> None:
        self.fields = dict(zip(original.fields, map(_light, original.types), strict=True))
        self.layout = types.Tuple(list(self.fields.values()))
        super().__init__(f"Reference({original.instance_class.__name__})")


def _light(kind: types.Type) -> types.Type:
    if isinstance(kind, types.Array):
        assert kind.layout == "C"
        return View(kind.dtype, kind.ndim)
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@extending.register_model(View)
class _ViewModel(extending.models.StructModel):
    def __init__(self, manager: Any, kind: View) -> None:
        sizes = [(f"size{axis}", types.intp) for axis in range(kind.ndim)]
        super().__init__(manager, kind, [("data", types.CPointer(kind.dtype)), *sizes])


@extending.register_model(Reference)
class _ReferenceModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.layout).get_value_type().as_pointer())


@extending.intrinsic
def by_reference(_: Any, kind: types.Type) -> tuple[Signature, Callable[..., ir.Value]]:
    """For an argument of the entry function, in whose frame the fields then live."""

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Any) -> Any:
        return _converted(context, builder, kind, values[0])

    return _light(kind)(kind), generate


def _converted(context: BaseContext, builder: ir.IRBuilder, kind: Any, value: ir.Value) -> ir.Value:
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        members = [array.data, *cgutils.unpack_tuple(builder, array.shape)]
        return cgutils.make_anonymous_struct(builder, members)
    if not isinstance(kind, types.BaseNamedTuple):
        return value
    pairs = zip(kind.types, cgutils.unpack_tuple(builder, value), strict=True)
    fields = [_converted(context, builder, *pair) for pair in pairs]
    return cgutils.alloca_once_value(
        builder, context.make_tuple(builder, _light(kind).layout, fields)
    )


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> types.Type | None:
        return kind.fields.get(name)


@extending.lower_getattr_generic(Reference)
def _field(_: BaseContext, builder: ir.IRBuilder, kind: Any, value: Any, name: str) -> ir.Value:
    return builder.load(cgutils.gep_inbounds(builder, value, 0, list(kind.fields).index(name)))


def _item_type(view: types.Type, index: types.Type) -> types.Type | None:
    if not isinstance(view, View):
        return None
    left = view.ndim - (len(index) if isinstance(index, types.BaseTuple) else 1)
    return View(view.dtype, left) if left else view.dtype


@extending.type_callable(operator.getitem)
def _type_of_getitem(_: Any) -> Callable[..., types.Type | None]:
    return _item_type


@extending.type_callable(operator.setitem)
def _type_of_setitem(_: Any) -> Callable[..., types.Type | None]:
    return lambda view, index, value: types.none if isinstance(view, View) else None


@extending.type_callable(len)
def _type_of_len(_: Any) -> Callable[..., types.Type | None]:
    return lambda view: types.intp if isinstance(view, View) else None


def _locate(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> tuple[ir.Value, list[ir.Value]]:
    """The address of an item or a row, and the sizes of the axes that are left."""
    view, index = signature.args[:2]
    data, *sizes = cgutils.unpack_tuple(builder, values[0], view.ndim + 1)
    indices = [(values[1], index)]
    if isinstance(index, types.BaseTuple):
        indices = list(
            zip(cgutils.unpack_tuple(builder, values[1], len(index)), index, strict=True)
        )
    offset, *later = (context.cast(builder, value, kind, types.intp) for value, kind in indices)
    for axis, size in enumerate(sizes[1:]):
        offset = builder.mul(offset, size)
        if axis < len(later):
            offset = builder.add(offset, later[axis])
    return builder.gep(data, [offset], inbounds=True), sizes[len(indices) :]


@extending.lower_builtin(operator.getitem, View, types.Any)
def _getitem(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Any) -> Any:
    address, sizes = _locate(context, builder, signature, values)
    if sizes:
        return cgutils.make_anonymous_struct(builder, [address, *sizes])
    return context.unpack_value(builder, signature.return_type, address)


@extending.lower_builtin(operator.setitem, View, types.Any, types.Any)
def _setitem(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Any) -> Any:
    dtype = signature.args[0].dtype
    value = context.cast(builder, values[2], signature.args[2], dtype)
    context.pack_value(builder, dtype, value, _locate(context, builder, signature, values)[0])
    return context.get_dummy_value()


@extending.lower_builtin(len, View)
def _len(_: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Any) -> ir.Value:
    return builder.extract_value(values[0], 1)
