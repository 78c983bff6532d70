"""Random collisions, and a closed form to compare with."""

from itertools import pairwise

import mpmath
import pytest

from caravel_framework.kinematics.phase_space import random_collision
from caravel_framework.kinematics.spinors import Point, angle, balanced_spinors, square

PRECISE = mpmath.MPContext()
PRECISE.dps = 80


def _five_gluons(momenta):
    """The terms eps^-2 .. eps^0 of g- g- g+ g+ g+ over its tree, in the measure msbar.

    The formula is that of Bern, Dixon and Kosower (hep-ph/9302280), recalled.
    """
    momenta = [list(map(PRECISE.mpc, p)) for p in momenta]
    point = Point(tuple(balanced_spinors([e, x, -1j * y, z]) for e, x, y, z in momenta))
    a, b = (lambda i, j, f=f: f(point.spinors[i - 1], point.spinors[j - 1]) for f in (angle, square))
    s = [point.s(k, k + 1).real for k in range(5)]
    logs = [PRECISE.log(abs(x)) - 1j * PRECISE.pi * (x > 0) for x in s]
    r, log_r = s[1] / s[4], logs[1] - logs[4]
    l0, l2 = log_r / (1 - r), (log_r - (r - 1 / r) / 2) / (1 - r) ** 3
    chain, bottom = a(2, 3) * b(3, 4) * a(4, 1) + a(2, 4) * b(4, 5) * a(5, 1), a(3, 4) * a(4, 5)
    f_fermion = -(a(1, 2) ** 2) * chain / (2 * a(2, 3) * bottom * a(5, 1)) * l0 / s[4]
    four = b(3, 4) * a(4, 1) * a(2, 4) * b(4, 5) / bottom
    f_scalar = (
        -four * chain * l2 / (3 * s[4] ** 3)
        - f_fermion / 3
        - a(3, 5) * b(3, 5) ** 3 / (3 * b(1, 2) * b(2, 3) * bottom * b(5, 1))
        + a(1, 2) * b(3, 5) ** 2 / (3 * b(2, 3) * bottom * b(5, 1))
        + a(1, 2) * four / (6 * s[1] * s[4])
    )
    tree = a(1, 2) ** 4 / PRECISE.fprod(a(i, j) for i, j in pairwise([1, 2, 3, 4, 5, 1]))
    v_gluon = sum((logs[j] - logs[j - 4]) * (logs[j - 3] - logs[j - 2]) - logs[j] ** 2 / 2 for j in range(5))
    v_fermion = (logs[1] + logs[4]) / 2 - 2
    finite = v_gluon + 5 * PRECISE.pi**2 / 6 + (33 * v_fermion - 1) / 9 + (4 * f_fermion + f_scalar) / tree
    # c_Gamma = 1 - pi^2 eps^2/12, and the bare amplitude has 3 b0/2 more in its pole than the renormalised one.
    return {-2: PRECISE.mpc(-5), -1: sum(logs) - PRECISE.mpf(11) / 3, 0: finite + 5 * PRECISE.pi**2 / 12}


@pytest.fixture(scope="session")
def five_gluons():
    return _five_gluons


@pytest.fixture(scope="session")
def collision():
    """Minkowski momenta with 80 digits, by the number of legs and a seed."""
    return lambda legs, seed: random_collision(legs, seed, PRECISE)


@pytest.fixture(scope="session")
def true_digits():
    """The digits of a series, each term measured against the largest of those through it and through eps^0."""

    def digits(found, expected):
        sizes = {k: max(abs(value) for j, value in expected.items() if j <= max(k, 0)) for k in expected}
        errors = (abs(PRECISE.mpc(found[k]) - expected[k]) / sizes[k] for k in expected)
        return -float(PRECISE.log10(max(*errors, 1e-100)))

    return digits
