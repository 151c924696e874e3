"""Draws the manual's reference from the code. Run `python -m docs.reference` after a change.

A line `<!-- generated: NAME -->` in a page starts a passage that the function NAME writes.
The passages are committed, so that the pages also read without the site.
"""

import inspect
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import typer

import jels_pyomo as jels
from jels_pyomo.cli import app
from jels_pyomo.inputs.catalogue import STANDING_FIELDS
from jels_pyomo.inputs.fields import Field
from jels_pyomo.parts import ADDED
from jels_pyomo.parts.part import Part
from jels_pyomo.results import Answer

_PASSAGE = re.compile(r"(?s)<!-- generated: (\w+) -->.*?<!-- end -->")
# In a docstring, names and their meaning stand in two columns.
_ENTRY = re.compile(r"(\w+(?:, \w+)*)  +(.*)")


def functions() -> str:
    public = {name: getattr(jels, name) for name in jels.__all__}
    return _blocks(_function(name, f) for name, f in public.items() if inspect.isfunction(f))


def plots() -> str:
    return _module("plots")


def paper() -> str:
    return _module("paper")


def errors() -> str:
    kinds = [kind for kind in _classes() if issubclass(kind, Exception)]
    return "\n".join(f"- `{kind.__name__}`: {_one_line(kind)}" for kind in kinds)


def result_types() -> str:
    kinds = [k for k in _classes() if not issubclass(k, (Exception, jels.Parameters))]
    kinds.sort(key=lambda kind: kind is not jels.Result)
    return _blocks(f"## {kind.__name__}\n\n{_class(kind)}" for kind in kinds)


def results_of_parts() -> str:
    rows = (
        (
            _code([part.name]),
            ", ".join(f"`{r.name}`" + f" ({r.unit})" * bool(r.unit) for r in part.reports),
        )
        for part in ADDED
        if part.reports
    )
    return _table(("part", "fields"), rows)


def parameters_class() -> str:
    return _class(jels.Parameters)


def parameters() -> str:
    rows = (
        (_code([f.name]), _code({f.symbol} - {f.name}), f.meaning, _valid(f), _if_left_out(f))
        for f in STANDING_FIELDS
    )
    return _table(("name", "symbol", "meaning", "valid", "if left out"), rows)


def parts() -> str:
    rows = (
        (_code([f.name]), f.meaning, _valid(f) + _needs(part, f))
        for part in ADDED
        for f in part.fields
    )
    errors = "\n".join(f"- {rule.complaint}" for part in ADDED for rule in part.rules)
    table = _table(("name", "meaning", "valid"), rows)
    return _blocks([table, "These errors span several parameters:", errors])


def combinations() -> str:
    def refused(part: Part) -> str:
        others = [
            _code([other.name]) for other in ADDED if other is not part and part.clash_with(other)
        ]
        others += dict.fromkeys(rule.excludes for rule in part.rules if rule.excludes)
        if part.alters_flows:
            others.append("the formulation `interval`")
        return "; ".join(others)

    def under_a_leader(part: Part) -> str:
        if part.not_with_leader:
            return f"without {_code(part.not_with_leader)}"
        return "yes" if part.suits_leader else "no"

    rows = (
        (
            _code([part.name]),
            refused(part),
            under_a_leader(part),
            "yes" if part.suits_many_buyers else "no",
        )
        for part in ADDED
    )
    return _table(("part", "does not combine with", "`vendor_leads`", "`solve_buyers`"), rows)


def commands() -> str:
    rows, arguments = [], {}
    for name, command in typer.main.get_command(app).commands.items():
        usage = ["jels", name]
        for p in command.params:
            if p.param_type_name == "argument":
                usage.append(p.metavar)
                arguments[p.metavar] = p.help
            elif p.required:
                usage.append(f"{min(p.opts, key=len)} {p.metavar}")
        rows.append((_code([" ".join(usage)]), _linked(command.help)))
    explained = (f"- `{name}`: {text}" for name, text in arguments.items() if text)
    return _blocks([_table(("command", "what it does"), rows), "\n".join(explained)])


