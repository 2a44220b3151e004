"""The sentence for each finding about the table itself."""

from __future__ import annotations

from typing import Any

from .._tables import findings as screening
from .._tables.messages import MOST_SERIES, listed
from .._tables.screening import MIN_STEPS
from .voice import Voice


def series_list(names: list[Any], most: int | None = MOST_SERIES) -> str:
    return listed(names, most, quote=False)


def drop_hint(names: list[Any], voice: Voice) -> str:
    shown = ",".join(map(str, names[:MOST_SERIES]))
    return voice.aside("drop", shown + ",..." * (len(names) > MOST_SERIES))


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def table_sentence(finding: screening.ScreeningFinding, voice: Voice) -> str:
    match finding:
        case screening.DroppedSeries(names, share):
            return (
                f"Dropped {len(names)} series with more than {_percent(share)} gaps "
                f"({voice.option('max_missing')}): {series_list(names, None)}."
            )
        case screening.DroppedRows(lost, steps):
            hint = f" A lower max_missing{voice.aside('max_missing')} drops series instead."
            return f"Dropped {lost:,} incomplete rows of {steps:,}.{hint * (lost > steps / 4)}"

        case screening.NoSeriesLeft(share):
            return (
                f"every series lacks more than {_percent(share)} of its values; fill the gaps, or "
                f"raise max_missing{voice.aside('max_missing')}"
            )
        case screening.InfiniteValues(names, row):
            return (
                f"infinite values in series {series_list(names)}, first at {row}; mend them, or drop "
                f"the series{drop_hint(names, voice)}"
            )
        case screening.NonpositivePrices(names, row):
            return (
                f"prices that are not positive in series {series_list(names)}, first at {row}; if "
                f"these are returns leave out prices{voice.aside('prices') or '=True'}; else mend "
                f"them, or drop the series{drop_hint(names, voice)}"
            )
        case screening.TooFewRows(T, K, lost):
            gaps = f" ({lost:,} had gaps: try a lower {voice.option('max_missing')})" * bool(lost)
            return (
                f"T = {T} complete rows{gaps} of K = {K} series are too few: the fit needs "
                f"T >= {MIN_STEPS}; use more rows, and check that rows are time steps"
            )
