"""The open boxes, in a heap with the lowest bound on top."""

from typing import NamedTuple

from jels_pyomo.search.kernels import Array, kernel


class Boxes(NamedTuple):
    """A row for each box. `order` has the rows of the first `size[0]` as a heap, then the free.

    `start` is the point from which to descend in it.
    """

    low: Array
    high: Array
    start: Array
    bound: Array
    order: Array
    size: Array


@kernel
def push(boxes: Boxes, low: Array, high: Array, start: Array, bound: float) -> None:
    place = boxes.size[0]
    row = boxes.order[place]
    for side in range(len(low)):
        boxes.low[row, side], boxes.high[row, side] = low[side], high[side]
    for k in range(len(boxes.start[0])):
        boxes.start[row, k] = start[k]
    boxes.bound[row] = bound
    while place and boxes.bound[boxes.order[(place - 1) // 2]] >= bound:
        boxes.order[place] = boxes.order[(place - 1) // 2]
        place = (place - 1) // 2
    boxes.order[place] = row
    boxes.size[0] += 1


@kernel
def pop(boxes: Boxes, low: Array, high: Array, start: Array) -> float:
    """Copy the top box out, and return its bound."""
    top = boxes.order[0]
    for side in range(len(low)):
        low[side], high[side] = boxes.low[top, side], boxes.high[top, side]
    for k in range(len(boxes.start[0])):
        start[k] = boxes.start[top, k]
    boxes.size[0] -= 1
    count = boxes.size[0]
    row, place = boxes.order[count], 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if (
            child + 1 < count
            and boxes.bound[boxes.order[child + 1]] < boxes.bound[boxes.order[child]]
        ):
            child += 1
        if boxes.bound[boxes.order[child]] >= boxes.bound[row]:
            break
        boxes.order[place] = boxes.order[child]
        place = child
    boxes.order[place] = row
    boxes.order[count] = top
    return boxes.bound[top]
