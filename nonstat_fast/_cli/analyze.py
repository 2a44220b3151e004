"""nonstat-fast analyze"""

from __future__ import annotations

import argparse
import glob
import json
import os
import sys
import time
import warnings
from dataclasses import fields
from pathlib import Path

from .._analysis.analyze import analyze_in
from .._analysis.read import spoken, table_from_files
from .._analysis.report import wording
from .._analysis.report.page import page
from .._analysis.report.voice import COMMAND
from .._analysis.statistics.pipeline import Settings
from .._analysis.tables.messages import printable
from .._extras import require
from .._storage.saving import write_atomically
from .reading import read_options

_PATIENCE = 1.5  # seconds before progress is shown


def _is_data(report: str, source: str) -> bool:
    if os.path.isdir(source):
        inside = Path(report).resolve().is_relative_to(Path(source).resolve())
        return inside and not report.lower().endswith((".html", ".htm"))
    return os.path.exists(source) and os.path.samefile(report, source)


def _expanded(name: str) -> list[str]:
    """The shells of Windows leave wildcards to the program."""
    return [name] if os.path.lexists(name) else sorted(glob.glob(name)) or [name]


def _check_report(report: str, sources: list[str]) -> None:
    """Refuse now what would fail, or do harm, after the work."""
    require("matplotlib")
    if not report or os.path.isdir(report):
        raise ValueError(f"--report '{report}' is not a file name; give one such as report.html")
    if not os.path.isdir(os.path.dirname(report) or "."):
        raise ValueError(f"the folder of --report {report} does not exist; create it first")
    if os.path.exists(report) and any(_is_data(report, source) for source in sources):
        raise ValueError(f"--report {report} would overwrite the data; choose another name")


def run(options: argparse.Namespace) -> None:
    started = time.monotonic()

    def progress(stage: str) -> None:
        if (elapsed := time.monotonic() - started) > _PATIENCE:
            print(f"[{elapsed:5.1f} s] {stage}", file=sys.stderr, flush=True)

    require("pandas")
    files = [match for name in options.files for match in _expanded(name)]
    if options.report is not None:
        _check_report(options.report, files)
    settings = Settings(**{field.name: getattr(options, field.name) for field in fields(Settings)})
    with spoken(COMMAND):
        reading = read_options(options)
    voice = COMMAND._replace(given=reading)
    try:
        table = table_from_files(voice, files, reading, settings.max_missing)
    except ValueError as error:
        raise ValueError(f"{files[0]}: {error}" if len(files) == 1 else str(error)) from None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # stderr is for the notes
        analysis, _ = analyze_in(voice, table, settings, progress)
    for note in analysis.notes:
        print(f"note: {note}", file=sys.stderr)

    progress("finding intervals")
    if options.json:
        answer = json.dumps(analysis.to_dict(), indent=2, allow_nan=False)
    else:
        answer = wording.terminal(analysis, analysis.verdict)
    if options.report is not None:
        progress("drawing the report")
        name = printable(Path(files[0]).absolute().name)
        title = f"Non-stationarity of {name}" + f" and {len(files) - 1} more" * (len(files) > 1)
        write_atomically(options.report, page(analysis, analysis.verdict, analysis.notes, title))
        print(f"wrote {options.report}", file=sys.stderr)
    print(answer)
