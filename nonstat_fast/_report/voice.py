"""How a sentence names an option: as a keyword in Python, or as a flag of the command."""

from __future__ import annotations

import re
import shlex
from dataclasses import fields
from typing import NamedTuple

from .._tables.options import ReadOptions

_READING = "|".join(field.name.replace("_", "-") for field in fields(ReadOptions))
# A flag of the reader, and the value that a message gives it.
_FLAG = re.compile(
    rf"--(?:as-is|(?P<name>{_READING})(?:[ =](?P<value>(?:'[^']*'|\"'\")+|\d+|none|[dmy]{{3}})"
    r"(?!\w)(?P<more>(?: or [dmy]{3}\b)*))?)"
)


class Voice(NamedTuple):
    flags: bool
    reads: bool = True  # the call takes the reader's options, as ``analyze`` does not

    def option(self, name: str) -> str:
        """``max_missing``, or ``--max-missing``."""
        return "--" + name.replace("_", "-") if self.flags else name

    def aside(self, name: str, value: str = "") -> str:
        """Nothing, or `` (--drop A,B)``: for a sentence that is whole without the flag."""
        return f" ({self.option(name)}{value and ' '}{value})" if self.flags else ""

    def reworded(self, message: str) -> str:
        """One of the reader's messages, which are written with flags."""
        return message if self.flags else _FLAG.sub(self._keyword, message)

    def _keyword(self, found: re.Match[str]) -> str:
        if found["name"] is None:
            return "clean=False"
        keyword = found["name"].replace("-", "_")
        if found["value"] is None:
            return f"{keyword}=" if self.reads else f"read_table's {keyword}="
        value = found["value"] if found["value"].isdecimal() else repr(*shlex.split(found["value"]))
        value += re.sub("[dmy]{3}", r"'\g<0>'", found["more"])
        return f"{keyword}={value}" if self.reads else f"read_table(table, {keyword}={value})"


LIBRARY, READER, COMMAND = Voice(False, reads=False), Voice(False), Voice(True)
