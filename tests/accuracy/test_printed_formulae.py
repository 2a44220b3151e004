"""The library against the paper's formulae as printed, in K, N, l, L, m and M.

The closed forms are evaluated here. The single integrals are slow, so they come from a table.
"""

import math

import mpmath as mp
import numpy as np
import pytest
from reference import paper
from reference.tables import log_error, parse_eigenvalues, read

import nonstat_fast as nf

SHAPES = {"GG": "KN", "GA": "KNLM", "AG": "KNlm", "AA": "KNlLmM"}
CASES = {
    "fixings": {"K": 3, "N": 5, "l": 4.25, "L": 7.125},
    "free m and M": {"K": 4, "N": 2.75, "l": 5.5, "L": 6.25, "m": 3.5, "M": 11.0},
    "no variance": {"K": 2, "N": 3.5, "l": 1.625, "L": 2.875, "m": 1.0, "M": 2.0},
    "N equal to K": {"K": 6, "N": 6, "l": 6, "L": 8.5},
    "one variable": {"K": 1, "N": 0.75, "l": 3.25, "L": 2.25},
    "many variables": {"K": 100, "N": 5, "l": 55, "L": 55},
}
SIZES = (0.03125, 0.75, 6.0)

each_family = pytest.mark.parametrize("family", SHAPES)
each_case = pytest.mark.parametrize("case", CASES)


@pytest.fixture(autouse=True)
def thirty_digits():
    with mp.workdps(30):
        yield


def shapes_of(family, case):
    return {name: value for name, value in CASES[case].items() if name in SHAPES[family]}


def each_integral(kind, formulae):
    rows = [row for row in read("printed") if row["kind"] == kind]
    names = [f"{formulae[row['family']].__name__}-K{row['K']}" for row in rows]
    return pytest.mark.parametrize("row", rows, ids=names)


def model_of(row, D_as=np.array):
    shapes = {name: float(row[name]) for name in "lLmM" if row[name]}
    D = D_as(parse_eigenvalues(row["eigenvalues"]))
    return getattr(nf, row["family"])(K=int(row["K"]), N=int(row["N"]), **shapes, D=D)


def rotated_matrix(eigenvalues):
    """A full symmetric matrix with these eigenvalues."""
    size = len(eigenvalues)
    basis, _ = np.linalg.qr(np.random.default_rng(0).standard_normal((size, size)))
    matrix = basis @ np.diag(eigenvalues) @ basis.T
    return (matrix + matrix.T) / 2


@each_family
@each_case
def test_joint_closed_form(family, case):
    shapes = shapes_of(family, case)
    K, p = shapes["K"], paper.parameters(**shapes)
    joint = getattr(nf, family)(**shapes).joint(paper.covariance(K))
    for size in SIZES:
        q, _, det_C = paper.forms(K, size)
        want = mp.log(paper.JOINT[family](p, q, det_C))
        assert log_error(joint.logpdf(paper.point(K, size)), want) <= 1e-12


@each_family
@each_case
def test_rotated_closed_form(family, case):
    shapes, Lambda = shapes_of(family, case), 2.25
    p = paper.parameters(**shapes)
    marginal = getattr(nf, family)(**shapes).marginal(scale=math.sqrt(Lambda))
    for r in SIZES:
        want = mp.log(paper.ROTATED[family](p, mp.mpf(r) ** 2 / Lambda, Lambda))
        assert log_error(marginal.logpdf(r), want) <= 1e-12


@each_integral("joint", paper.JOINT_WITH_D)
@pytest.mark.parametrize("D_as", [np.array, rotated_matrix], ids=["eigenvalues", "matrix"])
def test_joint_integral(row, D_as):
    K = int(row["K"])
    joint = model_of(row, D_as).joint(paper.covariance(K))
    assert log_error(joint.logpdf(paper.point(K, float(row["size"]))), row["log_value"]) <= 1e-10


@each_integral("rotated", paper.ROTATED_WITH_D)
def test_rotated_integral(row):
    marginal = model_of(row).marginal(scale=math.sqrt(float(row["Lambda"])))
    assert log_error(marginal.logpdf(float(row["size"])), row["log_value"]) <= 1e-10


@each_integral("cf", paper.CHARACTERISTIC)
def test_characteristic_function(row):
    K = int(row["K"])
    got = model_of(row).joint(paper.covariance(K)).cf(paper.point(K, float(row["size"])))
    assert got == pytest.approx(math.exp(float(row["log_value"])), rel=1e-10, abs=0)
