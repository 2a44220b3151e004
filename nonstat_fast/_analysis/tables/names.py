"""Column names: making them unique, and finding the ones that an option asks for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import takewhile

from .findings import Refusal, refusal
from .messages import listed, printable, quoted

# In a name, one of these words makes a time of numbers that run one way.
TIME_WORDS = re.compile(
    r"time|date|stamp|epoch|elapsed|zeit|datum|fecha|tiempo|temps|tempo|время|дата|时间|日期|日付"
    r"|(?<![^\W_])(?:t|ts|ms|secs?|seconds|days?|year|jahr|année|año|period|step|[jm]?jd)(?![^\W_])"
)


def unique_names(labels: Sequence[str]) -> list[str]:
    """A name of its own for each column. One without a label is named by its position."""
    reserved = set(labels)
    seen: set[str] = set()
    copies: Counter[str] = Counter()
    names = []
    for position, label in enumerate(labels):
        stem = name = label or str(position + 1)
        if stem in (seen if label else reserved):
            while name in reserved:
                copies[stem] += 1
                name = f"{stem}_{copies[stem] + 1}"
        seen.add(label)
        reserved.add(name)
        names.append(name)
    return names


def tell_apart(levels: Sequence[Sequence[str]]) -> bool:
    """Whether the rows of a header name each column only when they are taken together."""
    alone = any(len(set(row[1:])) == len(row) - 1 for row in levels)
    return bool(levels) and not alone and len(set(zip(*levels, strict=True))) == len(levels[0])


def match(name: str, names: Collection[str]) -> str | None:
    """The one that `name` means, also as a notice shows it. Case matters only where it must."""
    if name in names:
        return name
    alike = {own for own in names if name.casefold() in (own.casefold(), printable(own).casefold())}
    return alike.pop() if len(alike) == 1 else None


def unknown(name: str, names: Iterable[str], option: str) -> Refusal:
    template = f"{{{option}}}: no column is called {{}}; the table has {{}}"
    return refusal(template, quoted(name), listed(list(names)))


def by_name_or_place(wanted: str, names: Sequence[str], option: str) -> str:
    """One of a file's sheets or variables."""
    places = {str(place): name for place, name in enumerate(names, 1)}
    if (found := match(wanted, names) or places.get(wanted)) is None:
        template = f"{{{option}}}: no {option} is called {{}}; there are {{}}"
        raise refusal(template, quoted(wanted), listed(names))
    return found


def name_list(names: Iterable[object]) -> str:
    """As the value of an option, which `options.split_names` reads back."""
    texts = (" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in names)
    cells = (text.replace('"', '""') for text in texts)
    return ",".join(f'"{cell}"' if "," in cell or '"' in cell else cell for cell in cells)


def common_start(sequences: Sequence[Sequence[str]]) -> list[str]:
    """The characters or words with which they all begin."""
    alike = takewhile(lambda items: len(set(items)) == 1, zip(*sequences, strict=False))
    return [items[0] for items in alike]


def plain(name: str) -> str:
    """Only the letters and digits, in lower case: 'adjclose' for '<Adj. Close>'."""
    return "".join(filter(str.isalnum, name.casefold()))
