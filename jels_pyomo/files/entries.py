"""The names and values in a TOML, YAML or JSON scenario, with its sections undone."""

import json
import re
import tomllib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import Pairs
from jels_pyomo.inputs.spelling.meaning import guess
from jels_pyomo.inputs.spelling.names import field_named
from jels_pyomo.inputs.spelling.synonyms import PARTIES, bag

if TYPE_CHECKING:
    import yaml

Entries = list[tuple[str, Any]]

_LOOSE_LINE = re.compile(r"""\s*["']?([^=#"'\[]+)["']?\s*=\s*["']?([^=#"]+?)["']?\s*(?:#.*)?""")
_LIST = re.compile(r"(?m)^[^#=\n]+=[ \t]*\[(?:#.*+|[^][#]|\[[^][]*+\])*+\]")
_SECTION_LINE = re.compile(r"\s*\[([\w .-]+)\]\s*(?:#.*)?")
# Text that is pasted from a web page or a document has these where spaces seem to be.
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_YAML_WORDS = {"~": "", "null": "", ".inf": "inf"}


class _Section(list[tuple[str, Any]]):
    """Unlike a dict, it keeps a name that is given twice."""


def entries_in(text: str, suffix: str) -> Entries | None:
    """Without a telling suffix the first line decides. None if that looks like a table's."""
    text = _ODD_SPACE.sub(" ", text)
    first = re.sub(r"(?m)^\s*#.*", "", text).strip().partition("\n")[0]
    if suffix == ".json" or (first.startswith("{") and suffix not in (".yaml", ".yml")):
        return list(_flat(_json_pairs(text)))
    if suffix in (".yaml", ".yml") or (
        suffix != ".toml" and re.match(r"---|[^=,;]+:(\s|$)", first)
    ):
        return list(_flat(_yaml_pairs(text)))
    if suffix != ".toml" and "=" not in first and re.search("[,;\t|]", first.partition("#")[0]):
        return None
    return list(_flat(_toml_pairs(text)))


def _flat(entries: Entries, sections: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    for name, value in entries:
        field = field_named(own := _name_under(name, sections))
        is_list = field is not None and isinstance(field.valid, Pairs)
        if isinstance(value, dict | _Section) and not is_list:
            inner = list(value.items()) if isinstance(value, dict) else value
            yield from _flat(inner, (*sections, name))
        else:
            yield own, value


def _name_under(name: str, sections: tuple[str, ...]) -> str:
    """Under [vendor], holding_cost is the vendor's. Any other section only groups."""
    for section in reversed(sections):
        meaning = guess(f"{section} {name}", any_part=True)
        if meaning.doubt and not meaning.problem and bag([section.lower()]) <= {*PARTIES}:
            choices = " or ".join(meaning.doubt.choices)
            raise InputError(f"{name} under [{section}] {meaning.doubt.why}; write {choices}")
        if meaning.field and not (meaning.converts or meaning.problem or field_named(name)):
            return meaning.field.name
    return name


def _yaml_pairs(text: str) -> Entries:
    """Values stay text. YAML's own rules would read 010 as 8, 1e3 as a word and 1:30 as 90."""
    import yaml

    try:
        if any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(text, yaml.BaseLoader)):
            raise InputError("it has a YAML alias, *name; write the value out")
        entries = _yaml_value(yaml.compose(text, yaml.BaseLoader))
    except yaml.YAMLError as error:
        raise InputError(
            f"not valid YAML{_place_of(error, text)}; write a line for each parameter, as in "
            "demand: 5000, with a space after the colon and no tabs"
        ) from None
    if not isinstance(entries, _Section):
        raise InputError("a YAML scenario has a line for each parameter, as in demand: 5000")
    return entries


def _place_of(error: "yaml.YAMLError", text: str) -> str:
    """The context is where the faulty part began, unless that is the whole block."""
    is_block = "block" in (getattr(error, "context", None) or "block")
    mark = None if is_block else getattr(error, "context_mark", None)
    mark = mark or getattr(error, "problem_mark", None)
    at = mark.index if mark else getattr(error, "position", 0)
    number = text.count("\n", 0, at)
    line = text.split("\n")[number].rstrip()
    return f" in or before line {number + 1}, {line[:60]!r}"


def _yaml_value(node: "yaml.Node | None") -> object:
    if node is None or isinstance(node.value, str):
        return node and _YAML_WORDS.get(node.value.lower(), node.value)
    if node.id == "sequence":  # type: ignore[attr-defined]
        return list(map(_yaml_value, node.value))
    return _Section((str(_yaml_value(key)), _yaml_value(value)) for key, value in node.value)


def _json_pairs(text: str) -> Entries:
    if not text.lstrip().startswith("{"):
        raise InputError('a JSON scenario is one object, as in {"demand": 5000}')
    try:
        return json.loads(text, object_pairs_hook=_Section)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error}") from None


def _toml_pairs(text: str) -> Entries:
    """Strict TOML, or else lines of name = value, which allows 5% and Greek letters unquoted."""
    try:
        return list(tomllib.loads(text).items())
    except tomllib.TOMLDecodeError:
        pairs: Entries = []
        section = pairs
        for number, line in enumerate(_LIST.sub(_on_one_line, text).splitlines(), start=1):
            if found := _LOOSE_LINE.fullmatch(line):
                section.append((found[1].strip(), found[2]))
            elif found := _SECTION_LINE.fullmatch(line):
                pairs.append((found[1].strip(), section := _Section()))
            elif line.strip() and not line.lstrip().startswith("#"):
                raise InputError(
                    f"line {number} is {line.strip()[:60]!r}; write it as name = number"
                ) from None
        return pairs


def _on_one_line(found: re.Match[str]) -> str:
    """Without its comments, and followed by empty lines so that later ones keep their numbers."""
    return re.sub(r"\s*(#.*)?\n\s*", " ", found[0]) + "\n" * found[0].count("\n")
