"""Models as values, the four families, and what is said about bad parameters."""

import copy
import math
import pickle
import re

import numpy as np
import pytest

import nonstat_fast as nf

C = np.array([[1.0, 0.3], [0.3, 2.0]])
D = np.array([[1.0, 0.4, 0.1], [0.4, 1.0, 0.4], [0.1, 0.4, 1.0]])
MAKERS = {
    "GG": lambda: nf.Model(5),
    "stationary": lambda: nf.Model(math.inf, 4),
    "free m and M": lambda: nf.Model(2.5, 1.5, 7, m=2, M=3),
    "spectrum": lambda: nf.Model(2.5, spectrum=[0.5, 1.5]),
    "matrix": lambda: nf.Model(3, 6, D=D),
    "marginal": lambda: nf.Model(5).marginal(1, 2),
    "radial": lambda: nf.Model(5).radial(3),
    "joint": lambda: nf.Model(5).joint(C, mean=[1, 2]),
    "conditional": lambda: nf.Model(5).joint(C).conditional({0: 1.0}),
    "ensemble": lambda: nf.Model(3, D=D).ensemble(C),
}
each_value = pytest.mark.parametrize("name", MAKERS)


@each_value
def test_equal_only_to_its_like(name):
    value = MAKERS[name]()
    assert [other for other, make in MAKERS.items() if make() == value] == [name]
    assert hash(value) == hash(MAKERS[name]())
    assert value != name


@each_value
def test_pickle_and_copy(name):
    value = MAKERS[name]()
    assert pickle.loads(pickle.dumps(value)) == value == copy.deepcopy(value)


@each_value
def test_immutable(name):
    value = MAKERS[name]()
    with pytest.raises(AttributeError, match="immutable"):
        value.N = 3
    with pytest.raises(AttributeError, match="immutable"):
        del value.model


def test_arrays_are_private_copies():
    spectrum = np.array([0.5, 1.5])
    model = nf.Model(2.5, spectrum=spectrum)
    spectrum[0] = 9
    assert model == MAKERS["spectrum"]()
    with pytest.raises(ValueError, match="read-only"):
        model.spectrum[0] = 9


@pytest.mark.parametrize(
    "name", ["GG", "stationary", "free m and M", "spectrum", "marginal", "radial"]
)
def test_repr_rebuilds(name):
    value = MAKERS[name]()
    assert eval(repr(value), {"Model": nf.Model, "inf": math.inf}) == value


def test_repr_abridges_arrays():
    assert repr(MAKERS["matrix"]()) == "Model(N=3.0, df_epoch=6.0, D=<3 x 3 matrix>)"
    assert "<50 values>" in repr(nf.Model(3, spectrum=np.arange(50)))


@pytest.mark.parametrize(
    ("family", "shapes", "model", "fixings"),
    [
        ("GG", {}, nf.Model(5), {}),
        ("GA", {"L": 55}, nf.Model(5, df_ensemble=6), {"M": 4}),
        ("AG", {"l": 55}, nf.Model(5, df_epoch=10), {"m": 8}),
        ("AA", {"l": 55, "L": 55}, nf.Model(5, 10, 6), {"m": 8, "M": 4}),
        ("AA", {"l": 50.5, "L": 52.5, "m": 2, "M": 3}, nf.Model(5, 1, 1, m=2, M=3), {}),
    ],
)
def test_paper_parameters(family, shapes, model, fixings):
    assert getattr(nf, family)(K=100, N=5, **shapes) == model
    assert model.family == family
    assert model.paper_parameters(K=100) == {"N": 5, **shapes, **fixings}


def test_the_two_df_are_interchangeable():
    x = np.geomspace(1e-3, 1e3, 20)
    for first, second in ((7, math.inf), (7, 3.5)):
        one, other = nf.Model(4, first, second), nf.Model(4, second, first)
        assert one != other
        np.testing.assert_array_equal(one.marginal().logpdf(x), other.marginal().logpdf(x))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: nf.Model(0), "N must be positive"),
        (lambda: nf.Model(1e-4), "from 0.001"),
        (lambda: nf.Model(5, 1e200), "df_epoch must be positive, from 0.001 to 1e+100 or infinite"),
        (lambda: nf.Model(math.nan), "N must be a number"),
        (lambda: nf.Model(5, df_ensemble=-1), "df_ensemble must be positive"),
        (lambda: nf.Model(5, 2), "df_epoch must exceed 2 unless m is given"),
        (lambda: nf.Model(5, 4, m=0), "m must be positive"),
        (lambda: nf.Model(5, M=3), "M has no meaning at infinite df_ensemble"),
        (lambda: nf.GA(K=100, N=5, L=53), "L must exceed (K + N + 1)/2 = 53 unless M is given"),
        (lambda: nf.GA(K=100, N=5, L=52, M=1), "L must exceed (K + N - 1)/2 = 52"),
        (lambda: nf.AG(K=100, N=5, l=51), "l must exceed (K + 2)/2 = 51 unless m is given"),
        (lambda: nf.AG(K=100, N=5, l=50, m=1), "l must exceed K/2 = 50"),
        (lambda: nf.GA(K=3, N=math.inf, L=9), "Model(N=inf, df_ensemble=...)"),
        (lambda: nf.AG(K=2.5, N=5, l=9), "K must be a whole number"),
        (lambda: nf.Model(5).marginal(scale=0), "scale must be positive"),
        (lambda: nf.Model(5).marginal(loc=math.inf), "loc must be finite"),
        (lambda: nf.Model(5).radial(0), "dim must be from 0.01 to 1,000,000"),
        (lambda: nf.Model(5).log_generator(1, 10**7), "dim must be a whole number from -1"),
        (lambda: nf.Model(5).log_generator(1, 1, method="fast"), "'table' or 'exact'"),
        (lambda: nf.Model(5).marginal().moment(-1), "order must be a whole number"),
    ],
)
def test_bad_parameters(call, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        call()


@pytest.mark.parametrize("N", ["5", [5], 5j, None, True])
def test_parameters_are_real_numbers(N):
    with pytest.raises(TypeError, match="N must be one real number"):
        nf.Model(N)
