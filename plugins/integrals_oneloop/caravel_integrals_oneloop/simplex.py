"""Finite boxes and triangles, by cutting the simplex of Feynman parameters into pieces with null vertices.

The box is V(Y) = integral of 1/(x.Y.x - i0)^2 over the projective simplex. For any vector v with a positive
component, V(Y) = sum_k v_k V(Y_k), where Y_k is the form on the simplex that has v in the place of vertex k.
"""

import numpy as np

from caravel_integrals_oneloop.arithmetic import Complex, Infinitesimals, Matrix, Real, complex_number, real_sqrt
from caravel_integrals_oneloop.faces import face_integral, one_null_vertex, others, two_null_vertices


def cofactor(y: Matrix, row: int, column: int) -> Real:
    (a, b, c), (i, j, k) = others(row), others(column)
    minor = (
        y[a, i] * (y[b, j] * y[c, k] - y[b, k] * y[c, j])
        - y[a, j] * (y[b, i] * y[c, k] - y[b, k] * y[c, i])
        + y[a, k] * (y[b, i] * y[c, j] - y[b, j] * y[c, i])
    )
    return -minor if (row + column) % 2 else minor


def centre(y: Matrix) -> Matrix:
    """The solution b of Y b = (1, 1, 1, 1)."""
    b = y[0].copy()
    determinant = 0 * y[0, 0]
    for i in range(4):
        b[i] = cofactor(y, i, 0) + cofactor(y, i, 1) + cofactor(y, i, 2) + cofactor(y, i, 3)
        determinant += y[0, i] * cofactor(y, 0, i)
    for i in range(4):
        b[i] /= determinant
    return b


def with_vertex(y: Matrix, k: int, products: Matrix, square: Real) -> Matrix:
    """The form with vertex k replaced by a vector v, given Y v and v.Y.v."""
    piece = y.copy()
    for i in range(4):
        piece[i, k] = piece[k, i] = products[i]
    piece[k, k] = square
    return piece


def null_vertices(y: Matrix) -> tuple[int, int]:
    """Two null vertices, with -1 for each that is missing."""
    first = second = -1
    for k in range(4):
        if y[k, k] == 0:
            first, second = k, first
    return first, second


def edge_with_null_vector(y: Matrix, tiny: Infinitesimals) -> tuple[int, int]:
    """The edge between massive vertices whose two real null vectors lie furthest apart, or (-1, -1)."""
    edge, best = (-1, -1), -tiny.rounding
    for i in range(4):
        for j in range(i):
            if y[i, i] == 0 or y[j, j] == 0:
                continue
            separation = 1 - y[i, i] * y[j, j] / (y[i, j] * y[i, j])
            # Rounding may be forgiven at a pseudo-threshold, where nothing is singular, but not at a threshold.
            if separation > best and (separation > 0 or y[i, j] > 0):
                edge, best = (i, j), separation
    return edge


def null_vector(y: Matrix, i: int, j: int, tiny: Infinitesimals) -> tuple[Real, Matrix]:
    """The real r that makes v = e_i + r e_j null, and Y v with no vanishing entry."""
    separation = 1 - y[i, i] * y[j, j] / (y[i, j] * y[i, j])
    coincide = y[i, j] > 0 and separation < tiny.rounding
    root = y[i, j] * (tiny.regulator if coincide else real_sqrt(separation))
    r = -y[i, i] / (y[i, j] + root)
    products = y[i].copy()
    for k in range(4):
        products[k] += r * y[j, k]
        if abs(products[k]) < tiny.rounding * abs(y[i, k]):
            products[k] = tiny.regulator * abs(y[i, k])
    products[i], products[j] = -r * root, root
    return r, products


def vertex_of_one_sign(y: Matrix) -> int:
    """A vertex whose whole row has one sign, or -1."""
    for k in range(4):
        a, b, c = others(k)
        if y[k, k] * y[k, a] > 0 and y[k, k] * y[k, b] > 0 and y[k, k] * y[k, c] > 0:
            return k
    return -1


def through_complex_null_vector(y: Matrix, j: int, i0: Real) -> Complex:
    """V(Y) when no edge has a real null vector and row j has one sign.

    For a null v = e_i + r e_j and L = 2 v.Y.x, 1/F^2 is the derivative of -1/(L F) along v. Im L is a multiple of
    row j, so L has no zero on the simplex and Stokes' theorem leaves two faces.
    """
    i = (j + 1) % 4
    r = complex_number(-y[i, j], real_sqrt(y[i, i] * y[j, j] - y[i, j] * y[i, j])) / y[j, j]
    total = complex_number(0.0, 0.0)
    for k in (i, j):
        a, b, c = others(k)
        linear = (y[i, a] + r * y[j, a], y[i, b] + r * y[j, b], y[i, c] + r * y[j, c])
        part = face_integral(linear, y, (a, b, c), i0) / 2
        total += part if k == i else r * part
    return total


def finite_box(form: Matrix, tiny: Infinitesimals) -> Complex:
    """V(Y) for a form with no zero off its diagonal."""
    total = complex_number(0.0, 0.0)
    pieces = [(1 + 0 * form[0, 0], form, False)]
    while len(pieces) > 0:
        weight, y, centred = pieces.pop()
        first, second = null_vertices(y)
        if second >= 0:
            total += weight * two_null_vertices(y, first, second, tiny.i0)
            continue
        i, j = edge_with_null_vector(y, tiny)
        if i >= 0:
            r, products = null_vector(y, i, j, tiny)
            pieces.append((weight, with_vertex(y, i, products, 0 * r), centred))
            pieces.append((weight * r, with_vertex(y, j, products, 0 * r), centred))
        elif first >= 0:
            total += weight * one_null_vertex(y, first, tiny.i0)
        elif vertex_of_one_sign(y) >= 0:
            total += weight * through_complex_null_vector(y, vertex_of_one_sign(y), tiny.i0)
        elif centred:
            return total * np.nan  # rounding has hidden a sign; the caller raises the precision
        else:
            b = centre(y)
            square = b[0] + b[1] + b[2] + b[3]
            sign = 1 if square > 0 else -1
            products = b.copy()
            products[:] = sign + 0 * square
            for k in range(4):
                pieces.append((weight * sign * b[k], with_vertex(y, k, products, square), True))
    return total


def finite_triangle(y: Matrix, k: int, tiny: Infinitesimals) -> Complex:
    """The triangle on the face opposite to vertex k: -1/(U F) is minus a box with one null vertex and L = U."""
    products = y[0].copy()
    products[:] = 0.5 + 0 * y[0, 0]
    return -finite_box(with_vertex(y, k, products, 0 * y[0, 0]), tiny)
