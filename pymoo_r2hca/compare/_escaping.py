"""Users' names as plain text in each output format."""

import re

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
    "≈": r"$\approx$",
}


def as_text(name: str) -> str:
    """One line, with control characters spelled out so that they cannot steer a terminal."""
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in name)


def as_markdown(name: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", as_text(name))


def as_latex(name: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in as_text(name))


def as_csv(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, unless an apostrophe leads."""
    text = as_text(name)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def as_label(name: str) -> str:
    """Matplotlib reads dollars as mathematics, and hides labels that start with an underscore."""
    text = as_text(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text
