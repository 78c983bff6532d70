"""Carries the functions along a path, by integrating their derivatives weight after weight.

A path is straight in the L_k = log(-v_k), plus a detour i phi_k u (1 - u) that leads around the zeros of the letters.
The integrals are analytic as long as the phases of all -v_k fit in a half plane, which holds for |phi_k| < pi/2 on the
way from Euclidean invariants to any real ones with their + i0.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from caravel_framework import ComputationError
from caravel_framework.plugin import Number
from caravel_integrals_pentagon._alphabet import TR5, dlog_forms
from caravel_integrals_pentagon._quadrature import Array, Quadrature
from caravel_integrals_pentagon._tables import ZETAS, Function, Monomial

DETOURS = ((0.93, -0.71, 0.22, 0.58, -0.34), (-0.62, 0.17, 0.86, -0.95, 0.45))
_TOP_WEIGHT = 4
_COARSE = 1e-3
_PANELS_PER_DIGIT = 15


class State(NamedTuple):
    """The L_k of a point, the functions there, and the tr5 that they belong to, up to a positive factor."""

    logs: Array
    values: Array
    tr5: Number


class _Layer:
    """The derivatives of the functions of one weight: `matrix` times the products of letters' forms and monomials."""

    def __init__(self, functions: Sequence[Function]) -> None:
        self.weight, self.names = functions[0].weight, [f.name for f in functions]
        pairs = sorted({(a, m) for f in functions for a, polynomial in f.derivative.items() for m in polynomial})
        self.monomials = sorted({m for _, m in pairs})
        self.letters = [a for a, _ in pairs]
        self.factors = [self.monomials.index(m) for _, m in pairs]
        self.matrix, column = fmpq_mat(len(functions), len(pairs)), {pair: k for k, pair in enumerate(pairs)}
        for row, f in enumerate(functions):
            for a, polynomial in f.derivative.items():
                for m, c in polynomial.items():
                    self.matrix[row, column[a, m]] = fmpq(c.numerator, c.denominator)


class Transport:
    """The differential equations of some functions, which are listed by rising weight."""

    def __init__(self, functions: Sequence[Function]) -> None:
        self.functions = functions
        self._layers = [_Layer(list(group)) for _, group in groupby(functions, lambda f: f.weight)]

    def move(self, rule: Quadrature, start: State, end: Array, detour: Sequence[float], eased: bool = False) -> State:
        """The state at the point whose L_k are `end`. Panels are halved until they resolve every integrand.

        An `eased` path arrives with zero speed, which keeps tr5 analytic in its parameter if it vanishes at the end.
        """
        phases, step = rule.array([1j * phi for phi in detour])[:, None], (end - start.logs)[:, None]
        values, tr5, pending = start.values, start.tr5, [(Fraction(0), Fraction(1))]
        for _ in range(_PANELS_PER_DIGIT * rule.digits):
            low, width = pending.pop()
            u, speed = rule.nodes * rule.number(width) + rule.number(low), rule.number(width)
            if eased:
                u, speed = u * (2 - u), (1 - u) * (2 * speed)
            v = _invariants(start.logs[:, None] + (step + phases * (1 - u)) * u)
            forms, root = dlog_forms(rule, v, (step + phases * (1 - 2 * u)) * speed, tr5)
            # Two zeros of tr5^2 just beside the end hardly show in the integrands, but they do in dlog tr5.
            hidden = not (pending or eased) and np.abs(rule.rough(rule.closing[1:] @ forms[TR5])).max() > _COARSE
            result = None if hidden else self._panel(rule, values, forms)
            if result is None:
                pending += [(low + width / 2, width / 2), (low, width / 2)]
                continue
            values, tr5 = result, root
            if not pending:
                return State(end, values, tr5)
        raise ComputationError("the integration of the pentagon functions does not converge at this point")

    def from_limit(self, rule: Quadrature) -> State:
        """The state at v = (-1, .., -1), from the exact constants at v = -(1, z, z^2, z^3, z^4), z -> 0."""
        logs = rule.array([-k * math.ceil(math.log(10) * rule.digits) for k in range(5)])
        rates = np.repeat(logs[:, None], len(rule.nodes), 1)
        forms, tr5 = dlog_forms(rule, _invariants(rates), rates, rule.number(1))
        constants = rule.array([rule.zeta(f.weight) * rule.number(f.limit) if f.limit else 0 for f in self.functions])
        # Out there every letter is a power of z to all digits, so constant forms lead to the polynomials in log z.
        values = self._panel(rule, constants, forms)
        if values is None:
            raise ComputationError("the pentagon functions are not polynomials in the logarithm in their limit")
        return self.move(rule, State(logs, values, tr5), logs * 0, DETOURS[0])

    def _panel(self, rule: Quadrature, values: Array, forms: Array) -> Array | None:
        """The values after integrating forms[letter, node], or None if the nodes are too few."""
        one = rule.array([1] * len(rule.nodes))
        known = {name: one * rule.zeta(n) for name, n in ZETAS.items()}

        @cache
        def monomial(names: Monomial) -> Array:
            return monomial(names[1:]) * known[names[0]] if names else one

        results: list[Number] = []
        for layer in self._layers:
            before = values[len(results) : len(results) + len(layer.names)]
            factors = np.array([monomial(m) for m in layer.monomials])
            if layer.weight < _TOP_WEIGHT:
                integrands = rule.product(layer.matrix, forms[layer.letters] * factors[layer.factors])
                partial, sums = rule.integrals(integrands)
                known |= zip(layer.names, partial + before[:, None], strict=True)
            else:
                # Nothing needs these at the nodes, so the sum over nodes comes before the large matrix.
                weighted = (rule.closing[:, None] * forms).reshape(-1, len(one))
                moments = rule.product(weighted, factors.T).reshape(len(rule.closing), len(forms), -1)
                sums = rule.product(layer.matrix, moments[:, layer.letters, layer.factors].T)
            after = before + sums[:, 0]
            size = max(1, *np.abs(rule.rough(before)), *np.abs(rule.rough(after)))
            if not (np.abs(rule.rough(sums[:, 1:] / rule.tolerances[layer.weight])) <= size).all():
                return None
            results.extend(after)
        return rule.array(results)


def _invariants(logs: Array) -> Array:
    """-exp(L), up to a positive factor that keeps products of them in range."""
    return -np.exp(logs - logs.astype(complex).real.mean(0).astype(logs.dtype))  # type: ignore[no-any-return]
