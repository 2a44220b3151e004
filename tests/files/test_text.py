"""Encodings, delimiters, numbers and layout."""

import bz2
import gzip
import lzma

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal


def csv(table, **options):
    return table.to_csv(index_label="Date", lineterminator="\n", **options)


def test_clean_file_needs_no_notice(read, prices):
    table, notices = read(csv(prices))
    assert_frame_equal(table, prices, check_exact=True)
    assert notices == ""


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, prices, encoding, end):
    table, notices = read(gzip.compress(csv(prices).replace("\n", end).encode(encoding)))
    assert_frame_equal(table, prices)
    assert ("--encoding" in notices) == (encoding == "cp1252")


def test_code_page_changes_only_the_names(read):
    data = "Лукойл,Газпром\n1.5,2.5\n".encode("cp1251")
    assert read(data)[0].to_numpy().tolist() == [[1.5, 2.5]]
    assert list(read(data, encoding="cp1251")[0]) == ["Лукойл", "Газпром"]


@pytest.mark.parametrize(
    ("before", "between", "after", "notice"),
    [
        ("Closing prices\n\n", "", "", "Skipped line 1 above"),
        ("Prices,,,\nExported,2024-01-01,,\nRows,30,,\n,,,\n", "", "", "lines 1, 2, 3 above"),
        ("key,1\n" * 40, "", "", "and 34 more above"),
        (",Food,Other,Other\n", "", "", "names from line 2"),
        ("About,a,b,c\nMultiplier:,1,0.01,1\nUnit:,x,y,y\n", "", "", "names from line 4"),
        ("", "Multiplier,1,0.01,1\n", "", "Skipped line 2 above"),
        ("", ",CHF,USD,USD\n", "", "Skipped line 2 above"),
        ("", "", "Total,1.5,2.5,3.5\nSource: a bank\n", "lines 32, 33 below"),
        ("sep=,\n", "", ",,,\n\n\x1a", ""),
    ],
)
def test_rows_around_the_data(read, prices, before, between, after, notice):
    header, body = csv(prices).split("\n", 1)
    table, notices = read(f"{before}{header}\n{between}{body}{after}")
    assert_frame_equal(table, prices)
    assert notice in notices


@pytest.mark.parametrize(
    ("text", "names", "notice"),
    [
        ("A,B\n1.5,2\n\n# note\n3,4.5\n", "A B", "empty line 3"),
        ("A,B,\n1.5,2,\n3,4.5\n", "A B", ""),
        ("A,B\n1.5,2,\n3,4.5,\n", "A B", ""),
        ('"A", "B"\n"1.5", "2"\n"3", "4.5"', "A B", ""),
        ('A,B,"my\nnote"\n1.5,2,"x,\ny"\n3,4.5,5" disk\n', "A B", "text column 'my note'"),
        ("  A    B\n1.5\t  2\n  3  4.5  \n", "A B", ""),
        ("# A B\n1.5 2\n3 4.5\n", "A B", ""),
        ('"A" "B"\n"1" 1.5 2\n"2" 3 4.5\n', "A B", "row numbers"),
        ("A|B\n1.5|2\n3|4.5\n", "A B", ""),
        ("A B\n1,5 2\n3 4,5\n", "A B", "comma as the decimal"),
        ("A;B\n1.5;2,0\n3.0;4,5\n", "A B", "',' as the decimal mark in column 'B'"),
        ("A,B\n-,-\n1.5,2\n3,4.5\n", "A B", "line 2 above"),
        (",A,B\n7,1.5,2\n3,3,4.5\n", "A B", "row numbers"),
        ("A,B,C\n1.5,2,\n3,4.5,\n", "A B", "empty column 'C'"),
        ("A,B,C\n1.5,2,True\n3,4.5,False\n", "A B", "text column 'C'"),
        ("A,A\n1.5,2\n3,4.5\n", "A A_2", "repeated names"),
        ("1.5,2.0\n3.0,4.5\n", "1 2", "no header"),
        ("0,1\n1.5,2\n3,4.5\n", "0 1", "--header"),
        (",0,1\n0,1.5,2\n1,3,4.5\n", "0 1", "row numbers"),
        ("Date,7203,6758\n2021-01-04,1.5,2\n2021-01-05,3,4.5\n", "7203 6758", "--header"),
    ],
)
def test_small_tables(read, text, names, notice):
    table, notices = read(text)
    assert table.to_numpy().tolist() == [[1.5, 2], [3, 4.5]]
    assert list(table) == names.split()
    assert notice in notices


