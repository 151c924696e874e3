"""A user's text as LaTeX that prints it and runs nothing."""

import re
import unicodedata

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "\N{GREEK SMALL LETTER ALPHA}": r"$\alpha$",
    "β": r"$\beta$",
    "δ": r"$\delta$",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_LETTERS = dict(zip("ßæÆœŒøØłŁ", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L"], strict=True))
# Unicode names each of these letters as LaTeX does, but for "lamda".
_GREEK = "γεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"


def escaped(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))


def portable(text: str) -> str:
    r"""Escaped, on one line and in ASCII, so that any LaTeX compiles it without a package.

    >>> print(portable("Größe_中"))
    Gr\"{o}\ss{}e\_{[U+4E2D]}\allowbreak{}
    """
    words = unicodedata.normalize("NFC", text).split()
    return " ".join(r"\allowbreak{}".join(map(_spelt, re.findall(".{1,32}", w))) for w in words)


def _spelt(word: str) -> str:
    # A second hyphen would merge with the first into a dash.
    return "".join(map(_character, word)).replace("--", "-{}-{}")


def _character(character: str) -> str:
    if character in _LATEX or " " <= character <= "~":
        return escaped(character)
    if character in _LETTERS:
        return rf"\{_LETTERS[character]}{{}}"
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return rf"$\{name.title() if character.isupper() else name}$"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    return rf"{{[U+{ord(character):04X}]}}\allowbreak{{}}"
