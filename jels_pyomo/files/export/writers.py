"""The text of each file, from Pyomo's writers."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.log import LoggingIntercept
from pyomo.core.base.block import BlockData
from pyomo.opt import WriterFactory
from pyomo.repn.plugins.nl_writer import NLWriter

from jels_pyomo.errors import InputError, Notice
from jels_pyomo.files.export.names import Spelling
from jels_pyomo.files.export.restate import Restatement

_TRIGONOMETRIC = ("sin", "cos", "tan", "asin", "acos", "atan")
_BARON_FUNCTIONS = ("abs", "exp", "log", "log10", "sqrt")
_GAMS_FUNCTIONS = (*_BARON_FUNCTIONS, *_TRIGONOMETRIC, "sinh", "cosh", "tanh")
_NL_FUNCTIONS = (*_GAMS_FUNCTIONS, "asinh", "acosh", "atanh")


@dataclass(frozen=True)
class Format:
    """`write` gives a text for each of the `suffixes`. The first can have a `comment`, or not."""

    suffixes: tuple[str, ...]
    functions: tuple[str, ...]
    spelling: Spelling
    write: Callable[[BlockData, ComponentMap], list[str]]
    comment: str | None = None

    def texts(self, m: BlockData) -> list[str]:
        restated = Restatement(m, self.functions)
        if not len(restated.plain.m.variables):
            raise InputError("every variable is fixed, so there is nothing to solve; free one")
        labels = self.spelling.labels(restated.names)
        first, *others = self.write(restated.plain.m, labels)
        caveats = _caveats(m, restated)
        for caveat in caveats:
            warnings.warn(caveat, Notice, stacklevel=2)
        if self.comment:
            remarks = [
                f"{name} is fixed at {value!r}" for name, value in restated.constants.items()
            ]
            remarks += [
                f"{labels[part]} stands for {name}"
                for part, name in restated.names.items()
                if labels[part] != name
            ]
            # Escaped, so that no name can end its comment.
            lines = [ascii(remark)[1:-1][:1000] for remark in caveats + remarks]
            first = "".join(f"{self.comment} {line}\n" for line in lines) + first
        return [first, *others]


def _caveats(m: BlockData, restated: Restatement) -> list[str]:
    jumps = [
        f"exactly on a jump of {owner}, the file allows the value of either side; "
        "check an answer that lands on one"
        for owner in dict.fromkeys(restated.plain.jumps)
    ]
    suffixes = m.component_objects(pyo.Suffix, active=True)
    return jumps + [f"the Suffix {s.name} is not written" for s in suffixes if s.export_enabled()]


def _nl(m: BlockData, labels: ComponentMap) -> list[str]:
    """CasADi cannot read the comments that Pyomo's own labels would put in the file."""
    stream = io.StringIO()
    written = NLWriter().write(m, stream, linear_presolve=False, skip_trivial_constraints=False)
    rows = [labels[row] for row in (*written.constraints, *written.objectives)]
    columns = [labels[variable] for variable in written.variables]
    lines = stream.getvalue().split("\n")
    longest = [max((len(name.encode()) for name in names), default=0) for names in (rows, columns)]
    lines[8] = f" {longest[0]} {longest[1]}\t# max name lengths: constraints, variables"
    return ["\n".join(lines), *("".join(f"{name}\n" for name in part) for part in (rows, columns))]


def _through(writer: str, **options: str) -> Callable[[BlockData, ComponentMap], list[str]]:
    def write(m: BlockData, labels: ComponentMap) -> list[str]:
        stream = io.StringIO()
        # The GAMS writer warns that it gives each unbounded integer the bound 1e100.
        with LoggingIntercept(io.StringIO(), "pyomo.core"):
            WriterFactory(writer)(m, stream, None, {"labeler": labels.__getitem__, **options})
        return [stream.getvalue()]

    return write


_GAMS_SPELLING = Spelling(60, endings=("", "_lo", "_hi"))
FORMATS = {
    form.suffixes[0]: form
    for form in (
        Format((".nl", ".row", ".col"), _NL_FUNCTIONS, Spelling(200, identifiers=False), _nl),
        Format((".gms",), _GAMS_FUNCTIONS, _GAMS_SPELLING, _through("gams", solprint="on"), "*"),
        Format((".bar",), _BARON_FUNCTIONS, Spelling(15), _through("bar"), "//"),
    )
}
