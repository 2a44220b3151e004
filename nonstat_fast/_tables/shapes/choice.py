"""What --columns and --drop ask for.

A name may mean a column of a file, an instrument, a key of a long table or a whole file, so it is
unknown only when every table has been through.
"""

from __future__ import annotations

from collections.abc import Iterable

from ..grid import Column
from ..names import match, unknown
from ..options import ReadOptions


class Choice:
    def __init__(self, options: ReadOptions) -> None:
        self.wanted, self._unwanted = options.columns, options.drop
        self._by_levels = options.clean
        self._met: set[tuple[str, str]] = set()

    def asked(self, names: Iterable[str]) -> list[str]:
        """Those of the names that --columns holds, in its order."""
        return self._find("--columns", self.wanted, names)

    def dropped(self, names: Iterable[str]) -> set[str]:
        return set(self._find("--drop", self._unwanted, names))

    def present(self, columns: list[Column]) -> list[Column]:
        """The columns that are not dropped, by name or by a ticker or field above them."""
        names = {column: {column.name, *column.levels * self._by_levels} for column in columns}
        gone = self.dropped(set().union(*names.values()))
        return [column for column in columns if not names[column] & gone]

    def check(self, names: list[str]) -> None:
        """Refuse a name that has meant nothing. `names` are offered instead."""
        for flag, wishes in (("--drop", self._unwanted), ("--columns", self.wanted)):
            for wish in wishes:
                if (flag, wish) not in self._met:
                    raise unknown(wish, names, flag)

    def _find(self, flag: str, wishes: tuple[str, ...], names: Iterable[str]) -> list[str]:
        if not wishes:
            return []
        known = set(names)
        found = {wish: wish if wish in known else match(wish, known) for wish in wishes}
        self._met |= {(flag, wish) for wish, name in found.items() if name is not None}
        return [name for name in dict.fromkeys(found.values()) if name is not None]
