"""Fuzz the reader: pip install atheris; python tests/files/fuzz.py -max_total_time=300 CORPUS

Put some small files into the folder CORPUS. The length of a file chooses its options. Any outcome
but a table or one printable line of ValueError is a fault.
"""

import gc
import sys
import tempfile
import warnings
from pathlib import Path
from types import FunctionType

import atheris

from nonstat_fast import read_table

for function in gc.get_objects():
    if type(function) is FunctionType and "._analysis.tables" in str(function.__module__):
        atheris.instrument_func(function)

OPTIONS = [{}, {"prices": True}, {"clean": False}, {"field": "close"}, {"columns": "A"}]


def read(data):
    path.write_bytes(data)
    try:
        said = "".join(read_table(path, **OPTIONS[len(data) % len(OPTIONS)]).attrs["notes"])
    except ValueError as error:
        said = str(error)
        if type(error) is not ValueError or "; " not in said:  # it names no mend
            raise
    assert said.isprintable()


with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "table.mat")
    warnings.simplefilter("error")
    atheris.Setup(sys.argv, read)
    atheris.Fuzz()
