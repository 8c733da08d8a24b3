"""Quoting for a bash that is reached through ssh, YAML, Kubernetes or sbatch."""

import os
import string
from collections.abc import Iterable

PLAIN = frozenset((string.ascii_letters + string.digits + "_-+=.,:/@").encode())


def bash_words(arguments: Iterable[str]) -> str:
    """One line of ASCII that bash reads back as exactly these arguments.

    `shlex.join` is not enough. A line break ends the YAML block that xpk pastes its command into,
    Kubernetes rewrites `$(NAME)` and `$$` even between quotes, and sbatch refuses CR LF.
    """
    return " ".join(_word(os.fsencode(argument)) for argument in arguments)


def _word(raw: bytes) -> str:
    if raw and PLAIN.issuperset(raw):
        return raw.decode()
    return "$'" + "".join(chr(b) if b in PLAIN else f"\\x{b:02x}" for b in raw) + "'"
