"""The manual's Python examples run, and its links lead somewhere."""

import re

import pytest
from pages import ROOT, examples, run
from scipy import stats

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The examples of these need compilers or large frameworks, and have tests of their own.
ELSEWHERE = ("embedding", "adapters", "forecasting")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if examples(p) and p.stem not in ELSEWHERE], ids=lambda p: p.stem
)
def test_examples_run(page, tmp_path):
    if page.stem == "pipelines" and not hasattr(stats, "make_distribution"):
        pytest.skip("the page shows what SciPy has from 1.15")
    # Not as a file, which Dask's workers would each run again, writing the same files at once.
    run(tmp_path, "-c", "\n".join(examples(page)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readmes_picture_can_be_drawn(tmp_path):
    run(tmp_path, ROOT / "examples" / "readme_picture.py", "picture.png")
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
