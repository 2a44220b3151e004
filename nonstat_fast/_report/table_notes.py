"""The sentence for each finding about the table itself."""

from __future__ import annotations

import shlex
from typing import Any

from .._tables import findings as screening
from .._tables.messages import MOST_SERIES, counted, flag, listed
from .._tables.screening import MIN_STEPS
from .voice import Voice


def series_list(names: list[Any], most: int | None = MOST_SERIES) -> str:
    return listed(names, most, quote=False)


def drop_hint(names: list[Any], voice: Voice) -> str:
    cells = [f'"{name}"' if "," in name else name for name in map(str, names)]
    return voice.aside("drop", shlex.quote(",".join(cells)))


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def table_sentence(finding: screening.ScreeningFinding, voice: Voice) -> str:
    undo = voice.reworded("--as-is keeps them")
    match finding:
        case screening.Codes(code, cells, names):
            return (
                f"Read {counted(cells, 'value')} of {code:.7g} as gaps, in series "
                f"{series_list(names)}; {undo}."
            )
        case screening.KeptCode(code, names):
            mend = voice.reworded(flag("gap", f"{code:.7g}"))
            return (
                f"Kept {code:.7g} as a number in series {series_list(names)}; "
                f"if it marks a gap, pass {mend}."
            )
        case screening.FilledRows(rows, first):
            return (
                f"Left out {counted(rows, 'row')} filled in with repeated values or zeros, as for "
                f"a closed market, the first at {first}; {undo}."
            )
        case screening.StaleRuns(cells, names):
            return (
                f"Read {counted(cells, 'value')} as gaps, in series {series_list(names)}, where a "
                f"stale value or zero repeats for long, as before a listing; {undo}."
            )
        case screening.KeptRuns(cells, names):
            return (
                f"Kept {counted(cells, 'stale value')} in long runs inside series "
                f"{series_list(names)}, as they are too few to move the fit; to be rid of them, "
                f"drop the series{drop_hint(names, voice)}."
            )
        case screening.ClosedRows(rows, empty, first):
            who = "no series has" if empty == rows else "some series have no"
            who += " a" * (empty == rows)
            return (
                f"Aligned the series on their common calendar, without {counted(rows, 'row')} on "
                f"which {who} value, the first at {first}; {undo}."
            )
        case screening.ReturnsOverBreaks(lost):
            return (
                f"Left out {counted(lost, 'row')} of returns that span a closed market or a hole "
                f"in the dates; {undo}."
            )
        case screening.Uncleaned(still, codes):
            signs = [f"{counted(still, 'row')} of repeated values or zeros"] * bool(still)
            signs += [f"the value {code:.7g}" for code in codes]
            return (
                f"A streamed table is not cleaned, and this one holds {' and '.join(signs)}; "
                "remove any rows that were filled in, and write NaN for gaps."
            )
        case screening.LooksTransposed(rows, columns):
            return (
                f"The table looks transposed: its {rows:,} rows were taken as time steps, and its "
                f"{columns:,} columns as series; if each row is a series, transpose it."
            )
        case screening.DroppedSeries(names, share):
            return (
                f"Dropped {len(names)} series with more than {_percent(share)} gaps "
                f"({voice.option('max_missing')}): {series_list(names, None)}."
            )
        case screening.DroppedRows(lost, steps):
            hint = f" A lower max_missing{voice.aside('max_missing')} drops series instead."
            hint *= lost > steps / 4
            return f"Dropped {counted(lost, 'incomplete row')} of {steps:,}.{hint}"

        case screening.NoSeriesLeft(share):
            return (
                f"every series lacks more than {_percent(share)} of its values; fill the gaps, or "
                f"raise max_missing{voice.aside('max_missing')}"
            )
        case screening.InfiniteValues(names, row):
            return (
                f"infinite values in series {series_list(names)}, first at {row}; mend them, or "
                f"drop the series{drop_hint(names, voice)}"
            )
        case screening.NonpositivePrices(names, row):
            return (
                f"prices that are not positive in series {series_list(names)}, first at {row}; if "
                f"these are returns leave out prices{voice.aside('prices') or '=True'}; if they "
                f"mark gaps, declare their value with {voice.reworded('--gap')}; else mend them, "
                f"or drop the series{drop_hint(names, voice)}"
            )
        case screening.TooFewRows(T, K, lost):
            gaps = f" ({lost:,} had gaps: try a lower {voice.option('max_missing')})" * bool(lost)
            return (
                f"T = {T} complete rows{gaps} are too few for K = {K} series: the fit needs "
                f"T >= {MIN_STEPS}; use more rows or fewer series{voice.aside('columns')}, and "
                "check that rows are time steps"
            )
