"""The reduction against integrals known in closed form."""

from fractions import Fraction

import pytest

from caravel_framework.algebra.double_field import DoubleField
from caravel_framework.algebra.object_fields import RationalField
from caravel_framework.algebra.prime_field import PrimeField
from caravel_framework.errors import UnluckySampleError
from caravel_framework.graphs.family import Family
from caravel_framework.kinematics.twistors import from_parameters
from caravel_framework.reduction.plan import Reduction

S, T, D = Fraction(-3, 7), Fraction(-5, 2), Fraction(13, 5)


def reduced(loops, target, field=None, point=(S, T), special=None):
    field = field or RationalField()
    reduction = Reduction.learn(Family.planar(4, loops), [{target: 1}], special)
    values = reduction.reduce(
        field, from_parameters(point, 4).converted(field.number), field.pack([D]), field.pack([1])[None]
    )
    return [(master.topology, value) for master, value in zip(reduction.masters, field.unpack(values), strict=True)]


def test_the_one_mass_triangle_is_a_bubble():
    expected = -2 * (D - 3) / ((D - 4) * S)
    assert reduced(1, (1, 1, 1, 0, 0)) == [("Bubble", expected)]
    assert reduced(1, (1, 1, 1, 0, 0), DoubleField()) == [("Bubble", pytest.approx(float(expected)))]
    field = PrimeField(2**31 - 1)
    assert reduced(1, (1, 1, 1, 0, 0), field) == [("Bubble", field.number(expected))]


def test_transverse_tensors_are_averaged():
    """On the bubble, l has the square -s/4 in the D - 1 dimensions orthogonal to its momentum."""
    omega = from_parameters((S, T), 4).directions[3]
    square = omega[0] ** 2 - omega[1] ** 2 + omega[2] ** 2 - omega[3] ** 2
    assert reduced(1, (1, 0, 1, 0, -2)) == [("Bubble", -S / 4 * square / (D - 1))]


def test_the_kite_follows_the_triangle_rule():
    assert dict(reduced(2, (1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 0))) == {
        "Sunrise": 2 * (3 * D - 10) * (3 * D - 8) / ((D - 4) * S) ** 2,
        "BubbleBubble": -2 * (D - 3) / ((D - 4) * S),
    }


def test_a_vanishing_pivot_is_noticed():
    with pytest.raises(UnluckySampleError):
        Reduction.learn(Family.planar(4, 1), [{(1, 1, 1, 0, 0): 1}]).reduce(
            RationalField(), from_parameters((S, T), 4), RationalField().pack([4]), RationalField().pack([1])[None]
        )
