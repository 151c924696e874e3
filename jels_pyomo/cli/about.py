"""What a workbook records of the run that wrote it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from jels_pyomo.files.workbook import About
from jels_pyomo.inputs.catalogue import BY_NAME

_DEFAULTED = ("regime", "formulation", "moments", "method", "solver")
# They have no bearing on the numbers, and an address is not for passing on.
_LEFT_OUT = ("format", "output", "verbose", "scheduler", "patience")
_FILES = ("base", "extend")


def about(
    command: str,
    source: str | Path | None,
    base: Mapping[str, object],
    flags: Mapping[str, object],
    offered: Sequence[str],
) -> About:
    """Names and values. A file has only its name, since a workbook is sent to others."""
    rows: list[tuple[str, object]] = [("command", f"jels {command}")]
    if source:
        rows.append(("input", "standard input" if str(source) == "-" else Path(source).name))
    for name, given in {**_defaults(flags, offered), **flags}.items():
        if name not in _LEFT_OUT and given is not None:
            values = given if isinstance(given, list) else [given]
            if name in _FILES:
                values = [Path(str(value)).name for value in values]
            rows += [(f"--{name.replace('_', '-')}", each) for each in values]
    scenario = [
        (BY_NAME[k].name if k in BY_NAME else k, v) for k, v in base.items() if v is not None
    ]
    if scenario:
        rows += [("", None), ("base scenario", None), *scenario]
    return rows


def _defaults(flags: Mapping[str, object], offered: Sequence[str]) -> dict[str, object]:
    """What decides the answer is recorded even where it was not typed."""
    from jels_pyomo.optimise.settings import Settings

    settings = Settings.of({name: flags[name] for name in _DEFAULTED if name in flags})
    values = {name: getattr(settings, name) for name in _DEFAULTED}
    values["formulation"], values["moments"] = settings.form
    if settings.method == "direct":
        del values["solver"]
    return {name: value for name, value in values.items() if name in offered}
