"""The compiled floating-point fields, at several points at once, against Arb's balls."""

import numpy as np
import pytest
from flint import ctx

from caravel_framework.algebra.floating_field import balls
from caravel_framework.algebra.program import Program
from caravel_framework.algebra.tracing import record
from caravel_framework.floating.coefficients import COMPILED_FIELDS

POINTS = 3


@pytest.fixture(params=COMPILED_FIELDS)
def field(request):
    with ctx.workdps(90):
        yield COMPILED_FIELDS[request.param](POINTS, strict=False)


def drawn(field, seed, *shape):
    """Numbers that fill every word."""
    return field.packed(balls(field.phases(np.random.default_rng(seed), shape)) * 10 / 7)


def assert_close(field, packed, expected, lost=2):
    error = (balls(field.values(packed)) - expected).astype(complex)
    assert np.abs(error).max() < 10.0 ** (lost - field.digits) * np.abs(expected.astype(complex)).max()


def formula(shared, x):
    return [(x[0] * x[1] - x[2] * shared[1] / 3) / (x[0] + 4) - x[1] + x[2], 1 / (x[0] * x[0] - x[1] * x[2] + 7)]


def test_replay(field):
    program, shared, inputs = Program(), np.concatenate([field.pack([1]), drawn(field, 0, 1)]), drawn(field, 1, 3, 11)
    found = field.run(program, record(program, formula, 2, 3), shared, inputs, 2)
    assert_close(field, found, np.array(formula(*(balls(field.values(packed)) for packed in (shared, inputs)))))


def test_sums_and_roots(field):
    a, b = drawn(field, 2, 9), drawn(field, 3, 9)
    assert_close(field, field.add(a, b), balls(field.values(a)) + balls(field.values(b)))
    assert_close(field, a, balls(field.values(field.sqrt(a)[0])) ** 2)


def test_solving_with_columns_of_any_size(field):
    scales = balls(10.0 ** np.arange(-30, 30, 3))[:, None, None]
    columns, solution = (balls(field.values(drawn(field, n, 20, n))) for n in (27, 2))
    sides = (columns[:, None] * solution[:, :, None]).sum(axis=0)
    assert_close(field, field.solve(field.packed(columns * scales), field.packed(sides)), solution / scales, lost=3)


def test_a_vanishing_divisor_spoils_only_its_own_point(field):
    program, inputs = Program(), field.packed(np.array([[[1, 2, 3], [4, 5, 6]]], complex))
    found = field.run(program, record(program, lambda _, x: [1 / (x[0] - 2)], 1, 1), field.pack([1]), inputs, 1)
    assert np.isnan(field.rounded(found)).any(axis=(0, 1)).tolist() == [False, True, False]