def flags() -> str:
    takers = defaultdict(list)
    for name, command in typer.main.get_command(app).commands.items():
        for p in command.params:
            if p.param_type_name == "option":
                usage = f"{'/'.join(p.opts + p.secondary_opts)} {p.metavar or ''}".strip()
                takers[usage, p.help + f" Default: {p.default}." * bool(p.default)].append(name)
    rows = (
        (_code([usage]), f"In {_code(names)}: {text}" if len(names) < 3 else text)
        for (usage, text), names in sorted(takers.items(), key=lambda f: (f[0][0], -len(f[1])))
    )
    return _table(("flag", "meaning"), rows)


def _classes() -> list[type]:
    return [kind for name in jels.__all__ if inspect.isclass(kind := getattr(jels, name))]


def _module(name: str) -> str:
    module = getattr(jels, name)
    members = ((f"{name}.{each}", getattr(module, each)) for each in module.__all__)
    entries = (f"- {_call(*member)}: {_one_line(member[1])}" for member in members)
    return _blocks([_prose(module), "\n".join(entries)])


def _function(name: str, function: Callable) -> str:
    return _blocks([f"### {name}", _call(name, function), _prose(function, "argument")])


def _call(name: str, function: Callable) -> str:
    bare = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return _code([f"{name}{inspect.Signature(bare)}"])


def _class(kind: type) -> str:
    shared = [name for name in vars(Answer) if name[0] != "_" and issubclass(kind, Answer)]
    members = [
        f"- `{name}{'()' * inspect.isfunction(member)}`: {_one_line(member)}"
        for name, member in inspect.getmembers(kind)
        if name[0] != "_" and (isinstance(member, property) or inspect.isfunction(member))
        if member.__doc__ and not (kind is not jels.Result and name in shared)
    ]
    if kind is not jels.Result and shared:
        members.append(f"- {_code(shared)}: As in a Result.")
    return _blocks([_prose(kind), "\n".join(members)])


def _needs(part: Part, field: Field) -> str:
    """What else makes the part whole. It is said once, beside the part's first parameter."""
    lacking = part.lacks([field]) if field is part.fields[0] else []
    named = re.sub(r"\b(?!or\b|and\b)\w+", r"`\g<0>`", ", and ".join(lacking))
    return f"; needs {named}" if lacking else ""


def _valid(field: Field) -> str:
    return re.sub(r"^a (finite )?number |^a |, such as .*", "", field.valid.text).replace(">=", "≥")


def _if_left_out(field: Field) -> str:
    if field.default is not None:
        return f"{field.default:g}"
    return "required" if field.required else "no limit" if field.is_limit else "see below"


def _prose(documented: object, entry: str = "field") -> str:
    """Its docstring as Markdown, without the examples."""
    paragraphs = []
    for paragraph in inspect.getdoc(documented).split("\n\n"):
        entries = [_ENTRY.fullmatch(line) for line in paragraph.splitlines()]
        if all(entries):
            rows = ((_code(each[1].split(", ")), _linked(each[2])) for each in entries)
            paragraphs.append(_table((entry, "meaning"), rows))
        elif not paragraph.startswith(">>>"):
            paragraphs.append(_linked(paragraph))
    return _blocks(paragraphs)


def _one_line(documented: object) -> str:
    return " ".join(_prose(documented).split())


def _linked(text: str) -> str:
    return re.sub(r"docs/([\w-]+)\.md", r"[\1](\1.md)", text)


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _blocks(texts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, texts))


def refreshed(page: str) -> str:
    """The page's text, with each generated passage written anew."""
    return _PASSAGE.sub(
        lambda found: _blocks(
            [f"<!-- generated: {found[1]} -->", globals()[found[1]](), "<!-- end -->"]
        ),
        page,
    )


if __name__ == "__main__":
    for path in Path(__file__).parent.glob("*.md"):
        path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
