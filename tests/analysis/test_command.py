import json
import re
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure

import nonstat_fast as nf
from nonstat_fast._cli.main import main

HOSTILE = "<script>alert(1)</script>$x_"


@pytest.fixture
def path(price_table, tmp_path):
    price_table.rename(columns={"A": HOSTILE}).to_csv(tmp_path / "prices.csv", index_label="Date")
    return str(tmp_path / "prices.csv")


def test_the_table(path, capsys):
    assert main(["analyze", path, "--prices", "--drop", "F"]) == 0
    text = capsys.readouterr().out
    assert text.startswith("K = 5 series, T = 999 steps")
    assert re.findall(r"^(GG|GA|AG|AA) .*\(", text, re.MULTILINE)[:4] == ["GG", "GA", "AG", "AA"]
    assert max(map(len, text.splitlines())) <= 100


def test_json_is_strict_and_holds_the_librarys_numbers(path, price_table, capsys):
    assert main(["analyze", path, "--prices", "--epoch", "25", "--json"]) == 0
    record = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    analysis = nf.analyze(price_table, prices=True, epoch=25)
    assert (record["format"], record["K"], record["T"]) == (1, 6, 999)
    assert record["fits"]["GG"]["df_epoch"] is None
    assert record["epochs"]["df_epoch"] == pytest.approx(analysis.epochs.df_epoch)
    for family, fit in analysis.fits.items():
        assert record["fits"][family]["loglik"] == pytest.approx(fit.loglik, abs=1e-6)


def test_the_report_is_self_contained_and_names_stay_text(path, tmp_path):
    report = tmp_path / "report.html"
    assert main(["analyze", path, "--prices", "--report", str(report)]) == 0
    tags, texts, links, parser = [], [], [], HTMLParser()

    def start(tag, attributes):
        tags.append(tag)
        links.extend(value for name, value in attributes if name.endswith(("href", "src")))

    parser.handle_starttag, parser.handle_data = start, texts.append
    parser.feed(report.read_text(encoding="utf-8"))
    assert tags.count("svg") == 6 and "script" not in tags
    assert all(link.startswith("#") for link in links)
    assert any(HOSTILE in text for text in texts)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--epoch", "900"], "shorter epoch"),
        (["--columns", "Z"], "Z"),
        (["--report", "missing/report.html"], "does not exist"),
        (["--report", "prices.csv"], "would overwrite the data"),
    ],
)
def test_an_error_is_one_line_and_leaves_the_report(
    path, tmp_path, monkeypatch, capsys, arguments, words
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.html").write_text("old")
    assert main(["analyze", path, "--prices", "--report", "old.html", *arguments]) == 1
    out, error = capsys.readouterr()
    assert not out and words in error and error.count("\n") == 1
    assert (tmp_path / "old.html").read_text() == "old"


def spoilt(table, rows, value):
    table = table.copy()
    table.iloc[rows, 1] = value
    return table


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda t: t, {}, "give an epoch (--epoch) for that"),
        (lambda t: t, {"epoch": 500}, "a shorter epoch (--epoch)"),
        (lambda t: t, {"window": 5000}, "a shorter --window"),
        (lambda t: t.assign(C=2.0 ** (np.arange(len(t)) / 99)), {}, "drop it (--drop C)"),
        (lambda t: t.assign(G=2 * t.A), {}, "drop one (--drop G)"),
        (lambda t: t.iloc[:10], {}, "fewer series (--columns)"),
        (lambda t: spoilt(t, 3, 0.0), {}, "leave out prices (--prices)"),
        (lambda t: spoilt(t, 3, 1e5), {}, "drop the series (--drop)."),
        (lambda t: spoilt(t, slice(300), np.nan), {}, "gaps (--max-missing): B."),
    ],
)
def test_only_the_command_names_flags(price_table, tmp_path, capsys, change, options, words):
    table = change(price_table)
    table.to_csv(tmp_path / "table.csv", index_label="Date")
    flags = [f"--{name}={value}" for name, value in options.items()]
    main(["analyze", str(tmp_path / "table.csv"), "--prices", *flags])
    assert words in " ".join("".join(capsys.readouterr()).split())
    try:
        said = repr(nf.analyze(table, prices=True, **options))
    except ValueError as error:
        said = str(error)
    assert "--" not in said


def test_a_missing_file_and_a_wrong_flag(capsys):
    assert main(["analyze", "nowhere.csv"]) == 1
    with pytest.raises(SystemExit, match="2"):
        main(["analyze", "nowhere.csv", "--epoch", "x"])
    first, second = capsys.readouterr().err.splitlines()
    assert "nowhere.csv" in first and "--epoch" in second


def without_extras(*arguments):
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['pandas', 'matplotlib', 'dask']));"
        "from nonstat_fast._cli.main import main; sys.exit(main())"
    )
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)


def test_without_the_extra_the_command_names_the_line_to_install(path):
    run = without_extras("analyze", path)
    assert run.returncode == 1 and run.stderr.count("\n") == 1 and "[analysis]" in run.stderr


def test_the_demo_needs_no_extras_and_finds_the_truth():
    run = without_extras("demo")
    rows = re.findall(r"^(?:N|df_\w+) +(\S+) +(\S+)", run.stdout, re.MULTILINE)
    truth, estimate = np.array(rows, float).T
    assert run.returncode == 0 and len(truth) == 3 and "points per second" in run.stdout
    np.testing.assert_allclose(estimate, truth, rtol=0.2)


def test_plots_draw_on_the_axes_that_they_are_given(price_table):
    analysis = nf.analyze(price_table, prices=True)
    axes = Figure().subplots(4)
    for name, ax in zip(nf.plots.__all__, axes, strict=True):
        assert getattr(nf.plots, name)(analysis, ax=ax) is ax and ax.lines
    heights, edges, _ = axes[0].patches[0].get_data()
    counts, _ = np.histogram(analysis.amplitudes, edges)
    np.testing.assert_allclose(heights * np.diff(edges) * counts.sum(), counts, atol=3)


def test_the_rotation_is_chosen_and_named(path, capsys):
    assert main(["analyze", path, "--prices", "--rotation", "paper", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["rotation"] == "paper" and "(--rotation held-out)" in found["verdict"]


def test_the_report_ignores_the_users_plot_settings(price_table, tmp_path):
    analysis = nf.analyze(price_table, prices=True)
    analysis.report(tmp_path / "plain.html")
    with rc_context({"text.usetex": True, "text.color": "white"}):
        analysis.report(tmp_path / "styled.html")
    assert (tmp_path / "styled.html").read_bytes() == (tmp_path / "plain.html").read_bytes()