@pytest.mark.parametrize(
    ("cell", "other", "value"),
    [
        ("1,234.5", "0.5", 1234.5),
        ("1,234", "0.5", 1234),
        ("1.234", "0,5", 1234),
        ("1,234", "0,5", 1.234),
        ("1.234.567,5", "0,5", 1234567.5),
        ("1\N{NO-BREAK SPACE}234,5", "0,5", 1234.5),
        ("1'234.5", "0.5", 1234.5),
        ("12,34,567.5", "0.5", 1234567.5),
        ("-$1,234.50", "0.5", -1234.5),
        ("12,5 €", "0,5", 12.5),
        ("1.1%", "0.5", 0.011),
        ("(1.5)", "0.5", -1.5),
        ("1.5-", "0.5", -1.5),
        ("\N{MINUS SIGN}1.5", "0.5", -1.5),
        ("\uff11\uff0e\uff15", "0.5", 1.5),
        ("1.5D+02", "0.5", 150),
        ("0.00012345678901234567", "0.5", 0.00012345678901234567),
        ("#N/A", "0.5", np.nan),
        ("null", "0.5", np.nan),
    ],
)
def test_spellings_of_a_number(read, cell, other, value):
    table, _ = read(f"A;B\n{other};{other}\n{cell};{other}\n{other};{other}\n")
    assert_array_equal(table["A"], [0.5, value, 0.5])


@pytest.mark.parametrize(
    ("text", "options", "flag", "values"),
    [
        ("A;B\n1,234;2,345\n", {"decimal": ","}, "--decimal", [[1.234, 2.345]]),
        ("A;B\n999;1\n1.001;5\n", {"decimal": ","}, "--decimal", [[999, 1], [1001, 5]]),
        ("A\n1,5\n2,5\n", {"delimiter": ";"}, "--delimiter", [[1.5], [2.5]]),
        ("1,5\n2,5\n", {"delimiter": ","}, "--delimiter", [[1, 5], [2, 5]]),
        ("7203,6758\n1.5,2.5\n", {"header": 1}, "--header 1", [[1.5, 2.5]]),
        ("10,20\n1.5,2.5\n", {"header": 0}, "--header 0", [[10, 20], [1.5, 2.5]]),
        ("Big Co Small Co\n1.5 2.5\n", {"header": 0}, "--header 0", [[1.5, 2.5]]),
        ("A:B\n1.5:2.5\n", {"delimiter": ":"}, "--delimiter", [[1.5, 2.5]]),
    ],
)
def test_the_named_flag_settles_an_ambiguity(read, text, options, flag, values):
    with pytest.raises(ValueError, match=flag):
        read(text)
    assert read(text, **options)[0].to_numpy().tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("A,B\n", "no rows of numbers"),
        ("A,B\nabout 1,2.5\n1.5,2.5\n", "line 2, column 'A': 'about 1' is not a number"),
        ("A,B\n1.5,2.5\n1.5,inf\n", "line 3, column 'B'.*not finite"),
        ("A,B\n1.5,2.5\n1.5\n1.5,2.5\n", "line 3 has 1 cells"),
        ("A,B\n1.5,2.5\n1.5,2.5,3.5\n1.5,2.5\n", "line 3 has 3 cells"),
        ("Date,A\n2021-01-04,1,5\n2021-01-05,2,5\n", "line 1 has 2 names"),
        ("A;B\n1.5;2.5\n1.5;2,5\n1.5;2.5\n", "line 3, column 'B'.*decimal mark"),
        ("A;B;C;D\n0.5;0,5;0,5;1.234\n", "ambiguous"),
        ('A,B\n1.5,2.5\n"1.5,2.5\n', "line 3 opens a quotation mark"),
        ('A,B,C\n1.5,2.5,"x\n1.5,2.5,y\n1.5,2.5,z"\n', "line 2 opens a quotation mark"),
        ("A,B\n1.5,2\x005\n", "line 2 holds the control character"),
    ],
)
def test_faults_are_located(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_what_the_sample_misses_is_still_seen(read):
    rows = ["7;3"] * 3000
    rows[1234], rows[1235] = "1,5;3", "n/a;3"
    table, notices = read("\n".join(["A;B", *rows]))
    assert_array_equal(table["A"][1233:1237], [7, 1.5, np.nan, 7])
    assert "'n/a' as missing" in notices


def test_a_suspected_total_is_kept_and_named(read):
    assert "line 8, which equals the sum" in read("A,B\n" + "1.5,2.5\n" * 6 + "9,15\n")[1]


@pytest.mark.parametrize("mark", ["…", "***", ":", "--.-", "_"])
def test_marks_alone_are_a_gap(read, prices, mark):
    assert_frame_equal(read(csv(prices, na_rep=mark))[0], prices)


@pytest.mark.parametrize("end", ["2021-02-15,9", "2021-0", "2021-02-15,1.5,2\0\0\0"])
def test_a_loggers_unfinished_line(read, prices, end):
    table, notices = read(csv(prices) + end)
    assert_frame_equal(table, prices)
    assert "Skipped line 32" in notices


@pytest.mark.parametrize("mark", ",;")
def test_cells_that_are_padded_to_one_width(read, mark):
    values = np.random.default_rng(0).integers(10, 99, (30, 25))
    rows = [[f"A{k}" for k in range(25)], *values]
    table, _ = read("# " + "\n".join(mark.join(f"{cell:>5}" for cell in row) for row in rows))
    assert_array_equal(table, values)
    assert list(table) == rows[0]


@pytest.mark.parametrize("module", [bz2, lzma])
def test_other_ways_to_compress(read, prices, module):
    assert_frame_equal(read(module.compress(csv(prices).encode()))[0], prices)
