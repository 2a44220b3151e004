"""Each file is held against the same text with its encoding stated."""

import importlib.util
import random

import pytest
from pandas.testing import assert_frame_equal

WESTERN = ["é", "€", "£", "°C", "µg/m³", "Ørsted", "Société", "½", "BMW", "ID3", "MZ", "~{x~}"]
OTHERS = ["日立", "Газпром", "삼성", "Δx", "😀"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
ENCODINGS += ["utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_short_tables_with_few_letters_beyond_ascii(read, encoding):
    source = random.Random(encoding)
    for _ in range(40):
        names = source.sample(WESTERN if encoding == "cp1252" else WESTERN + OTHERS, 2)
        rows = [[source.randrange(1, 999) / 4 for _ in names] for _ in range(source.randint(2, 5))]
        cell = source.choice(["{:.2f}", "{:.2f} €", "£{:.2f}"])
        lines = [names, *(map(cell.format, row) for row in rows)]
        text = source.choice(["\n", "\r\n"]).join(map(source.choice(";\t").join, lines))
        end = source.choice(["", "\n", "\n\x1a", "\n\0\0\0"])
        table, _ = read((text + end).encode(encoding))
        assert list(table) == names
        assert table.to_numpy().tolist() == rows


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_only_wide_letter_is_far_down(read, encoding):
    data = ("A;B\n" + "1.25;2.75\n" * 120_000 + "3.5;4.5 €\n1.5;2.5\n").encode(encoding)
    table, notices = read(data)
    assert table.iloc[-2].tolist() == [3.5, 4.5]
    assert ("Windows-1252" in notices) == (encoding == "cp1252")


def test_bytes_that_windows_1252_lacks_garble_only_the_names(read):
    data = "終値,日立\n1.5,2.5\n3.5,4.5\n".encode("shift_jis")
    stated, _ = read(data, encoding="shift_jis")
    assert list(stated) == ["終値", "日立"]
    assert_frame_equal(read(data)[0].set_axis(stated.columns, axis=1), stated)


def test_text_full_of_control_characters_needs_its_encoding(read):
    text = "A\1B\n1.5\1" + "2.5\n"
    with pytest.raises(ValueError, match=r"is not text.*--encoding"):
        read(text, delimiter="\1")
    assert read(text, delimiter="\1", encoding="utf-8")[0].to_numpy().tolist() == [[1.5, 2.5]]


def test_without_the_detector_the_error_names_the_extra(read, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match="needs chardet, from the analysis extra"):
        read("A,B\n1.5,2.5\n")
