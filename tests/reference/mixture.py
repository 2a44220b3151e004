"""The laws with memory, and every characteristic function, as mixtures in ball arithmetic.

All integrands are positive and analytic. They are summed by the trapezoid rule on dyadic points,
which lets densities be cached, and the step is halved until two sums agree.
"""

import math
from collections import Counter
from functools import cache, lru_cache

from balls import UnconfirmedError, agree, tight
from flint import acb, arb, arb_poly, ctx

NEGLIGIBLE = 1e-22
# The trapezoid rule doubles its digits with each halving, so the finer sum is far better than this.
AGREEMENT = 1e-14


def integrate(f, start=0.0):
    """The integral over the real line of a positive function with one peak."""
    centre, step, peak = start, 1.0, f(start)
    while True:
        for direction in (step, -step):
            while (value := f(centre + direction)) > peak:
                centre, peak = centre + direction, value
        if f(centre - step) * f(centre + step) > peak * peak / 50:
            break
        step /= 2

    total, floor, ends = peak, peak * NEGLIGIBLE, []
    for direction in (-step, step):
        y = centre + direction
        while (value := f(y)) > floor:
            total += value
            y += direction
        ends.append(y)
    for _ in range(10):
        count = round((ends[1] - ends[0]) / step)
        added = sum(f(ends[0] + (j + 0.5) * step) for j in range(count))
        step /= 2
        if agree(added, total, AGREEMENT):
            return ((total + added) * step).mid()
        total += added
    raise UnconfirmedError("the trapezoid sums disagree")


class GammaSum:
    """The law of Q: a sum of gamma variables, one for each distinct positive eigenvalue."""

    SERIES_REACH = 60
    SERIES_TERMS = 260

    def __init__(self, N, spectrum):
        counts = Counter(value for value in spectrum if value > 0)
        self.parts = [
            ((arb(N) * count / (2 * len(spectrum))).mid(), (arb(N) / (2 * value)).mid())
            for value, count in sorted(counts.items())
        ]
        self.shape = sum(shape for shape, _ in self.parts)
        self.fastest, self.slowest = self.parts[0][1], self.parts[-1][1]
        self.density_of_log = cache(self._density_of_log)
        self.contour = cache(self._contour)
        self.series = cache(self._series)

    def laplace(self, t):
        """E[exp(-t Q)]."""
        return (-sum(shape * (1 + t / rate).log() for shape, rate in self.parts)).exp()

    def _density_of_log(self, y):
        x = arb(y).exp()
        if (self.fastest - self.slowest) * x < self.SERIES_REACH:
            return self.series()(x) * x**self.shape * (-self.fastest * x).exp()
        for refinement in range(5):
            # A cluster of many eigenvalues beside the contour cancels dozens of digits.
            with ctx.workprec(ctx.prec * (1 + refinement)):
                x = arb(y).exp()
                terms = [
                    (weight * (t * x).exp()).real
                    for t, weight in self.contour(math.floor(y / math.log(2)), refinement)
                ]
                even, odd = sum(terms[::2]), sum(terms[1::2])
            if agree(even, odd, 1e-18):
                return (even + odd) * x * (-self.slowest * x).exp()
        raise UnconfirmedError(f"the Laplace inversion fails at log Q = {y}")

    def _series(self):
        """The positive Taylor series of the density times x^(1 - shape) e^(fastest x)."""
        power_sums = [
            sum(shape * (self.fastest - rate).mid() ** k for shape, rate in self.parts)
            for k in range(self.SERIES_TERMS)
        ]
        c = [math.prod(rate**shape for shape, rate in self.parts)]
        for k in range(1, self.SERIES_TERMS):
            c.append(sum(power_sums[j] * c[k - j] for j in range(1, k + 1)) / k)
        return arb_poly([value * (self.shape + k).rgamma() for k, value in enumerate(c)])

    def _contour(self, octave, refinement):
        """Nodes and weights on a parabola round the branch points, for one octave of x."""
        size = max(float(self.shape), 8)
        vertex = arb(size) / arb(2) ** octave
        step = arb(
            math.pi / (2 * size + math.sqrt(4 * size**2 + 120 * size)) / 2 ** (refinement + 1)
        )
        end = math.sqrt(1 + 70 * (refinement + 1) / size)
        nodes = []
        for j in range(int(end / float(step)) + 1):
            root = acb(1, j * step)
            t = vertex * root * root
            weight = self.laplace(t - self.slowest) * root * vertex * step / arb.pi()
            nodes.append((t, weight * (2 if j else 1)))
        return nodes


