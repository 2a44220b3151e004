"""The laws without memory, as Mellin-Barnes integrals in ball arithmetic.

The moments E[S^s] of the mixing variable are products of gamma functions, so each quantity is one
contour integral. The route shares nothing with the library's integrals over the mixing variable.
Balls bound the rounding; two step sizes must agree to bound the discretisation.
"""

import math
from dataclasses import dataclass

from balls import UnconfirmedError, agree
from flint import acb, arb, ctx

NEGLIGIBLE = 1e-26
AGREEMENT = 1e-18


@dataclass(frozen=True)
class GammaProduct:
    """exp(offset + rate s) prod Gamma(a + s) prod Gamma(b - s), over `side` s if side is not 0.

    `left` holds the a and `right` the b. The contour passes the pole at 0 on the given side.
    """

    offset: arb
    rate: arb
    left: tuple
    right: tuple
    side: int = 0

    def __call__(self, s):
        total = self.offset + self.rate * s
        for a in self.left:
            total += (a + s).lgamma()
        for b in self.right:
            total += (b - s).lgamma()
        return total.exp() / (self.side * s) if self.side else total.exp()

    def slope(self, s):
        """The derivative of the logarithm, which rises along the real axis of the strip."""
        total = self.rate + sum((a + s).digamma() for a in self.left)
        total -= sum((b - s).digamma() for b in self.right)
        return total - 1 / s if self.side else total

    def strip(self):
        """The nearest pole on either side; None where there is none."""
        low = [-a for a in self.left] + [arb(0)] * (self.side > 0)
        high = list(self.right) + [arb(0)] * (self.side < 0)
        return max(low), min(high, default=None)

    def saddle(self):
        """The minimum on the real axis, and the width of the peak across it."""
        first, last = self.strip()
        low, high = first, last
        if high is None:
            reach = arb(2)
            while self.slope(low + reach) < 0:
                reach *= reach
            high = low + reach
        low_slope = high_slope = None
        while True:
            middle = ((low + high) / 2).mid()
            slope = self.slope(middle)
            if slope < 0:
                low, low_slope = middle, slope
            else:
                high, high_slope = middle, slope
            if low_slope is None or high_slope is None:
                continue
            if (high_slope - low_slope) * (high - low) < 0.01:
                return middle, ((high - low) / (high_slope - low_slope)).sqrt().mid()

    def integral(self):
        """(1 / 2 pi i) times the integral upwards, on a hyperbola through the saddle.

        All poles are real and the modulus falls with the imaginary part, so the path may bend
        either way and stop as soon as the integrand is negligible.
        """
        centre, width = self.saddle()
        peak = self(centre)

        def term(u, bend):
            sinh, cosh = arb(u).sinh_cosh()
            s = acb(centre + bend * width * (cosh - 1), width * sinh)
            return self(s) * acb(cosh, -bend * sinh) / peak

        def length(bend):
            for quarter in range(1, 160):
                size = abs(term(quarter / 4, bend))
                if size < NEGLIGIBLE:
                    return quarter / 4
                if size > 100:
                    break
            return math.inf

        end, bend = min((length(bend), bend) for bend in (0, 0.5, -0.5))
        if end == math.inf:
            end, bend = 40, 0
        step = 1 / 4
        total = 0.5 + sum(term(j * step, bend).real for j in range(1, int(end / step) + 1))
        while step > 2**-13:
            step /= 2
            added = sum(term(j * step, bend).real for j in range(1, int(end / step) + 1, 2))
            if agree(added, total, AGREEMENT):
                return (total + added) * step * width * peak / arb.pi()
            total += added
        raise UnconfirmedError(f"the trapezoid sums disagree for {self}")


def moments(law):
    """E[S^s]."""
    offset, rate, left, right = arb(0), arb(0), [], []
    if math.inf > law.N:
        n = arb(law.N) / 2
        offset, rate, left = -n.lgamma(), -n.log(), [n]
    for df, scale in law.algebraic:
        right.append(arb(df) / 2)
        offset -= right[-1].lgamma()
        rate += (arb(scale) / 2).log()
    return GammaProduct(offset, rate, tuple(left), tuple(right))


def _radial_integral(law, q, dim, side):
    """Invert E[q^s] for the density of log q (side 0), the upper tail (1) or the lower (-1).

    The result lacks the factor 1 / Gamma(dim / 2), so that it exists at dim -1 and 0 too.
    """
    mixing = moments(law)
    rate = mixing.rate - (q / 2).log()
    left = (*mixing.left, arb(dim) / 2)
    return GammaProduct(mixing.offset, rate, left, mixing.right, side).integral()


def _precision(law, q):
    """Enough bits for 30 digits to survive the largest log-gamma."""
    largest = max([1.0, *(v for v in (law.N, *(df for df, _ in law.algebraic)) if v < math.inf)])
    bits = 160 + int(math.log2(largest))
    if not law.algebraic and q > 1:
        bits += int(float(q.log()) / math.log(2))
    return ctx.workprec(bits)


def generator(law, q, dim):
    """g_dim(q), for an arb q."""
    d = arb(dim) / 2
    with _precision(law, q):
        if q == 0:
            return moments(law)(-d) / (2 * arb.pi()) ** d if dim < law.N else arb.pos_inf()
        if math.inf == law.N and not law.algebraic:
            return (-q / 2).exp() / (2 * arb.pi()) ** d
        return _radial_integral(law, q, dim, 0) / (arb.pi() * q) ** d


def tails(law, q, dim):
    """The cdf and sf of the radial law, from two contours whose results must add up to 1."""
    with _precision(law, q):
        norm = (arb(dim) / 2).gamma()
        lower, upper = (_radial_integral(law, q, dim, side) / norm for side in (-1, 1))
        if not agree(lower + upper, arb(1), AGREEMENT):
            raise UnconfirmedError(f"the tails of {law} do not add up")
        return lower, upper
