"""What all the steps of one call share: its options, its findings and its budget."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from .findings import Finding, Message
from .limits import Budget
from .names import match, unknown
from .options import ReadOptions

Stage = Literal["pairs", "time", "shape", "columns", "fields", "files", "days", "values"]
Guess = Callable[[Any], Sequence[Finding]]  # it changes its subject, and says how


@dataclass
class Reading:
    options: ReadOptions
    guesses: list[tuple[Stage, Guess]] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    budget: Budget = field(default_factory=Budget)
    # A name in --columns or --drop may mean a column, an instrument, a key of a long table or a
    # file, so it is unknown only when every table has been through.
    met: set[tuple[str, str]] = field(default_factory=set)

    def note(self, template: str, *facts: Any) -> None:
        self.findings.append(Message(template, facts))

    def guess(self, stage: Stage, subject: Any, until: Callable[[], Any] = bool) -> None:
        for own, guess in self.guesses:
            if own == stage and not until():
                self.findings += guess(subject)

    def chosen(self, option: Literal["columns", "drop"], names: Iterable[str]) -> list[str]:
        """Those of the names that the option holds, in its order."""
        wishes = getattr(self.options, option)
        known = set(names if wishes else ())
        found = {wish: name for wish in wishes if (name := match(wish, known)) is not None}
        self.met |= {(option, wish) for wish in found}
        return list(dict.fromkeys(found.values()))

    def check_wishes(self, names: list[str]) -> None:
        """Refuse a name that has meant nothing. `names` are offered instead."""
        for option in ("drop", "columns"):
            for wish in getattr(self.options, option):
                is_dropped = option == "columns" and match(wish, self.options.drop)
                if (option, wish) not in self.met and not is_dropped:
                    raise unknown(wish, names, option)
