"""A file that was edited, with its checksum repaired, is refused at ``load`` or works."""

import contextlib
import copy
import json
import random
import warnings
from pathlib import Path

import pytest

import nonstat_fast as nf
from nonstat_fast._storage.document import dumps

KEPT = sorted(Path(__file__).parent.glob("format*/*.json"))
DROPPED = object()
EDITS = [DROPPED, None, True, 0, 1, -1, 3, 0.5, 1e308, 1e-320, 2**62, "inf", "nan", "AA", [], {}]


def paths(node, path=()):
    """To every field, and to the first entry of every list."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(min(1, len(node))):
            yield (*path, key)
            yield from paths(node[key], (*path, key))


def edited(content, path, value):
    parent = content = copy.deepcopy(content)
    for key in path[:-1]:
        parent = parent[key]
    if value is DROPPED:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return content


def uses(item, path):
    """What a program does next. None of it may find the object broken."""
    repr(item)
    item.save(path)
    if isinstance(item, nf.Summary):
        assert item.update([3.0, 6.0, 9.0]).count >= 0
    elif isinstance(item, nf.FitManyResult):
        item.to_frame()
        item.marginal() if item.dim is None else item.radial()
        for label, index in zip(item.to_frame().index, range(len(item)), strict=True):
            if label not in item.errors and index not in item.errors:
                repr(item[index])
    elif isinstance(item, nf.CopulaFitResult):
        item.copula()
    elif isinstance(item, nf.JointFitResult):
        item.joint()
    elif isinstance(item, nf.FitResult):
        item.radial() if item.dim else item.marginal()
    if isinstance(item, nf.FitResult):
        # The values may lie far from an edited estimate, which the core then says.
        with contextlib.suppress(nf.AccuracyError):
            item.interval(next(iter(item.stderr)))


def check(kept, cases, path):
    document = json.loads(kept.read_text())
    for where, value in cases:
        content = edited(document["content"], where, value)
        path.write_text(dumps(document["kind"], document["format"], content))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            try:
                item = nf.load(path)
            except ValueError as error:
                assert "restore it or save it again" in str(error)
                continue
            uses(item, path)


def all_cases(kept):
    content = json.loads(kept.read_text())["content"]
    return [(where, value) for where in paths(content) for value in EDITS]


@pytest.mark.parametrize("kept", KEPT, ids=lambda kept: f"{kept.parent.name}/{kept.stem}")
def test_an_edit_is_refused_at_load_or_is_harmless(kept, tmp_path):
    check(kept, random.Random(kept.name).sample(all_cases(kept), 60), tmp_path / "edited.json")