_gamma_sum = lru_cache(maxsize=4)(GammaSum)


def _inverse_chi2(df, scale):
    """The density of log(scale / chi2(df))."""
    h = arb(df) / 2
    norm = h.rgamma()

    @cache
    def density(y):
        z = scale * arb(-y).exp() / 2
        return norm * z**h * (-z).exp()

    return density


def _convolve(first, second):
    return cache(lambda y: integrate(lambda v: first(v) * second(y - v), min(round(y), 0)))


@lru_cache(maxsize=4)
def _split(law):
    """The heaviest algebraic factor of S, if any, and the density of the log of the rest."""
    density = _gamma_sum(law.N, law.spectrum).density_of_log
    factors = sorted(law.algebraic)
    if len(factors) == 2:
        density = _convolve(density, _inverse_chi2(*factors[1]))
    return (factors[0] if factors else None), density


def generator(law, q, dim):
    """g_dim(q), for an arb q > 0."""
    factor, density = _split(law)
    d = arb(dim) / 2
    if factor is None:

        def kernel(y):
            return (-d * y - q * arb(-y).exp() / 2).exp() / (2 * arb.pi()) ** d
    else:
        h, scale = arb(factor[0]) / 2, factor[1]
        norm = h.rising(d) / (arb.pi() * scale) ** d

        def kernel(y):
            return norm * (-d * y - (h + d) * (q * arb(-y).exp() / scale).log1p()).exp()

    return integrate(lambda y: density(y) * kernel(y))


def tails(law, q, dim):
    """The cdf and sf of the radial law."""
    factor, density = _split(law)
    d = arb(dim) / 2

    def conditional(y, upper):
        z = q * arb(-y).exp()
        if factor is None:
            gamma = (z / 2).gamma_upper if upper else (z / 2).gamma_lower
            return gamma(d, regularized=1)
        h, scale = arb(factor[0]) / 2, factor[1]
        lower_is_small = z * h < scale * d
        if lower_is_small:
            small = (z / (z + scale)).beta_lower(d, h, regularized=1)
        else:
            small = (scale / (z + scale)).beta_lower(h, d, regularized=1)
        return 1 - small if upper == lower_is_small else small

    def tail(upper):
        return integrate(lambda y: density(y) * tight(lambda: conditional(y, upper)))

    upper = tail(True)
    return (1 - upper if upper < 0.5 else tail(False)), upper


def characteristic(law, w):
    """E[exp(-S w^2 / 2)]."""
    t = arb(w) ** 2 / 2
    stationary = math.inf == law.N
    laplace = (
        (lambda t: (-t).exp()) if stationary else GammaSum(law.N, law.spectrum or (1,)).laplace
    )
    if not law.algebraic:
        return laplace(t)
    if len(law.algebraic) == 1:
        density = _inverse_chi2(*law.algebraic[0])
    else:
        (df1, m), (df2, M) = law.algebraic
        h, k = arb(df1) / 2, arb(df2) / 2

        def product_density(y):
            z = (arb(m) * M * arb(-y).exp()).sqrt()
            return 2 * (z / 2) ** (h + k) * z.bessel_k(h - k) * h.rgamma() * k.rgamma()

        def density(y):
            return tight(lambda: product_density(y))

    return integrate(lambda y: density(y) * laplace(t * arb(y).exp()))
