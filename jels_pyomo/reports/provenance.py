"""What a reader needs to repeat a report. Files have only their names, since it is passed on."""

import json
import platform
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from jels_pyomo import __version__
from jels_pyomo.inputs.catalogue import BY_NAME
from jels_pyomo.parameters import Parameters

# They have no bearing on the numbers.
_LEFT_OUT = ("verbose", "jobs")
_LIBRARIES = ("pyomo", "casadi", "numpy", "scipy", "pandas")


@dataclass(frozen=True)
class Provenance:
    """`flags` are the command's, `parameters` are before `extend`, and `code` is its file."""

    source: str
    flags: Mapping[str, object]
    parameters: Parameters
    code: str | None

    @property
    def name(self) -> str:
        return "standard input" if self.source == "-" else Path(self.source).name

    @property
    def extend_name(self) -> str | None:
        return Path(str(self.flags["extend"])).name if "extend" in self.flags else None

    @property
    def command(self) -> str:
        """As it was run."""
        return self._command(Path(self.source).name, _LEFT_OUT)

    @property
    def repeat(self) -> str:
        """For the text of `scenario`, which already holds what --set changed."""
        return self._command("scenario.toml", (*_LEFT_OUT, "set"))

    @property
    def scenario(self) -> str:
        """As TOML, with every digit. What has its default value is left out."""
        return "\n".join(
            f"{name} = {json.dumps(value).replace('Infinity', 'inf')}"
            for name, value in self.parameters.to_dict().items()
            if value != BY_NAME[name].default
        )

    @property
    def versions(self) -> dict[str, str]:
        own = {"jels_pyomo": __version__, "Python": platform.python_version()}
        return own | {name: version(name) for name in _LIBRARIES}

    def _command(self, source: str, without: tuple[str, ...]) -> str:
        words = ["jels", "report", source]
        for name, given in self.flags.items():
            flag = name.replace("_", "-")
            if name in without:
                continue
            if isinstance(given, bool):
                words.append(f"--{flag}" if given else f"--no-{flag}")
                continue
            given = self.extend_name if name == "extend" else given
            for value in given if isinstance(given, list) else [given]:
                words += [f"--{flag}", str(value)]
        return shlex.join([*words, "-o", "report.html"])
