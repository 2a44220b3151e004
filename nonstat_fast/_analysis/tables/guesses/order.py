"""Every guess, in the order in which they are made.

A guess leaves data out only for a cause that one can point to: a weekday or an hour, a listing, a
well-known code, a counter, or names and values that agree. For a name alone or a statistic alone it
gives a finding with a hint, and the data stay. No return spans a gap or a value of its own series,
but for a weekly closure or a holiday (see ``calendar.holidays`` and ``breaks``).

The list is closed: an odd file gets a refusal with a hint, not a guess.
"""

from __future__ import annotations

from ..options import ReadOptions
from ..reading import Guess, Reading, Stage
from . import calendar, codes, days, extras, fields, filled, keys, listings, orientation, pairs
from . import time_axis as times

ALWAYS, CLEAN = True, False  # whether it is made under --as-is too

GUESSES: list[tuple[Stage, Guess, bool]] = [
    # On each table.
    ("pairs", pairs.dates_for_each_series, CLEAN),
    ("time", times.written_dates, ALWAYS),  # the first of these four that finds a time ends them
    ("time", times.counted_dates, CLEAN),
    ("time", times.leading_times, ALWAYS),
    ("time", times.plain_times, CLEAN),
    ("shape", times.time_of_day, CLEAN),
    ("shape", keys.long_table, ALWAYS),
    ("shape", keys.staggered_long_table, CLEAN),
    ("shape", times.wrapping_times, ALWAYS),
    ("shape", times.repeated_hour, CLEAN),
    ("columns", extras.row_numbers, ALWAYS),
    ("columns", extras.clocks, CLEAN),
    ("columns", extras.labels, CLEAN),
    ("fields", fields.given_field, ALWAYS),
    ("fields", fields.bars, CLEAN),
    ("fields", fields.names_from_levels, CLEAN),
    # Where series are joined.
    ("files", days.end_to_end, ALWAYS),
    ("days", days.shared_days, CLEAN),
    # On the panel, also of an array.
    ("values", orientation.transposed, ALWAYS),
    ("values", listings.constants, CLEAN),
    ("values", codes.gap_codes, CLEAN),
    ("values", codes.doubtful_codes, ALWAYS),
    ("values", extras.doubtful_clocks, ALWAYS),
    ("values", filled.filled_rows, CLEAN),
    ("values", listings.stale_runs, CLEAN),
    ("values", listings.common_period, CLEAN),
    ("values", calendar.closures, CLEAN),
    ("values", calendar.holidays, CLEAN),
    ("values", calendar.shared_gaps, CLEAN),
    ("values", calendar.breaks, CLEAN),
]


def start_reading(options: ReadOptions) -> Reading:
    return Reading(
        options, [(at, guess) for at, guess, always in GUESSES if always or options.clean]
    )
