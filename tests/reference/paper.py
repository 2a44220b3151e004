"""The formulae of Guhr and Schell as printed, in mpmath, named after their LaTeX labels.

Each takes the paper's parameters as `p`. Joint densities take q = r' C^-1 r and det C, rotated
amplitudes take r^2 / Lambda and Lambda, and characteristic functions take w' C w. Nothing is
simplified, so that each can be compared with the page. The one departure is the square root on the
determinant in sec3.10, which the paper omits.
"""

from types import SimpleNamespace

import mpmath as mp
from mpmath import besselj, besselk, cos, exp, gamma, hyp1f1, hyp2f1, hyperu, mpf, pi, sqrt


def parameters(K, N, l=None, L=None, m=None, M=None, D=None):
    """The parameters as mpmath numbers, with m and M at the paper's fixings unless given."""
    if l is not None and m is None:
        m = 2 * mpf(l) - K - 2
    if L is not None and M is None:
        M = 2 * mpf(L) - K - N - 1
    given = {"K": K, "N": N, "l": l, "L": L, "m": m, "M": M}
    numbers = {name: mpf(value) for name, value in given.items() if value is not None}
    return SimpleNamespace(**numbers, D=D)


def det(p, a, b):
    """det(a 1 + b D)."""
    return mp.fprod(a + b * eigenvalue for eigenvalue in p.D)


def chi2(df, z):
    return z ** (df / 2 - 1) * exp(-z / 2) / (2 ** (df / 2) * gamma(df / 2))


def integral(f):
    """From 0 to infinity, in the square root of the variable to smooth the lower end."""
    return mp.quad(lambda t: 2 * t * f(t * t), [0, 1, 4, 16, mp.inf])


def oscillating_integral(f, frequency):
    return mp.quadosc(f, [0, mp.inf], omega=frequency)


# Joint densities for D = 1


def r7(p, q, det_C):
    K, N = p.K, p.N
    norm = 2 ** (N / 2 - 1) * gamma(N / 2) * sqrt((2 * pi / N) ** K * det_C)
    return besselk((K - N) / 2, sqrt(N * q)) / sqrt(N * q) ** ((K - N) / 2) / norm


def ga10(p, q, det_C):
    K, N, L, M = p.K, p.N, p.L, p.M
    factor = gamma(L - (N - 1) / 2) * gamma(L - (K - 1) / 2)
    factor /= gamma(L - (K + N - 1) / 2) * gamma(N / 2) * sqrt((2 * pi * M / N) ** K * det_C)
    return factor * hyperu(L - (N - 1) / 2, (K - N) / 2 + 1, N / (2 * M) * q)


def ag6(p, q, det_C):
    K, N, l, m = p.K, p.N, p.l, p.m
    factor = gamma(l) * gamma(l - (K - N) / 2)
    factor /= gamma(l - K / 2) * gamma(N / 2) * sqrt((2 * pi * m / N) ** K * det_C)
    return factor * hyperu(l, (K - N) / 2 + 1, N / (2 * m) * q)


def aa7(p, q, det_C):
    K, N, l, L, m, M = p.K, p.N, p.l, p.L, p.m, p.M
    factor = gamma(l) * gamma(l - (K - N) / 2)
    factor /= sqrt((pi * M * m / N) ** K * det_C) * gamma(l - K / 2)
    factor *= gamma(L - (N - 1) / 2) * gamma(L - (K - 1) / 2)
    factor /= gamma(L - (K + N - 1) / 2) * gamma(L + l - (K - 1) / 2) * gamma(N / 2)
    return factor * hyp2f1(l, L - (N - 1) / 2, L + l - (K - 1) / 2, 1 - N * q / (M * m))


# Rotated amplitudes for D = 1


def sec3_11(p, q, Lambda):
    N = p.N
    norm = 2 ** ((N - 1) / 2) * gamma(N / 2) * sqrt(pi * Lambda / N)
    return sqrt(N * q) ** ((N - 1) / 2) * besselk((1 - N) / 2, sqrt(N * q)) / norm


