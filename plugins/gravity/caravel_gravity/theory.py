"""Pure gravity: trees of any multiplicity and loop amplitudes, expanded in kappa/2."""

from collections.abc import Callable, Mapping

from caravel_framework import InputError
from caravel_framework.plugin import Content, DsDependence, FeynmanRules, Laurent, LowerOrders, Process, Theory
from caravel_gravity import poles
from caravel_gravity.double_copy import SquaredVectors
from caravel_gravity.gravitons import SPECIES
from caravel_gravity.metric import MetricRules
from caravel_gravity.operators import OPERATORS, Operator

_MOST_DERIVATIVES = 4
"""What insertions may add to a one-loop amplitude. Each also adds a dimension in which the cuts are sampled."""


class Gravity(Theory):
    """One formulation, with the operators whose couplings a process may select."""

    species = SPECIES
    ordered = False

    def __init__(
        self,
        name: str,
        formulation: Callable[[Content, int], FeynmanRules],
        operators: Mapping[str, Operator] | None = None,
    ) -> None:
        self.name, self._formulation, self._operators = name, formulation, operators or {}

    def rules(self, content: Content, ds: int) -> FeynmanRules:
        """Two loops take the double copy. Insertions, which any two-loop remainder needs, take the metric."""
        if content.loops > 1:
            return SquaredVectors(ds)
        return (MetricRules if content.couplings else self._formulation)(content, ds)

    def rank(self, content: Content, vertices: int, pinched: int) -> int:
        """An Einstein-Hilbert vertex has two momenta. Two loops that only touch lose two with each pinch."""
        return 2 * vertices - pinched * content.loops + self._derivatives(content)

    def coupled_rank(self, content: Content, vertices: int, pinched: int) -> int:
        """Each of the two copies is two short of the naive count. Every fit tests these bounds on spare points."""
        return 2 * (vertices - 2) - pinched

    def ds_dependence(self, content: Content) -> DsDependence:
        """The Ds (Ds - 3)/2 states of each loop give Ds^2, and poles come from the volume of the extra dimensions.

        That mode is a scalar with 1/(Ds - 2) in its propagator, and with couplings that are bounded at large Ds. A line
        of it that leaves a pole starts at an insertion, and in a tree ends at one too.
        """
        insertions = min(sum(power for _, power in content.couplings), len(content.symbols) + 2 * content.loops - 2)
        lines = insertions + content.loops - 1 if insertions else 0
        return DsDependence(2 * content.loops + lines, (2,) * lines)

    def check(self, process: Process) -> None:
        if process.nf_power:
            raise InputError("pure gravity has no quark loops, so no power of Nf: leave out NfPower and --nf-power")
        if process.loops > 1 and process.legs > 4:
            raise InputError(
                f"two loops are limited to 4 gravitons: {process.legs} need the non-planar master integrals with "
                f"{process.legs} legs and their reduction, which are missing"
            )
        if process.loops > 1 and process.couplings:
            raise InputError("two loops take no insertions: `remainder` includes the counterterms and their couplings")
        for name, _ in process.couplings:
            if name not in OPERATORS:
                raise InputError(f"gravity has no coupling {name!r}: the theory eh-gb-r3 has {' and '.join(OPERATORS)}")
            if name not in self._operators:
                raise InputError(f"the theory {self.name} has no coupling {name}: use the theory eh-gb-r3")
        if process.loops and self._derivatives(process.content) > _MOST_DERIVATIVES:
            raise InputError("a one-loop amplitude can have at most GB=2, or R3=1 alone")

    def subtraction(self, process: Process, lower: LowerOrders) -> Laurent | None:
        """Einstein gravity has no ultraviolet pole at one loop, and the Gauss-Bonnet term, being evanescent, adds none.

        An insertion of R^3 does, and there is no formula for that here.
        """
        return None if "R3" in dict(process.couplings) else poles.subtraction(process, lower)

    def finite_couplings(self, process: Process, lower: LowerOrders) -> Mapping[str, Laurent]:
        return poles.finite_couplings(process, lower) if process.loops > 1 else {}

    def _derivatives(self, content: Content) -> int:
        return sum(power * OPERATORS[name].derivatives for name, power in content.couplings)
