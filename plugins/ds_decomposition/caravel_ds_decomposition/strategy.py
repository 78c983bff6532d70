"""A gauge theory in Ds dimensions is the six-dimensional one with N = Ds - 6 scalars, since loop momenta span six."""

from caravel_ds_decomposition.reduced import ReducedRules
from caravel_framework.plugin import Content, DsExpansion, Number, Theory, YangMills

SIX = 6


class Decomposition:
    """A cut is A_0 + N A_1 + N (N - 1)/2 A_2, where A_k has the diagrams in which exactly k given scalars appear."""

    name = "decomposition"

    def supports(self, theory: Theory) -> bool:
        return isinstance(theory, YangMills)

    def expansion(self, theory: Theory, content: Content) -> DsExpansion:
        assert isinstance(theory, YangMills)
        scalars = theory.ds_dependence(content).degree

        def weights(ds: Number) -> list[Number]:
            return [ds**0, ds - SIX, (ds - SIX) * (ds - SIX - 1) / 2][: scalars + 1]

        rules = ReducedRules(theory.rules(content, SIX), theory.rules(content, SIX + 4), theory.gauge_field, scalars)
        return DsExpansion([rules], weights, spare=SIX + scalars + 1)
