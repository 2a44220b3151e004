"""The sentence for each finding about the table itself."""

from __future__ import annotations

import shlex
from typing import Any

from ..tables import findings as found
from ..tables.guesses.codes import spelled
from ..tables.messages import MOST_SERIES, counted, listed, named, printable, quoted
from ..tables.names import name_list
from ..tables.screening import MIN_STEPS
from .voice import Voice

_MEANINGS = {
    "digits": "dates written as digits",
    "unix": "Unix time",
    "serials": "spreadsheet day numbers",
    "datenums": "MATLAB day numbers",
    "time": "the time",
}
_ROLES = {"adjusted": "adjusted close", "last": "price"}
_ROWS = {
    "listings": "Kept the period that most series share, without {} before or after it",
    "closures": "Aligned the series on their common calendar, without {} at which some rest",
    "holidays": "Aligned the series on their common calendar, without {} on holidays",
}


def series_list(names: list[Any], most: int | None = MOST_SERIES) -> str:
    return listed(names, most, quote=False)


def drop_hint(names: list[Any], voice: Voice) -> str:
    return voice.aside("drop", shlex.quote(printable(voice.with_dropped(name_list(names)))))


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def table_sentence(finding: Any, voice: Voice) -> str:
    if isinstance(finding, found.Message):
        inner = (found.Message, tuple)
        facts = (table_sentence(f, voice) if isinstance(f, inner) else f for f in finding.facts)
        return voice.say(finding.template, *facts)
    if said := _of_columns(finding) or _of_values(finding):
        return voice.say(*said)
    return printable(_of_screening(finding, voice))


def _of_columns(finding: Any) -> Any:
    """A template and its facts, or None."""
    match finding:
        case found.TookTime(name, "time of day"):
            return "Took the time of day from column {}.", quoted(name)
        case found.TookTime(name, meaning):
            template = "Took column {} as {}; if it is a series, pass {date_column:none}."
            return template, quoted(name), _MEANINGS[meaning]
        case found.Trials(clock, key):
            template = "Column {} starts again with each {}, so the rows were taken as they stand."
            return template, quoted(clock), quoted(key)
        case found.RepeatedHour(day):
            return "An hour repeats on {}, so summer time was put back to winter time.", day
        case found.Skipped("text" | "empty" as cause, names):
            return "Skipped the {} {}.", cause, named("column", names, None)
        case found.Skipped("other values", names):
            template = "Skipped the other {}; to take one instead, pass for example {field:{}}."
            return template, named("column", names, None), names[0]
        case found.Skipped(cause, names):
            template = "Skipped {} as {}; to keep a column, name it in {columns}."
            return template, named("column", names, None), cause
        case found.KeptLabels(names):
            template = "Kept {} as series; if such whole numbers are labels, pass {drop:{}}."
            return template, named("column", names), name_list(names)
        case found.KeptClocks(names):
            template = (
                "Kept {} as series, but such values look like a clock or a calendar, so the answer "
                "may mean little; if they tell the time, pass {drop:{}}."
            )
            return template, named("column", names, None), name_list(names)
        case found.TookField(role, taken, skipped, another):
            where = (
                f"of each of {len(taken):,} instruments"
                if taken[1:]
                else f"from column {quoted(taken[0])}"
            )
            template = (
                "Took the {} {}, and skipped the {}; for another, pass for example {field:{}}."
            )
            return template, _ROLES.get(role, role), where, named("field", skipped, None), another
        case found.KeptFields(names, role):
            template = (
                "Kept {} as series, since their names and values do not both show the fields of an "
                "instrument; if they are such fields, pass {field:{}}."
            )
            return template, named("column", names), role
        case found.Chained(files, tables):
            template = (
                "Put {} end to end as {}, where their names differ only in numbers or months and "
                "their times follow each other."
            )
            return template, counted(files, "file"), counted(tables, "table")
        case found.SharedDays(unit, before, after):
            how = (
                "daily but stamped at different hours"
                if unit == "date"
                else f"{unit}ly but stamped on different days"
            )
            return (
                "The series are {}, so {:,} times were joined into {}.",
                how,
                before,
                counted(after, unit),
            )
    return None


