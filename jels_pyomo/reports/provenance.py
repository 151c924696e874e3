"""What a reader needs to repeat a report. Files have only their names, since it is passed on."""

import json
import platform
import shlex
from collections.abc import Mapping, Sequence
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
    """`flags` are the command's, `parameters` are before `extend`, `code` has the text of each
    of its files, and `values` are those given to own parameters.
    """

    source: str
    flags: Mapping[str, object]
    parameters: Parameters
    code: Sequence[str]
    values: Mapping[str, float]

    @property
    def name(self) -> str:
        return "standard input" if self.source == "-" else Path(self.source).name

    @property
    def files(self) -> list[tuple[str, str]]:
        """The name and text of each `extend` file. A name that comes again gets a number."""
        paths = self.flags.get("extend")
        names = [Path(path).name for path in paths] if isinstance(paths, list) else []
        unique = [f"{k + 1}-{n}" if names.count(n) > 1 else n for k, n in enumerate(names)]
        return list(zip(unique, self.code, strict=True))

    @property
    def extend_name(self) -> str:
        return ", ".join(name for name, _ in self.files)

    @property
    def command(self) -> str:
        """As it was run."""
        return self._command(Path(self.source).name, self.flags)

    @property
    def repeat(self) -> str:
        """For the text of `scenario`, which already holds the built-in parameters that were set."""
        own = [f"{name}={value!r}" for name, value in self.values.items()]
        return self._command("scenario.toml", {**self.flags, "set": own})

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

    def _command(self, source: str, flags: Mapping[str, object]) -> str:
        words = ["jels", "report", source]
        for name, given in flags.items():
            flag = name.replace("_", "-")
            if name in _LEFT_OUT:
                continue
            if isinstance(given, bool):
                words.append(f"--{flag}" if given else f"--no-{flag}")
                continue
            given = [file for file, _ in self.files] if name == "extend" else given
            for value in given if isinstance(given, list) else [given]:
                words += [f"--{flag}", str(value)]
        return shlex.join([*words, "-o", "report.html"])
