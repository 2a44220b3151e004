"""How a sentence names an option: as a keyword in Python, or as a flag of the command."""

from __future__ import annotations

import re
import shlex
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from ..tables.messages import printable
from ..tables.names import name_list
from ..tables.options import DATE_ORDERS, ReadOptions

_NUMBER = re.compile("0|[1-9][0-9]*")


class Voice(NamedTuple):
    flags: bool
    reads: bool = True  # the call takes the reader's options, as ``analyze`` does not
    given: ReadOptions = ReadOptions()

    def with_dropped(self, names: str) -> str:
        """A hint replaces the option that the user gave, so it must repeat that option's names."""
        return ",".join(filter(None, [name_list(self.given.drop), names]))

    def option(self, name: str) -> str:
        """``max_missing``, or ``--max-missing``."""
        return "--" + name.replace("_", "-") if self.flags else name

    def aside(self, name: str, value: str = "") -> str:
        """Nothing, or `` (--drop A,B)``: for a sentence that is whole without the flag."""
        mark = "=" if value.lstrip("'").startswith("-") else value and " "
        return f" ({self.option(name)}{mark}{value})" if self.flags else ""

    def say(self, template: str, *facts: Any) -> str:
        """Fill in a template, as ``tables.findings.Message`` describes it."""
        options = {field.name: _Option(field.name, self) for field in fields(ReadOptions)}
        said = printable(template.format(*facts, **options))
        return said.replace(") read_table(table, ", ", ")  # options in a row make one call


@dataclass
class _Option:
    """One of the reader's, with a value that can be pasted into a shell or into Python."""

    name: str
    voice: Voice

    def __format__(self, value: str) -> str:
        if self.name == "clean":
            return "--as-is" if self.voice.flags else "clean=False"
        if self.name == "drop" and value:
            value = self.voice.with_dropped(value)
        values = list(map(printable, value.split("\n") if self.name == "gap" else [value]))
        if self.voice.flags:
            return " ".join(map(self._flag, values))
        if self.name == "gap" and value:
            values = [*self.voice.given.gap, *values]
        bare = len(values) == 1 and (not value or _NUMBER.fullmatch(value))
        call = f"{self.name}={value if bare else repr(values if values[1:] else values[0])}"
        form = "read_table(table, {})" if value else "read_table's {}"
        return call if self.voice.reads else form.format(call)

    def _flag(self, value: str) -> str:
        name = self.voice.option(self.name)
        if not value or _NUMBER.fullmatch(value) or value in ("none", *DATE_ORDERS):
            return f"{name} {value}".rstrip()
        # After a space, a name that starts with a minus would be taken for a flag.
        mark = "=" if value.startswith("--" if self.name == "gap" else "-") else " "
        return name + mark + (f"'{value}'" if shlex.quote(value) == value else shlex.quote(value))


LIBRARY, READER, COMMAND = Voice(False, reads=False), Voice(False), Voice(True)
