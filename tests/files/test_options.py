"""The flags, and picking columns."""

import argparse
import subprocess
import sys

import pytest

from nonstat_fast._analysis.tables.options import ReadOptions
from nonstat_fast._cli.reading import add_arguments, read_options


def parse(*arguments):
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    return read_options(parser.parse_args(arguments))


def test_flags():
    assert parse() == ReadOptions()
    assert parse("--columns", 'A, "B, Inc."', "--delimiter", "tab", "--header", "0") == ReadOptions(
        columns=("A", "B, Inc."), delimiter="\t", header=0
    )


@pytest.mark.parametrize(
    "options",
    [
        {"delimiter": "ab"},
        {"decimal": ";"},
        {"date_order": "ydm"},
        {"header": -1},
        {"header": 99},
        {"encoding": "klingon"},
        {"encoding": "ascii"},
        {"sheet": "1"},
        {"columns": ("Z",)},
        {"drop": ("Z",)},
        {"date_column": ("Z",)},
    ],
)
def test_a_bad_value_names_its_flag(read, prices, options):
    with pytest.raises(ValueError, match="--" + next(iter(options)).replace("_", "-")):
        read(prices.to_csv(), **options)


def test_picking_columns_keeps_the_dates_and_passes_over_faults(read):
    text = "Date,A,B,C\n2021-01-04,1.5,2.5,3.5\n2021-01-05,1.5,oops,3.5\n"
    table, _ = read(text, columns=("c", "A"))
    assert list(table) == ["C", "A"] and table.index[0].year == 2021
    assert list(read(text, drop=("B",))[0]) == ["A", "C"]


def test_options_load_without_pandas():
    code = "import sys, nonstat_fast._analysis.tables.options; sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
