"""The package's public names, and what its folders may take from the top."""

import ast
import pickle
from pathlib import Path

import numpy as np
import pytest

import nonstat_fast as nf

PACKAGE = Path(nf.__file__).parent


def imports(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    return [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]


@pytest.fixture(scope="module")
def held():
    """One of each type that users get from a call, by the name that they annotate it with."""
    model = nf.Model(4, df_epoch=8)
    panel = model.simulate(np.eye(2), epochs=20, random_state=0)
    analysis = nf.analyze(panel, epoch=25)
    return {
        "Marginal": model.marginal(),
        "Radial": model.radial(2),
        "Joint": model.joint(np.eye(2)),
        "Conditional": model.joint(np.eye(2)).conditional({0: 1.0}),
        "Ensemble": model.ensemble(np.eye(2)),
        "Tail": model.marginal().tail(),
        "FitResult": analysis.fits["AG"],
        "JointFitResult": nf.fit_joint(panel, "GG"),
        "Analysis": analysis,
        "Epochs": analysis.epochs,
        "Rolling": analysis.rolling,
        "Score": analysis.scores["GG"],
    }


def test_the_types_that_users_hold_are_exported(held):
    for name, value in held.items():
        assert name in nf.__all__ and name in dir(nf)
        assert type(value) is getattr(nf, name) and type(value).__name__ == name


def test_they_survive_a_pickle(held):
    for value in held.values():
        assert repr(pickle.loads(pickle.dumps(value))) == repr(value)


def test_type_checkers_see_every_public_name():
    """They do not run ``__getattr__``, so a lazy name needs an import statement too."""
    seen = {alias.name for node in imports(PACKAGE / "__init__.py") for alias in node.names}
    assert set(nf.__all__) - seen == {"build_info"}
    assert all(hasattr(nf, name) for name in nf.__all__)


def test_the_folders_take_only_the_core_from_the_top():
    """Any other name would be an import cycle, of the one kind that import-linter cannot see."""
    for path in PACKAGE.glob("_*/**/*.py"):
        if path.parent.name != "_cli":
            depth = len(path.relative_to(PACKAGE).parts)
            top = [node for node in imports(path) if node.level == depth and node.module is None]
            assert {alias.name for node in top for alias in node.names} <= {"_core"}, path
