"""Rational functions as text that Mathematica or FORM reads. All numbers are exact, and no exponent is negative."""

import re
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from math import gcd, lcm

from flint import fmpq, fmpz

from caravel_framework.reconstruction import ModularFunction, RationalFunction

Powers = Sequence[tuple[str, int]]
Syntax = Callable[[Powers], str]
"""Writes the division by some factors, each with its power."""


def _power(base: str, exponent: int) -> str:
    return (base if base.isalnum() else f"({base})") + (f"^{exponent}" if exponent > 1 else "")


def _slash(factors: Powers) -> str:
    texts = [_power(*pair) for pair in factors]
    return f"/({'*'.join(texts)})" if len(texts) > 1 else "".join(f"/{text}" for text in texts)


def _den(factors: Powers) -> str:
    """FORM substitutes nothing into a denominator, so that is the function den(x) = 1/x."""
    return "".join(f"/{base}" if base.isdigit() else f"*den({base})" + f"^{n}" * (n > 1) for base, n in factors)


MATHEMATICA: Syntax = _slash
FORM: Syntax = _den


def quotient(function: RationalFunction | ModularFunction, divide: Syntax) -> str:
    """The function with integer coefficients, as a product that can stand after a + and before a *."""
    polynomial, sign = function.polynomial, ""
    above = [(str(factor), n) for factor, n in function.factors if n > 0]
    below = [(str(factor), -n) for factor, n in function.factors if n < 0]
    if polynomial.is_zero():
        return "0"
    content = fmpq(1)
    if isinstance(function, RationalFunction):
        coefficients = polynomial.coeffs()
        content = fmpq(gcd(*(int(c.p) for c in coefficients)), lcm(*(int(c.q) for c in coefficients)))
        sign = "-" * (coefficients[0] < 0)
        polynomial = polynomial / (-content if sign else content)
    top = [_power(*pair) for pair in [(str(content.p), 1), *above, (str(polynomial), 1)] if pair[0] != "1"]
    return sign + ("*".join(top) or "1") + divide([(str(content.q), 1)] * (content.q != fmpz(1)) + below)


def summed(terms: Iterable[str]) -> str:
    return " + ".join(terms).replace("+ -", "- ") or "0"


def in_epsilon(
    numerator: Sequence[RationalFunction | ModularFunction], poles: Sequence[Fraction], divide: Syntax
) -> str:
    """sum_k numerator[k] eps^k over the product of (b eps - a) for each a/b in `poles`."""
    terms = (
        (f"{_power('eps', k)}*({quotient(f, divide)})" if k else quotient(f, divide))
        for k, f in enumerate(numerator)
        if not f.polynomial.is_zero()
    )
    factors = []
    for pole in dict.fromkeys(poles):
        linear = f"{pole.denominator}*eps".removeprefix("1*")
        factors.append((summed([linear, str(-pole.numerator)]) if pole else linear, poles.count(pole)))
    return f"({summed(terms)}){divide(factors)}"


def powers_in(monomial: str) -> dict[str, int]:
    """The power of each function in a product such as H0^2*logS."""
    return {name: int(power or 1) for name, power in re.findall(r"([A-Za-z]\w*)(?:\^(\d+))?", monomial)}
