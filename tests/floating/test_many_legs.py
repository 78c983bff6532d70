"""One-loop amplitudes through eps^0 from the scalar integrals."""

from itertools import combinations, product
from math import prod

import numpy as np
import pytest
from caravel_integrals_oneloop import scalar_integral
from caravel_integrals_oneloop.kinds import EDGES
from caravel_integrals_oneloop.massless import MasslessBasis

from caravel_framework import Options, amplitude
from caravel_framework.kinematics.spinors import Point, angle, rational_spinors, square
from caravel_framework.kinematics.twistors import random_point

HELICITIES = ["".join(signs) for signs in product("+-", repeat=6)]
DISTINCT = ["++++++", "-+++++", "--++++", "-+-+++", "-++-++", "---+++", "--+-++", "-+-+-+"]


def gluons(signs):
    return " ".join(f"g{sign}" for sign in signs)


@pytest.mark.parametrize("signs", [s if s in DISTINCT else pytest.param(s, marks=pytest.mark.full) for s in HELICITIES])
def test_six_gluons_have_the_right_poles(signs):
    found = amplitude(gluons(signs), 1)
    assert found.checks == {"poles": "passed"}
    assert list(found.laurent) == [-2, -1, 0]
    assert found.laurent[-2] == (-6 if 2 <= signs.count("-") <= 4 else 0)


@pytest.mark.parametrize("legs", [4, 5, 6, pytest.param(7, marks=pytest.mark.full)])
def test_all_plus(legs):
    """The sum of <ij>[jk]<kl>[li] over i < j < k < l, over -3 <12>..<n1> (Bern, Chalmers, Dixon, Kosower; recalled)."""
    point = Point(tuple(map(rational_spinors, random_point(legs, 2).momenta)))
    p = point.spinors
    total = sum(angle(i, j) * square(j, k) * angle(k, m) * square(m, i) for i, j, k, m in combinations(p, 4))
    expected = total / prod(angle(p[k - 1], p[k]) for k in range(legs)) / -3
    settings = {"momenta": point.momenta, "normalise": "none", "options": Options(integrals="oneloop")}
    assert complex(amplitude(gluons("+" * legs), 1, **settings).laurent[0]) == pytest.approx(float(expected), 1e-14)


@pytest.mark.parametrize(
    ("process", "point"), [("g- g+ g- g+", "3,-1"), ("q+ qb- g+ g-", "-2,-7"), ("g- g+ g- g+ g+", None)]
)
def test_it_agrees_with_the_default_libraries_which_reach_further(process, point, true_digits):
    default = amplitude(process, 1, point=point, precision=30).laurent
    found = amplitude(process, 1, point=point, precision=30, options=Options(integrals="oneloop")).laurent
    assert (max(found), max(default)) == (0, 2)
    assert true_digits(default, found) > 29


@pytest.mark.parametrize(("legs", "seed"), [(4, 0), (5, 0), (6, 0), (6, 1), (7, 2)])
def test_the_boxes_in_closed_form_are_the_general_ones(legs, seed):
    point = random_point(legs, seed)
    for vertices in combinations(range(legs), 4):
        ends = [sorted((vertices[i], vertices[j])) for i, j in EDGES[4]]
        m1, m2, m3, m4, s, t = invariants = [point.s(*range(*pair)) for pair in ends]
        name = "F" + "x".join(str(vertex + 1) for vertex in vertices)
        expected = complex(scalar_integral("box", invariants, [0] * 4)[0]) * float(s * t - m1 * m3 - m2 * m4)
        assert complex(MasslessBasis(point).values([name], 16)[name]) == pytest.approx(expected, 1e-13)


@pytest.mark.parametrize(
    ("process", "nf_power"),
    [
        ("g- g+ g- g+ g- g+", 0),
        pytest.param("g- g+ g- g+ g- g+", 1, marks=pytest.mark.full),
        pytest.param("u+ ub- g+ d- db+ g-", 0, marks=pytest.mark.full),
        pytest.param("g- g- g+ g+ g- g+ g+ g+", 0, marks=pytest.mark.full),
    ],
)
def test_floating_point_agrees_with_exact_arithmetic(process, nf_power, true_digits):
    found = amplitude(process, 1, nf_power=nf_power, arithmetic="float")
    assert (
        8
        <= found.correct_digits
        <= true_digits(found.laurent, amplitude(process, 1, nf_power=nf_power, precision=40).laurent)
    )


def test_the_triangle_with_three_masses_cancels_its_spurious_pole():
    """No pole in eps tests it. Its Gram determinant vanishes where the pairs 34 and 56 come to rest."""

    def finite_part(speed):
        momenta = [[-3, 0, 0, -3], [-3, 0, 0, 3]]
        for energy, axis in ((1, (2 / 7, 3 / 7, 6 / 7)), (2, (2 / 3, -2 / 3, 1 / 3))):
            drift = np.array([0.36, 0.8, -0.48]) * speed * (-1) ** energy
            # The two momenta end on an ellipsoid whose foci are the drift apart.
            radius = np.sqrt((energy**2 - drift @ drift / 4) / (1 - (drift @ axis / (2 * energy)) ** 2))
            for sign in (1, -1):
                p = drift / 2 + sign * radius * np.array(axis)
                momenta.append([float(np.linalg.norm(p)), *p.tolist()])
        return complex(amplitude(gluons("-+-+-+"), 1, arithmetic="float", momenta=momenta, accuracy=4).laurent[0])

    assert finite_part(1e-2) == pytest.approx(finite_part(1e-3), 0.05)
