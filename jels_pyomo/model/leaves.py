"""What an expression is made of."""

from collections.abc import Iterator

from pyomo.core.expr.numvalue import NumericValue, native_types


def leaves(expression: NumericValue, seen: set[int]) -> Iterator[NumericValue]:
    """Its variables, Params and units. Parts whose ids are in `seen` are passed over."""
    pending = [expression]
    while pending:
        node = pending.pop()
        if node.__class__ in native_types or id(node) in seen:
            continue
        seen.add(id(node))
        if node.is_expression_type():
            pending.extend(node.args)
        else:
            yield node
