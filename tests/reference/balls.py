"""Helpers for ball arithmetic with python-flint."""

from flint import arb, ctx

MAX_BITS = 1 << 16


class UnconfirmedError(ArithmeticError):
    """A value could not be confirmed, so it must not enter a table."""


def tight(evaluate, bits=80):
    """Call `evaluate` at rising precision until its ball is good to `bits` bits."""
    precision = max(ctx.prec, 128)
    while precision <= MAX_BITS:
        with ctx.workprec(precision):
            value = evaluate()
        if value.is_finite() and value.rel_accuracy_bits() >= bits:
            return value
        precision *= 2
    raise UnconfirmedError("the ball stays wide")


def agree(first, second, tolerance):
    """Whether two balls certainly lie within a relative tolerance of each other."""
    return abs(first - second) < abs(second) * tolerance


def digits(value):
    """The midpoint as text, to 18 significant digits."""
    return arb(value).mid().str(18, radius=False)
