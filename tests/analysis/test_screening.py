import numpy as np
import pytest

import nonstat_fast as nf


def changed(table, rows, column, value):
    table = table.copy()
    table.iloc[rows, column] = value
    return table


def test_series_with_many_gaps_are_named_and_then_rows_counted(price_table):
    table = changed(changed(price_table, slice(300), 1, np.nan), 600, 4, np.nan)
    analysis = nf.analyze(table, prices=True)
    assert (analysis.series, analysis.T) == (list("ACDEF"), 997)
    assert analysis.notes[0].endswith(": B.") and "2 incomplete rows" in analysis.notes[1]
    assert nf.analyze(table, prices=True, max_missing=0.5).T == 697


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.assign(C=2.0 ** (np.arange(len(t)) / 99)), "C is constant, or its.*drop it$"),
        (lambda t: t.assign(G=2 * t.A), r"A, G are duplicates.*drop one$"),
        (lambda t: t.assign(G=t.A * t.B), "A, B, G are linear combinations"),
        (lambda t: t.iloc[:6], "too few for K = 6"),
        (lambda t: changed(t, 3, 1, 0.0), "not positive in series B, first at 2010-01-07"),
        (lambda t: changed(t, 3, 1, np.inf), "infinite values in series B"),
        (lambda t: t.iloc[::-1], "sort_index"),
        (lambda t: t * np.nan, "every series lacks"),
        (lambda t: t.A.to_numpy(), "a column for each series"),
    ],
)
def test_a_bad_table_gets_its_cause_and_mend(price_table, change, words):
    with pytest.raises(ValueError, match=words):
        nf.analyze(change(price_table), prices=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"epoch": 5}, "at least 10"),
        ({"epoch": 500}, "shorter epoch"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 5000}, "too few"),
        ({"local": 5000}, "too few"),
        ({"window": 5000}, "shorter window"),
        ({"max_missing": 2}, "from 0 to 1"),
    ],
)
def test_bad_options_are_refused(price_table, options, words):
    with pytest.raises(ValueError, match=words):
        nf.analyze(price_table, prices=True, **options)


def test_a_column_of_text_is_skipped_or_refused(price_table):
    table = price_table.assign(note="x")
    assert nf.analyze(table, prices=True).notes == ("Skipped the text column 'note'.",)
    with pytest.raises(ValueError, match="note hold no real numbers"):
        nf.analyze(table, prices=True, clean=False)


def test_prices_taken_for_returns_are_noticed(price_table):
    with pytest.warns(UserWarning, match=r"pass prices=True\.$") as caught:
        analysis = nf.analyze(price_table)
    assert [warning.filename for warning in caught] == [__file__]
    assert str(caught[0].message) in analysis.notes


def test_a_spike_is_located(price_table):
    notes = nf.analyze(changed(price_table, 3, 2, 1e5), prices=True).notes
    assert "spikes" in notes[0] and "C (22 sd at 2010-01-0" in notes[0]


def test_later_changes_to_the_table_do_not_reach_the_result(draw_panel):
    table = draw_panel(10)
    expected, analysis = nf.analyze(table).amplitudes, nf.analyze(table)
    table[:] = 0
    np.testing.assert_array_equal(analysis.amplitudes, expected)
