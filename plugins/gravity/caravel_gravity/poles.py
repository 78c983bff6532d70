"""Weinberg's soft pole of one-loop graviton amplitudes."""

from dataclasses import replace
from itertools import combinations

from caravel_framework.plugin import Laurent, LowerOrders, Process


def subtraction(process: Process, lower: LowerOrders) -> Laurent:
    """F times the tree, with F = sum_(i<j) (-s_ij)^(1 - eps)/eps^2. The double pole cancels in the sum."""
    zero = lower.zeta(2) * 0
    soft = Laurent(0, (zero,) * 3)
    for pair in combinations(range(process.legs), 2):
        soft -= Laurent(0, (zero, -lower.log(*pair), zero)).exp() * lower.point.s(*pair)
    return soft.shifted(-2) * lower.amplitude(replace(process, loops=0))
