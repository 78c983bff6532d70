"""Feynman rules from the expansion of the Lagrangian in the metric, in de Donder's gauge."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import product

from caravel_framework.plugin import Content, Number, Vector, Vertex, Wave
from caravel_gravity.geometry import Geometry
from caravel_gravity.gravitons import GRAVITON, GravitonRules, symmetric, symmetric_source
from caravel_gravity.operators import OPERATORS, einstein_hilbert


class MetricRules(GravitonRules):
    """An order numbers the powers of the couplings, from none up to those that the content selects, which come last."""

    def __init__(self, content: Content, ds: int) -> None:
        super().__init__(ds)
        # A diagram has no more insertions than vertices.
        most = len(content.symbols) + 2 * content.loops - 2
        self._selected = tuple(power for _, power in content.couplings)
        self._powers = list(product(*(range(min(power, most) + 1) for power in self._selected)))
        self._orders = {powers: order for order, powers in enumerate(self._powers)}
        self._terms: list[tuple[Callable[[Geometry], Number], int]] = [(einstein_hilbert, 0)]
        for name, _ in content.couplings:
            once = tuple(int(other == name) for other, _ in content.couplings)
            self._terms.append((OPERATORS[name].vertex, self._orders[once]))

    def vertices(self, valence: int) -> Sequence[Vertex]:
        return [Vertex((GRAVITON,) * valence, partial(self._vertex, term), order) for term, order in self._terms]

    def propagate(self, field: str, momentum: Vector, source: Wave) -> Wave:
        """-kappa^2 (S^ab - eta^ab S^c_c/(Ds - 2))"""
        h = self.de_donder(symmetric_source(self.pairs, source), Fraction(1, self.ds - 2))
        return [h.get(pair, 0) for pair in self.pairs]

    def combine(self, first: int, second: int) -> int | None:
        return self._orders.get(tuple(a + b for a, b in zip(self._powers[first], self._powers[second], strict=True)))

    def weights(self, order: int) -> Sequence[int]:
        return (int(self._powers[order] == self._selected),)

    def _vertex(self, term: Callable[[Geometry], Number], momenta: Sequence[Vector], waves: Sequence[Wave]) -> Number:
        return term(Geometry(self.ds, momenta, [symmetric(self.pairs, wave) for wave in waves]))
