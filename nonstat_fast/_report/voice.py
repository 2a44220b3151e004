"""How a sentence names an option: as an argument of ``analyze``, or as a flag of the command."""

from __future__ import annotations

from typing import NamedTuple


class Voice(NamedTuple):
    flags: bool

    def option(self, name: str) -> str:
        """``max_missing``, or ``--max-missing``."""
        return "--" + name.replace("_", "-") if self.flags else name

    def aside(self, name: str, value: str = "") -> str:
        """Nothing, or `` (--drop A,B)``: for a sentence that is whole without the flag."""
        return f" ({self.option(name)}{value and ' '}{value})" if self.flags else ""


LIBRARY, COMMAND = Voice(flags=False), Voice(flags=True)
