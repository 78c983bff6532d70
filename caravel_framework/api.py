"""The Python API. A process is a short form or a headed list; more headed lists may stand beside it."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import mpmath

from caravel_framework import notation
from caravel_framework.algebra.laurent import Laurent
from caravel_framework.amplitudes.expansion import numerical, rational
from caravel_framework.composition import Composition, either
from caravel_framework.errors import InputError
from caravel_framework.evaluation import Evaluation, description
from caravel_framework.floating_trees import floating_tree
from caravel_framework.options import MEASURES, Momenta, Options, Parameters
from caravel_framework.results import Amplitude, Coefficients, Remainder, Tree

_DEFAULTS = Options()
_DOUBLE = 16


def tree(
    process: str | Sequence[str],
    *,
    point: Parameters | None = None,
    momenta: Momenta | None = None,
    prime: int | None = None,
    precision: int | str | None = None,
    couplings: Mapping[str, int] | None = None,
    options: Options = _DEFAULTS,
) -> Tree:
    """A tree amplitude in four dimensions, without a factor i.

    It is exact at twistor parameters and modulo a prime, where momenta have the signature (+,-,+,-). Otherwise it is
    in floating point, at Minkowski momenta or at a seeded random collision.
    """
    composition = Composition.of(process, 0, None, couplings, options)
    prime, digits = _arithmetic(composition, prime, precision)
    if prime is None and composition.parameters(point) is None:
        value, used = floating_tree(composition, momenta, digits)
        where: dict[str, Any] = {
            "normalisation": "none",
            "point": None,
            "momenta": used,
            "versions": composition.versions(),
        }
        return Tree(**description(composition), **where, digits=digits, value=value)
    evaluation = Evaluation(composition, point, momenta, "none")
    if prime:
        return Tree(**evaluation.header(), prime=prime, value=evaluation.tree_modulo(prime))
    exact = evaluation.four_dimensional_tree()
    with mpmath.workdps(digits + 3):
        return Tree(
            **evaluation.header(), digits=digits, value=mpmath.mpc(exact.numerator) / exact.denominator, exact=exact
        )


def master_coefficients(
    process: str | Sequence[str],
    loops: int,
    *,
    nf_power: int | None = None,
    point: Parameters | None = None,
    momenta: Momenta | None = None,
    normalise: str = "auto",
    prime: int | None = None,
    couplings: Mapping[str, int] | None = None,
    options: Options = _DEFAULTS,
) -> Coefficients:
    """The master integrals of an amplitude with their coefficients, exact in eps: rationals, or modulo a prime.

    `momenta` are rational, in the signature (+,-,+,-). Beyond five legs the default is a seeded random point.
    """
    composition = Composition.of(process, loops, nf_power, couplings, options)
    prime, _ = _arithmetic(composition, prime, None)
    evaluation = Evaluation(composition, point, momenta, normalise)
    header = evaluation.header(*vars(composition.method).values())
    terms = evaluation.terms(prime)
    masters = {master.text(header["indices"]) if master else "1": function for master, function in terms}
    integrals = tuple(master for master, _ in terms if master)
    return Coefficients(**header, prime=prime, masters=masters, integrals=integrals, ordered=composition.theory.ordered)


def amplitude(
    process: str | Sequence[str],
    loops: int,
    *,
    nf_power: int | None = None,
    point: Parameters | None = None,
    momenta: Momenta | None = None,
    normalise: str = "auto",
    measure: str = "paper",
    precision: int | str | None = None,
    couplings: Mapping[str, int] | None = None,
    options: Options = _DEFAULTS,
) -> Amplitude:
    """The bare amplitude through eps^2 at one loop and eps^0 at two, with its poles checked exactly."""
    composition = Composition.of(process, loops, nf_power, couplings, options)
    return amplitude_of(composition, Evaluation(composition, point, momenta, normalise), measure, precision)


def remainder(
    process: str | Sequence[str],
    loops: int,
    *,
    nf_power: int | None = None,
    point: Parameters | None = None,
    momenta: Momenta | None = None,
    normalise: str = "auto",
    measure: str = "paper",
    precision: int | str | None = None,
    couplings: Mapping[str, int] | None = None,
    options: Options = _DEFAULTS,
) -> Remainder:
    """The finite remainder, with the subtraction term and the amplitude."""
    composition = Composition.of(process, loops, nf_power, couplings, options)
    return remainder_of(composition, Evaluation(composition, point, momenta, normalise), measure, precision)


def amplitude_of(
    composition: Composition, evaluation: Evaluation, measure: str, precision: int | str | None
) -> Amplitude:
    series = _Series(composition, evaluation, measure, precision)
    return Amplitude(**series.header, laurent=series.values([series.amplitude])[0])


def remainder_of(
    composition: Composition, evaluation: Evaluation, measure: str, precision: int | str | None
) -> Remainder:
    series = _Series(composition, evaluation, measure, precision)
    if series.subtraction is None:
        raise InputError(
            f"the theory {composition.theory.name} has no pole formula for this amplitude, so no remainder"
        )
    finite = series.amplitude[0] - series.subtraction[0]
    laurent, subtraction, value = series.values([series.amplitude, series.subtraction, Laurent(0, (finite,))])
    ring = finite.context()
    functions = {str(ring.term(exp_vec=powers)): Fraction(int(c.p), int(c.q)) for powers, c in finite.terms()}
    return Remainder(**series.header, laurent=laurent, subtraction=subtraction, remainder=value[0], functions=functions)


def _arithmetic(composition: Composition, prime: int | None, precision: int | str | None) -> tuple[int | None, int]:
    request = composition.request
    prime = either(None if prime is None else notation.parse_prime(prime), request.prime, "the prime")
    digits = either(None if precision is None else notation.parse_precision(precision), request.digits, "the precision")
    if prime and digits:
        raise InputError("give a prime or a precision, not both")
    return prime, digits or _DOUBLE


class _Series:
    """The exact, normalised series of an amplitude and of its subtraction term."""

    def __init__(
        self, composition: Composition, evaluation: Evaluation, measure: str, precision: int | str | None
    ) -> None:
        if measure not in MEASURES:
            raise InputError(f"the measure must be one of {', '.join(MEASURES)}, not {measure!r}")
        prime, self._digits = _arithmetic(composition, None, precision)
        if prime:
            raise InputError("special functions have no values modulo a prime: ask for the coefficients instead")
        process, expansion = composition.process, evaluation.expansion
        self._basis, self._loop_factors = expansion.basis, process.loops * (measure == "paper")
        scale = rational(evaluation.scale)
        subtraction = expansion.checked_subtraction(process) if process.loops else None
        self.amplitude, self.subtraction = expansion.amplitude(process) * scale, subtraction and subtraction * scale
        self.header: dict[str, Any] = evaluation.header(*vars(composition.method).values(), composition.library)
        self.header |= {
            "digits": self._digits,
            "measure": measure,
            "checks": {"poles": "passed" if subtraction else "not checked"},
        }

    def values(self, series: list[Laurent]) -> list[dict[int, Any]]:
        return [dict(one.items()) for one in numerical(series, self._basis, self._digits, self._loop_factors)]
