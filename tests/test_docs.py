"""The manual's Python examples run, its links lead somewhere, and the files that it names exist."""

import re

import pytest
from pages import ROOT, examples, run
from scipy import stats

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The examples of these need compilers or large frameworks, and have tests of their own.
ELSEWHERE = ("embedding", "adapters")
SOURCE_FOLDERS = (".ci", "bench", "cmake", "csrc", "examples", "include", "nonstat_fast", "tests")


def sources():
    return [path for name in SOURCE_FOLDERS for path in (ROOT / name).rglob("*") if path.is_file()]


def headings_of(page):
    return re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)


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
            headings = headings_of(target)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_named_source_files_exist(page):
    """A page may leave out the start of a path. NAME and example stand for the reader's own."""
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    names = re.findall(r"`([\w./]+\.(?:cpp|hpp|h|py|pyi|pxd|cmake|sh))`", prose)
    paths = "".join(f"/{path.relative_to(ROOT).as_posix()}\n" for path in sources())
    ours = [name for name in names if not name.startswith(("NAME.", "example."))]
    assert [name for name in ours if f"/{name}\n" not in paths] == []


def test_comments_cite_sections_of_the_methods_that_exist():
    cited = set()
    for path in sources():
        if path.suffix in (".cpp", ".hpp", ".py"):
            text = re.sub(r"\n\s*(//|#)?\s*", " ", path.read_text(encoding="utf-8"))
            cited.update(re.findall(r'"([A-Z][\w ,-]+)" in docs/methods\.md', text))
            cited.update(re.findall(r'docs/methods\.md derives [\w ,]+ under "([^"]+)"', text))
    assert cited
    assert cited - set(headings_of(ROOT / "docs" / "methods.md")) == set()


def test_the_glossary_is_in_alphabetical_order():
    text = (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8")
    terms = re.findall(r"^\*\*(.+?)\.\*\*", text, re.MULTILINE)
    assert terms
    assert terms == sorted(set(terms), key=str.lower)


def test_the_readmes_picture_can_be_drawn(tmp_path):
    run(tmp_path, ROOT / "examples" / "readme_picture.py", "picture.png")
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
