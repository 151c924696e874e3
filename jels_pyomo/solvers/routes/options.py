"""The user's options, in the form in which solvers read them."""

import contextlib
import re
from pathlib import Path

from jels_pyomo.errors import OptionError
from jels_pyomo.solvers.base import Options

_INPUT_FILES = ("option_file_name", "option_file")
_LIBRARIES = ("hsllib", "pardisolib")
_TRUTHS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
# Linear algebra that IPOPT, Bonmin and Uno know by name, but that seldom comes with them.
_HSL = re.compile(r"m[ac]\d\d", re.IGNORECASE)
_OTHER_ADD_ONS = ("pardiso", "pardisomkl", "wsmp", "spral")


def normalised(options: Options) -> Options:
    """Whole floats as integers, and paths that hold in whatever folder the solver runs."""
    options = {name: _normalised(name, value) for name, value in options.items()}
    # Left to IPOPT, the file would lose to our settings on one route and replace them on another.
    file = options.pop("option_file_name", "")
    return normalised(_options_in(Path(str(file)))) | options if file else options


def _options_in(file: Path) -> Options:
    tokens = re.findall(r'#.*|"[^"]*"|\S+', file.read_text(errors="replace"))
    words = [token.strip('"') for token in tokens if token[0] != "#"]
    if len(words) % 2 or "option_file_name" in words:
        raise OptionError(f"{file} must hold a value after each name, and no option_file_name")
    options: Options = {}
    for name, word in zip(words[::2], words[1::2], strict=True):
        try:
            value: object = float(word.lower().replace("d", "e"))  # 1d-8 is Fortran's 1e-8.
        except ValueError:
            value = word
        options[name.removeprefix("bonmin.")] = value
    return options


def _normalised(name: str, value: object) -> object:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**31:
        return int(value)
    if name not in ("output_file", *_INPUT_FILES, *_LIBRARIES) or value == "":
        return value
    path = Path(str(value)).expanduser().absolute()
    if name in _LIBRARIES:
        # A bare name is for the system's loader to find.
        return str(path if path.is_file() else value)
    if not (path.is_file() if name in _INPUT_FILES else path.parent.is_dir()):
        missing = path if name in _INPUT_FILES else path.parent
        raise OptionError(f"the option {name} needs {missing}, which does not exist")
    return str(path)


def converted(solver: str, name: str, value: object, kind: type | None) -> object:
    """The same value in the option's own type. `kind` is None for an unknown option."""
    if kind is str and isinstance(value, str):
        return value
    if kind is bool and str(value).lower() in _TRUTHS:
        return _TRUTHS[str(value).lower()]
    if kind is int or kind is float:
        with contextlib.suppress(ValueError):
            number = float(str(value))
            if kind is float or (number.is_integer() and abs(number) < 2**31):
                return kind(number)
    raise refused_option(solver, name, value)


def _is_add_on(value: object) -> bool:
    return bool(_HSL.fullmatch(str(value))) or str(value).lower() in _OTHER_ADD_ONS


def refused_option(solver: str, name: str, value: object) -> OptionError:
    cure = "check its name and value"
    if _is_add_on(value):
        library = "the HSL library" if _HSL.fullmatch(str(value)) else "a library of its own"
        cure = (
            f"{value} needs {library}, which this build could not load. Leave the option out, "
            "or use an IPOPT that has it; from 3.14, hsllib or pardisolib gives the library's path"
        )
    return OptionError(f"{solver} refuses the option {name}={value!r}; {cure}")


def refuse_add_ons(solver: str, options: Options) -> None:
    """Name the option that kept a solver from starting. It seeks a library only once it solves."""
    for name, value in options.items():
        if _is_add_on(value):
            raise refused_option(solver, name, value)


def as_option_file(options: Options) -> str:
    """The options as a file for IPOPT or Bonmin."""
    return "".join(f'{name} "{value}"\n' for name, value in options.items())
