"""One self-contained HTML page: no scripts, and nothing to fetch."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from typing import Any

from ... import _core
from ..statistics.statistics import Statistics
from ..tables.messages import printable
from . import figures, wording

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 72rem; margin: 2rem auto; padding: 0 1rem; }
h1 { margin-bottom: 0; overflow-wrap: anywhere; }
h2 { margin-top: 2rem; font-size: 1.2rem; }
.verdict { background: #eef4fa; border-left: 4px solid #0072b2; padding: .1rem 1rem; }
.quiet, figcaption { color: #556070; font-size: .9rem; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
th, td { padding: .25rem .8rem; text-align: right; border-bottom: 1px solid #dde2e8; }
th:first-child, td:first-child { text-align: left; }
.row { display: flex; flex-wrap: wrap; gap: 1rem; }
figure { flex: 1 1 19rem; max-width: 40rem; margin: .5rem 0; }
svg { width: 100%; height: auto; }
li, .names { overflow-wrap: anywhere; }
@media (max-width: 40rem) {
  body { margin-top: 1rem; padding: 0 .6rem; }
  h1 { font-size: 1.4rem; }
  table { width: 100%; font-size: .7rem; white-space: normal; }
  th, td { padding: .25rem .2rem; }
  td { white-space: nowrap; vertical-align: top; }
  td span { display: block; color: #556070; font-size: .6rem; }
  .laws tr > :nth-child(5) { display: none; } /* the log-likelihood: "behind" says as much */
}
"""


def _table(rows: wording.Rows, kind: str = "") -> str:
    def line(cells: list[str], tag: str) -> str:
        text = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
        # On a phone, an interval stands below its estimate.
        return "<tr>" + re.sub(r"\(\d[^)]*\)", r"<span>\g<0></span>", text) + "</tr>"

    body = "\n".join(line(cells, "td") for cells in rows[1:])
    return f'<div class="table {kind}"><table>{line(rows[0], "th")}\n{body}</table></div>'


def _figure(draw: Callable[..., Any], size: tuple[float, float], caption: str) -> str:
    import matplotlib
    from matplotlib.figure import Figure

    # The user's own settings may call for LaTeX, or for white text on this white page.
    settings = {**matplotlib.rcParamsDefault, "svg.hashsalt": caption, "svg.fonttype": "none"}
    del settings["backend"]
    with matplotlib.rc_context(settings):
        figure, text = Figure(size), io.StringIO()
        width, height = size  # fixed margins in inches: a layout engine would draw it all twice
        box = (0.85 / width, 0.5 / height, 1 - 1 / width, 1 - 0.85 / height)
        draw(ax=figure.add_axes(box))
        metadata = dict.fromkeys(["Date", "Creator", "Format", "Type"])
        figure.savefig(text, format="svg", metadata=metadata)
    # Inside HTML an SVG needs no namespaces, nor the names that its groups share with others.
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', "", text.getvalue())
    svg = svg[svg.index("<svg") :].replace("<svg", f'<svg role="img" aria-label="{caption}"', 1)
    return f"<figure>{svg}<figcaption>{caption}</figcaption></figure>"


def _epochs(analysis: Statistics) -> str:
    if not (tables := wording.epoch_tables(analysis)):
        return ""
    return f"""<h2>Epochs</h2>
<p class="quiet">An epoch is a period in which the correlations are taken as fixed. df_epoch is
measured inside the epochs, and then N and df_ensemble between them. If df_epoch falls as the epochs
grow, the correlations are changing inside them.</p>
{"".join(map(_table, tables))}"""


def page(
    analysis: Statistics, verdict: str, notes: Sequence[str], title: str = "Non-stationarity report"
) -> str:
    captions: dict[Any, str] = {
        "linear": "The centre, on linear axes.",
        "log": "The tails, with a logarithmic density.",
        "loglog": "Both tails folded, on log-log axes.",
    }
    densities = [
        _figure(partial(figures.densities, analysis, scale=scale), (4.2, 3.8), caption)
        for scale, caption in captions.items()
    ]
    checks = [
        _figure(
            partial(figures.qq, analysis), (5.4, 3.6), "QQ plot: a good fit follows the diagonal."
        ),
        _figure(
            partial(figures.eigenvalues, analysis),
            (5.4, 3.6),
            "Eigenvalues of the correlation matrix; independent series would fill the band.",
        ),
    ]
    rolling = _figure(
        partial(figures.rolling, analysis),
        (5.4, 3.4),
        f"GG in windows of {analysis.rolling.window:,} steps, each with its own scale. "
        "The lower N, the stronger the fluctuations within the window.",
    )
    paragraphs = "".join(f"<p>{escape(text)}</p>" for text in verdict.split("\n\n"))
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{escape(title)}</h1>
<p class="quiet">{escape(wording.heading(analysis))}</p>
<div class="verdict">{paragraphs}</div>
{f"<h2>Notes</h2><ul>{items}</ul>" if notes else ""}
<h2>The laws</h2>
<p class="quiet">Each series is scaled to variance 1, and each time step is rotated onto the
eigenvectors of the correlation matrix. The resulting <i>amplitudes</i> are pooled and fitted. A low
N means a variance that fluctuates much, and a low df a heavy tail. The last column says how far a
law is behind the best, in log-likelihood less a penalty for its parameters (CLIC).</p>
{_table(wording.fit_table(analysis), "laws")}
<div class="row">{"".join(densities)}</div>
<h2>How well they fit</h2>
<p class="quiet">The amplitudes beyond 3, 5 and 10 standard deviations, as seen and as each law
expects them. The last column is the largest gap between the distribution functions.</p>
{_table(wording.tail_table(analysis))}
<div class="row">{"".join(checks)}</div>
<h2>The strongest common movement</h2>
<p class="quiet">The largest eigenvector carries {analysis.eigenvalues[0] / analysis.K:.0%} of the
variance. A broad portfolio has its shape, not that of the pool.</p>
{_table(wording.eigenvector_table(analysis))}
{_epochs(analysis)}
<h2>Through time</h2>
<p class="quiet">How far the variance of the amplitudes moves from one period to the next, as a
share of its mean, and how much neighbouring periods resemble each other.</p>
{_table(wording.swings_table(analysis))}
{rolling}
<h2>Series</h2>
<p class="names">{escape(", ".join(map(printable, analysis.series)))}</p>
<p class="quiet">Made by nonstat_fast {_core.version}, after T. Guhr and A. Schell, <i>Exact
Multivariate Amplitude Distributions for Non-Stationary Gaussian or Algebraic Fluctuations of
Covariances or Correlations</i>.</p>
</body>
</html>
"""