def sec3_13(p, q, Lambda):
    K, N, L, M = p.K, p.N, p.L, p.M
    factor = gamma(L - (K + N) / 2 + 1) * gamma(L - (K - 1) / 2)
    factor /= gamma(L - (K + N - 1) / 2) * gamma(N / 2) * sqrt(2 * pi * Lambda * M / N)
    return factor * hyperu(L - (K + N) / 2 + 1, (1 - N) / 2 + 1, N / (2 * M) * q)


def sec3_16(p, q, Lambda):
    K, N, l, m = p.K, p.N, p.l, p.m
    factor = gamma(l - (K - 1) / 2) * gamma(l - (K - N) / 2)
    factor /= gamma(l - K / 2) * gamma(N / 2) * sqrt(2 * pi * Lambda * m / N)
    return factor * hyperu(l - (K - 1) / 2, (1 - N) / 2 + 1, N / (2 * m) * q)


def sec3_18(p, q, Lambda):
    K, N, l, L, m, M = p.K, p.N, p.l, p.L, p.m, p.M
    factor = gamma(l - (K - 1) / 2) * gamma(l - (K - N) / 2)
    factor /= sqrt(pi * Lambda * M * m / N) * gamma(l - K / 2) * gamma(L + l - (K - 1))
    factor *= gamma(L - (K - 1) / 2) * gamma(L - (K + N) / 2 + 1)
    factor /= gamma(L - (K + N - 1) / 2) * gamma(N / 2)
    a, b, c = l - (K - 1) / 2, L - (K + N) / 2 + 1, L + l - (K - 1)
    return factor * hyp2f1(a, b, c, 1 - N / (M * m) * q)


# Joint densities for any D


def r6(p, q, det_C):
    K, N = p.K, p.N

    def f(rho):
        return besselj((K - 2) / 2, rho * sqrt(q)) / sqrt(det(p, 1, rho**2 / N)) * rho ** (K / 2)

    norm = sqrt((2 * pi) ** K * det_C) * sqrt(q) ** ((K - 2) / 2)
    return oscillating_integral(f, sqrt(q)) / norm


def ga9(p, q, det_C):
    K, N, L, M = p.K, p.N, p.L, p.M

    def f(u):
        kummer = hyp1f1(L - (N - 1) / 2, K / 2, -u * N / (2 * M) * q)
        return kummer * u ** ((K - 2) / 2) / sqrt(det(p, 1, u))

    factor = gamma(L - (N - 1) / 2) / (gamma(L - (K + N - 1) / 2) * gamma(K / 2))
    return factor / sqrt((2 * pi * M / N) ** K * det_C) * integral(f)


def ag5(p, q, det_C):
    K, N, l, m = p.K, p.N, p.l, p.m

    def f(u):
        return hyp1f1(l, K / 2, -u * N / (2 * m) * q) * u ** ((K - 2) / 2) / sqrt(det(p, 1, u))

    factor = gamma(l) / (gamma(l - K / 2) * gamma(K / 2))
    return factor / sqrt((2 * pi * m / N) ** K * det_C) * integral(f)


def aa6(p, q, det_C):
    K, N, l, L, m, M = p.K, p.N, p.l, p.L, p.m, p.M

    def f(v):
        gauss = hyp2f1(l, L - (N - 1) / 2, K / 2, -N * q / (M * m) * v)
        return gauss * v ** ((K - 2) / 2) / sqrt(det(p, 1, v))

    factor = gamma(l) * gamma(L - (N - 1) / 2) / sqrt((pi * M * m / N) ** K * det_C)
    factor /= gamma(l - K / 2) * gamma(L - (K + N - 1) / 2) * gamma(K / 2)
    return factor * integral(f)


# Rotated amplitudes for any D


def sec3_10(p, q, Lambda):
    def f(rho):
        return cos(rho * sqrt(q)) / sqrt(det(p, 1, rho**2 / p.N))

    return oscillating_integral(f, sqrt(q)) / (pi * sqrt(Lambda))


def sec3_12(p, q, Lambda):
    K, N, L, M = p.K, p.N, p.L, p.M

    def f(u):
        return hyp1f1(L - (K + N) / 2 + 1, 0.5, -u * N / (2 * M) * q) / sqrt(u * det(p, 1, u))

    norm = gamma(L - (K + N - 1) / 2) * pi * sqrt(2 * Lambda * M / N)
    return gamma(L - (K + N) / 2 + 1) / norm * integral(f)


