"""Keeping the secrets of the environment out of stored errors and of messages."""

import os
import re

_SECRET_NAME = re.compile(
    "TOKEN|SECRET|PASS|_PWD|KEY|CREDENTIAL|AUTH|COOKIE|_PAT$|DSN", re.IGNORECASE
)
_PASSWORD_IN_URL = re.compile(r"(?<=://)([^\s/:@]*:)[^\s/@]+(?=@)")
_SHORTEST = 4  # characters. A shorter value would be found in all sorts of text.


def masked(text: str) -> str:
    """Replace the value of each environment variable that looks secret by its name."""
    secrets = [(value, name) for name, value in os.environ.items() if _SECRET_NAME.search(name)]
    for value, name in sorted(secrets, key=lambda it: -len(it[0])):
        if len(value) >= _SHORTEST:
            # An exception often shows its arguments by `repr`, which doubles backslashes.
            text = text.replace(value, f"<{name}>").replace(repr(value)[1:-1], f"<{name}>")
    return _PASSWORD_IN_URL.sub(r"\1<password>", text)
