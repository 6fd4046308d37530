"""Users' text as it may be written out: plain in each format, and without secrets."""

import os
import re
import textwrap
import unicodedata
from collections.abc import Callable, Container

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # Braces keep these from being read as options of the preceding line break, or as dashes.
    **{sign: f"{{{sign}}}" for sign in "[]*-"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "−": "$-$",
    **{"–": "{--}", "—": "{---}", "°": r"$^\circ$", "ß": r"\ss{}", "ς": r"$\varsigma$"},
    **{"≈": r"$\approx$", "±": r"$\pm$", "×": r"$\times$", "·": r"$\cdot$"},
    **{"≤": r"$\leq$", "≥": r"$\geq$", "∞": r"$\infty$", "→": r"$\to$"},
    **{"ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ł": r"\l{}", "Ł": r"\L{}"},
    # LaTeX has no names for the Greek letters that look Latin.
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def as_text(name: str) -> str:
    """Return one line, with control characters spelled out so that they steer no terminal."""
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in name)


def as_markdown(name: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", as_text(name))


def as_latex(name: str) -> str:
    """Return text as LaTeX in ASCII, which needs no package."""
    return "".join(map(_latex_sign, unicodedata.normalize("NFC", as_text(name))))


def _latex_sign(sign: str) -> str:
    if sign in _LATEX or sign.isascii():
        return _LATEX.get(sign, sign)
    parts = unicodedata.normalize("NFKD", sign)
    if parts != sign:
        if len(parts) == 2 and parts[1] in _ACCENTS:
            return f"\\{_ACCENTS[parts[1]]}{{{_latex_sign(parts[0])}}}"
        kind = re.match(r"<(super|sub)>", unicodedata.decomposition(sign))
        text = "".join(map(_latex_sign, parts))
        return f"\\text{kind[1]}script{{{text}}}" if kind else text
    if "Α" <= sign <= "Ω" or "α" <= sign <= "ω":
        name = unicodedata.name(sign).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.title() if sign.isupper() else name}$"
    # XeLaTeX and LuaLaTeX set the character, and pdfLaTeX, which would stop, its number.
    return rf'\ifdefined\Umathchar\symbol{{"{ord(sign):04X}}}\else(U+{ord(sign):04X})\fi{{}}'


def as_csv(name: str) -> str:
    """Return text with an apostrophe before it if a spreadsheet would run it as a formula."""
    text = as_text(name)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def as_label(name: str, width: int | None = None) -> str:
    """Return text for Matplotlib, which reads dollars as formulas and hides leading underscores."""
    text = (textwrap.fill(as_text(name), width) if width else as_text(name)).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def unused(name: str, taken: Container[str], prefix: str) -> str:
    """Return a name for a column of ours, with a prefix if one of the user's own has taken it."""
    return unused(prefix + name, taken, prefix) if name in taken else name


_SECRET_NAME = re.compile(
    "TOKEN|SECRET|PASS|_PWD|KEY|CREDENTIAL|AUTH(?!OR(_|$))|COOKIE|_PAT$|DSN", re.IGNORECASE
)
_PASSWORD_IN_URL = re.compile(r"(?<=://)([^\s/:@]*:)[^\s/@]+(?=@)")


def masker(shortest: int = 4) -> Callable[[str], str]:
    """Return a function that replaces secret-looking environment variables' values by their names.

    A value with fewer than `shortest` characters stays, since any text may hold it by chance.
    """
    secrets = [(os.environ[name], name) for name in os.environ if _SECRET_NAME.search(name)]
    secrets.sort(key=lambda it: -len(it[0]))

    def mask(text: str) -> str:
        for value, name in secrets:
            if len(value) >= shortest:
                # An exception often shows its arguments by `repr`, which doubles backslashes.
                text = text.replace(value, f"<{name}>").replace(repr(value)[1:-1], f"<{name}>")
        return _PASSWORD_IN_URL.sub(r"\1<password>", text)

    return mask


def masked(text: str) -> str:
    """Return a message without the secrets that can be recognised."""
    return masker()(text)