def _of_values(finding: Any) -> Any:
    undo = "; {clean} keeps them."
    match finding:
        case found.Codes(code, cells, names, kept=False):
            template = "Read {} of {} as gaps, in series {}" + undo
            return template, counted(cells, "value"), spelled(code), series_list(names)
        case found.Codes(code, cells, names):
            template = "Kept {} as a number in series {} ({}); if it marks a gap, pass {gap:{}}."
            return (
                template,
                spelled(code),
                series_list(names),
                counted(cells, "value"),
                spelled(code),
            )
        case found.FilledRows(rows, first, kept=False):
            template = "Left out {} filled in with repeated values or zeros, as for a closed market"
            return template + ", the first at {}" + undo, counted(rows, "row"), first
        case found.FilledRows(rows, first):
            template = (
                "Kept {} on which every series is unchanged or zero, the first at {}; if they were "
                "filled in for closed days, delete them, since they make the tails look heavier."
            )
            return template, counted(rows, "row"), first
        case found.StaleRuns(cells, names, kept=False):
            template = "Read {} as gaps, in series {}, before a listing or after a delisting"
            return template + undo, counted(cells, "value"), series_list(names)
        case found.StaleRuns(cells, names):
            template = (
                "Kept {} in long runs in series {}; if they fill a halt or an outage, empty them, "
                "or pass {drop:{}}."
            )
            return template, counted(cells, "repeated value"), series_list(names), name_list(names)
        case found.RestingSeries(rows, names):
            template = (
                "Kept {} in which series {} stood still on fixed weekdays while the others moved; "
                "if such values were filled in, empty them, or pass {drop:{}}."
            )
            return template, counted(rows, "row"), series_list(names), name_list(names)
        case found.LeftOutRows(cause, rows, first):
            return _ROWS[cause] + ", the first at {}" + undo, counted(rows, "row"), first
        case found.SharedGaps(names):
            return (
                "Kept series {} in spite of their gaps, which they share, as on holidays.",
                series_list(names),
            )
        case found.ReturnsOverBreaks(lost):
            template = "Left out {} of returns that span a closed market or a hole in the dates"
            return template + undo, counted(lost, "row")
    return None


def _of_screening(finding: Any, voice: Voice) -> str:
    match finding:
        case found.Uncleaned(still, codes):
            signs = [f"{counted(still, 'row')} of repeated values or zeros"] * bool(still)
            signs += [f"the value {spelled(code)}" for code in codes]
            return (
                f"A streamed table is not cleaned, and this one holds {' and '.join(signs)}; "
                "remove any rows that were filled in, and write NaN for gaps."
            )
        case found.LooksTransposed(rows, columns):
            return (
                f"The table looks transposed: its {rows:,} rows were taken as time steps, and its "
                f"{columns:,} columns as series; if each row is a series, transpose it."
            )
        case found.DroppedSeries(names, share):
            return (
                f"Dropped {len(names)} series with more than {_percent(share)} gaps "
                f"({voice.option('max_missing')}): {series_list(names, None)}."
            )
        case found.DroppedRows(lost, steps):
            hint = f" A lower max_missing{voice.aside('max_missing')} drops series instead."
            hint *= lost > steps / 4
            return f"Dropped {counted(lost, 'incomplete row')} of {steps:,}.{hint}"

        case found.NoSeriesLeft(share):
            return (
                f"every series lacks more than {_percent(share)} of its values; fill the gaps, or "
                f"raise max_missing{voice.aside('max_missing')}"
            )
        case found.BadValues("infinite", names, row):
            return (
                f"infinite values in series {series_list(names)}, first at {row}; fix them, or "
                f"drop the series{drop_hint(names, voice)}"
            )
        case found.BadValues(_, names, row):
            return (
                f"prices that are not positive in series {series_list(names)}, first at {row}; if "
                f"these are returns leave out prices{voice.aside('prices') or '=True'}; if they "
                f"mark gaps, declare their value with {voice.say('{gap}')}; else fix them, "
                f"or drop the series{drop_hint(names, voice)}"
            )
        case found.TooFewRows(T, K, lost):
            gaps = f" ({lost:,} had gaps: try a lower {voice.option('max_missing')})" * bool(lost)
            return (
                f"T = {T} complete rows{gaps} are too few for K = {K} series: the fit needs "
                f"T >= {MIN_STEPS}; use more rows or fewer series{voice.aside('columns')}, and "
                "check that rows are time steps"
            )
    raise TypeError(f"{finding!r} has no words")
