"""What users see when a kernel cannot reach its tolerance."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nonstat_fast as nf

DIM = 1_000_000
# Here terms of the size of DIM cancel in the integrand, so its rounding is as large as the
# tolerance. About one point in three fails; which ones depends on the instruction set.
NOISY = np.linspace(220_722.5, 220_726.5, 200)


def model():
    return nf.Model(5, df_epoch=5, spectrum=[0.5, 1.5])


@pytest.mark.parametrize("repeats", [1, 200], ids=["short", "long enough for threads"])
def test_a_failed_quadrature_says_how_far_it_got_and_what_to_do(repeats):
    words = r"relative error of \S+ where \S+ is allowed; use less extreme parameters"
    with pytest.raises(ArithmeticError, match=words) as caught:
        model().log_generator(np.tile(NOISY, repeats), DIM, method="exact")
    assert caught.type is nf.AccuracyError


def test_the_model_works_afterwards():
    used, q = model(), [1.0, 1e3, 1e7]
    for _ in range(2):  # a failure is not remembered as a value
        with pytest.raises(nf.AccuracyError):
            used.log_generator(NOISY, DIM, method="exact")
    for method in ("exact", "table"):
        assert_array_equal(
            used.log_generator(q, DIM, method), model().log_generator(q, DIM, method)
        )
    assert np.isfinite(used.log_generator(NOISY, DIM)).all()
    assert used.marginal().cdf(1.0) == model().marginal().cdf(1.0)


def test_a_special_function_gives_nan_there_and_one_warning():
    # Kummer's transformation turns a into b - a, which is within 1e-200 of a negative integer.
    a, b, x = [400, 1, 500], [1e-200, 2, 1e-200], [-2500, 3, -3000]
    words = r"log_hyp1f1 gives NaN at 2 point\(s\) where it cannot reach its tolerance"
    with pytest.warns(RuntimeWarning, match=words) as caught:
        got = nf.special.log_hyp1f1(a, b, x)
    assert [warning.filename for warning in caught] == [__file__]
    want = float(mp.log(mp.hyp1f1(1, 2, 3)))
    assert_allclose(got, [np.nan, want, np.nan], rtol=1e-13)
    assert nf.special.log_hyp1f1(1, 2, 3) == got[1]  # and no warning
