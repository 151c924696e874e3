"""`explore`: sliders for a scenario's parameters, in a notebook."""

import html
import io
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InputError, JelsError, missing_extra
from jels_pyomo.inputs.catalogue import FIELDS
from jels_pyomo.inputs.fields import Field, Pairs, Words
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.parameters import Scenario
from jels_pyomo.results import Result
from jels_pyomo.studies.base import Base, fixed_at_build, proving
from jels_pyomo.studies.surface import best_within, size_edges

if TYPE_CHECKING:
    from ipywidgets import Widget

Span = tuple[float, float]
_POINTS = 13
_STEPS = 200
# A widget's HTML lacks the notebook's own style for tables.
_STYLE = (
    "<style>.jels td, .jels th {padding: 0 0.4em}</style>"
    '<div class="jels" style="line-height: 1.5">%s</div>'
)


def explore(
    source: Scenario | BlockData,
    names: Iterable[str] | Mapping[str, Span] | None = None,
    **arguments: Any,
) -> "Widget":
    """Sliders in a notebook, with the policy, its proof, its costs and the cost curve beside them.

    `names` chooses the parameters, and as a dict also gives each slider's lowest and highest
    value. By default they are your own, and those that are not zero or infinite.
    The widget has its `sliders` by name, and the latest `result`. Takes the arguments of `solve`.
    """
    try:
        import ipywidgets
    except ImportError:
        raise InputError(missing_extra("ipywidgets", "explore")) from None
    Settings.of(arguments)
    study = Base.of(source, proving(arguments))
    spans = names if isinstance(names, Mapping) else {}
    fields = {name: study.field(name) for name in _names(study, names)}
    sliders = {f: _slider(study, f, spans.get(name)) for name, f in fields.items()}
    starts = {field: slider.value for field, slider in sliders.items()}
    answer, curve = ipywidgets.HTML(), ipywidgets.Image(format="png", width=480, height=300)
    controls = ipywidgets.VBox(list(sliders.values()), layout={"flex": "none"})
    shown = ipywidgets.VBox([curve, answer], layout={"flex": "1 1 30em"})
    view = ipywidgets.Box([controls, shown], layout={"flex_flow": "row wrap"})
    view.sliders = {name: sliders[field] for name, field in fields.items()}

    def update(event: object = None) -> None:
        moved = {f: s.value for f, s in sliders.items() if s.value != starts[f]}
        view.result, answer.value, picture = _answer(study, moved)
        curve.value, curve.layout.display = picture, None if picture else "none"

    for slider in sliders.values():
        slider.observe(update, "value")
    update()
    return view


def _names(study: Base, names: Iterable[str] | None) -> list[str]:
    if names is not None:
        return [names] if isinstance(names, str) else list(names)
    fields = map(study.field, study.p.to_dict())
    usual = [f for f in fields if study.can_vary(f) and not isinstance(f.valid, Pairs)]
    return [*study.own, *(f.name for f in usual if study.value_of(f) not in (0, math.inf))]


def _slider(study: Base, field: Field, span: Span | None) -> "Widget":
    import ipywidgets

    if not study.can_vary(field):
        raise InputError(fixed_at_build(field))
    value = field.default if study.value_of(field) is None else study.value_of(field)
    look = {"description": field.name, "tooltip": field.meaning}
    look |= {"style": {"description_width": "13em"}, "layout": {"width": "30em"}}  # type: ignore[dict-item]
    if isinstance(field.valid, Words):
        return ipywidgets.Dropdown(options=field.valid.words, value=value, **look)
    if not isinstance(value, int | float) or math.isinf(value):
        raise InputError(f"{field.title} has no number to move; give it one in the scenario")
    low, high = _span(study, field, value) if span is None else _checked(field, span, value)
    if study.is_count(field):
        return ipywidgets.IntSlider(int(value), math.ceil(low), math.ceil(high), **look)
    step = 10 ** math.floor(math.log10((high - low) / _STEPS * 2))
    # The browser snaps to steps counted from the low end, so the value must lie on one.
    low = max(low, value - math.floor((value - low) / step + 1e-9) * step)
    return ipywidgets.FloatSlider(
        value=value, min=low, max=high, step=step, readout_format=".5g", **look
    )


def _span(study: Base, field: Field, value: float) -> Span:
    """From 0 to four times the value, as far as the parameter may go."""
    far = 4 * value or 2 * float(field.sample)  # type: ignore[arg-type]
    steps = np.linspace(0, far, _STEPS + 1)
    if study.is_count(field):
        steps = np.round(steps)
    valid = [value, *(step for step in steps.tolist() if study.allows(field, step))]
    if field in FIELDS and not field.valid.holds(1.0) and value > 0.5:
        return max(4 * value - 3, 0.5), 1 - (1 - value) / 50  # A fill rate moves near 1.
    return min(valid), max(valid)


def _checked(field: Field, span: Span, value: float) -> Span:
    try:
        low, high = map(float, span)
    except (TypeError, ValueError):
        low = high = math.nan
    if not (-math.inf < low <= value <= high < math.inf and low < high):
        raise InputError(
            f"the range of {field.name} must be (low, high) around {value:g}; got {span!r}"
        )
    return low, high


def _answer(study: Base, moved: Mapping[Field, Any]) -> tuple[Result | None, str, bytes]:
    """The result, as an object and as HTML, and the curve. Without a result, the reason."""
    with warnings.catch_warnings(record=True) as notes:
        try:
            study = study.at(moved)
            result = study.solve()
        except Exception as error:  # A widget would hide it in the browser's log.
            reason = str(error) if isinstance(error, JelsError) else repr(error)
            return None, _paragraph(f"No answer. {reason}"), b""
    page = result._repr_html_() + "".join(_paragraph(str(note.message)) for note in notes)
    return result, _STYLE % page, _curve(study, result) if result.shipment_size else b""


def _paragraph(text: str) -> str:
    return f'<p class="tex2jax_ignore mathjax_ignore"><b>{html.escape(text)}</b></p>'


def _curve(study: Base, result: Result) -> bytes:
    from matplotlib.figure import Figure

    from jels_pyomo.plots.of_costs import size_curve

    points = best_within(study, size_edges(result, _POINTS), np.array([1, math.inf]))
    figure = Figure(figsize=(4.8, 3), dpi=130)
    # Fixed margins, since finding them takes longer than the solve.
    ax = size_curve(result, points, figure.add_axes((0.21, 0.16, 0.76, 0.75)))
    ax.set_title("Jointly, with the other decisions at their best", fontsize="small")
    figure.savefig(content := io.BytesIO(), format="png", pil_kwargs={"compress_level": 1})
    return content.getvalue()