def sec3_15(p, q, Lambda):
    K, N, l, m = p.K, p.N, p.l, p.m

    def f(u):
        return hyp1f1(l - (K - 1) / 2, 0.5, -u * N / (2 * m) * q) / sqrt(u * det(p, 1, u))

    norm = gamma(l - K / 2) * pi * sqrt(2 * Lambda * m / N)
    return gamma(l - (K - 1) / 2) / norm * integral(f)


def sec3_17a(p, q, Lambda):
    K, N, l, L, m, M = p.K, p.N, p.l, p.L, p.m, p.M

    def f(v):
        gauss = hyp2f1(l - (K - 1) / 2, L - (K + N) / 2 + 1, 0.5, -v * N / (M * m) * q)
        return gauss / sqrt(v * det(p, 1, v))

    norm = pi * sqrt(Lambda * M * m / N) * gamma(l - K / 2) * gamma(L - (K + N - 1) / 2)
    return gamma(l - (K - 1) / 2) * gamma(L - (K + N) / 2 + 1) / norm * integral(f)


# Characteristic functions for any D


def r2(p, wCw):
    return 1 / sqrt(det(p, 1, wCw / p.N))


def ga7(p, wCw):
    K, N, L, M = p.K, p.N, p.L, p.M
    factor = sqrt(2 / M) ** N * gamma(L - (K - 1) / 2) / gamma(L - (K + N - 1) / 2)
    return factor * integral(
        lambda z: chi2(2 * (L - (K - 1) / 2), z) / sqrt(det(p, z / M, wCw / N))
    )


def ag3(p, wCw):
    K, N, l, m = p.K, p.N, p.l, p.m
    factor = sqrt(2 / m) ** N * gamma(l - (K - N) / 2) / gamma(l - K / 2)
    return factor * integral(
        lambda z: chi2(2 * (l - (K - N) / 2), z) / sqrt(det(p, z / m, wCw / N))
    )


def aa4(p, wCw):
    K, N, l, L, m, M = p.K, p.N, p.l, p.L, p.m, p.M

    def f(u):
        bessel = besselk(l - L + (N - 1) / 2, sqrt(u))
        power = sqrt(u) ** (L + l - K + (N + 1) / 2 - 2)
        return bessel * power / sqrt(det(p, u / (M * m), wCw / N))

    norm = sqrt(M * m) ** N * gamma(l - K / 2) * gamma(L - (K + N - 1) / 2)
    return 2 ** (K + (N + 1) / 2 - L - l) / norm * integral(f)


JOINT = {"GG": r7, "GA": ga10, "AG": ag6, "AA": aa7}
ROTATED = {"GG": sec3_11, "GA": sec3_13, "AG": sec3_16, "AA": sec3_18}
JOINT_WITH_D = {"GG": r6, "GA": ga9, "AG": ag5, "AA": aa6}
ROTATED_WITH_D = {"GG": sec3_10, "GA": sec3_12, "AG": sec3_15, "AA": sec3_17a}
CHARACTERISTIC = {"GG": r2, "GA": ga7, "AG": ag3, "AA": aa4}

RHO = -0.5


def covariance(K):
    """A covariance matrix, exact in binary: unequal variances, correlations of both signs."""
    scales = [1 + (k % 3) / 2 for k in range(K)]
    return [[scales[j] * scales[k] * RHO ** abs(j - k) for k in range(K)] for j in range(K)]


def point(K, size):
    """A vector of K unequal entries, the first of which is `size`."""
    return [size * (1, 0.5, -0.25, -1)[k % 4] for k in range(K)]


def forms(K, size):
    """v' C^-1 v, v' C v and det C, for `covariance(K)` and `point(K, size)`.

    The correlations are those of an AR(1) process, which whitening by differences undoes.
    """
    C, v = covariance(K), [mpf(entry) for entry in point(K, size)]
    z = [v[k] / sqrt(C[k][k]) for k in range(K)]
    innovation = 1 - mpf(RHO) ** 2
    q = z[0] ** 2 + mp.fsum((z[k] - RHO * z[k - 1]) ** 2 for k in range(1, K)) / innovation
    det_C = innovation ** (K - 1) * mp.fprod(C[k][k] for k in range(K))
    return q, mp.fdot(v, (mp.fdot(row, v) for row in C)), det_C
