"""The Laurent series of an integral from its Cayley matrix Y_ij = (m_i^2 + m_j^2 - (q_i - q_j)^2)/2.

With F = x.Y.x - i0 and U = sum x, I_N = (-1)^N Gamma(N - 2 + eps)/r_Gamma mu^(2 eps) times the integral of
U^(N - 4 + 2 eps) F^(2 - N - eps) over the simplex. Y is always 4 x 4, padded with zeros.
"""

from caravel_integrals_oneloop.arithmetic import Complex, Infinitesimals, Matrix, Real, Series, complex_number, log
from caravel_integrals_oneloop.faces import coefficient
from caravel_integrals_oneloop.half_line import factorise
from caravel_integrals_oneloop.infrared import box, regulated, triangle


def tadpole(y: Matrix) -> Series:
    mass = complex_number(y[0, 0], 0.0)
    return 0 * mass, mass, mass * (1 - log(mass))


def mean_log(b: Complex) -> Complex:
    """The integral of log(t + (1 - t) b) over 0 < t < 1."""
    if b == 0 or b == 1:
        return b - 1
    return b * log(b) / (b - 1) - 1


def bubble(y: Matrix, tiny: Infinitesimals) -> Series:
    """1/eps minus the mean of log F over the edge."""
    heavy = 0 if y[0, 0] > y[1, 1] or y[1, 1] == 0 else 1
    c2, c0 = coefficient(y, heavy, heavy, tiny.i0), coefficient(y, 1 - heavy, 1 - heavy, tiny.i0)
    c1 = coefficient(regulated(y, tiny), 0, 1, tiny.i0)
    if c2 == 0:
        finite = 2 - log(c1)
    else:
        b1, b2 = factorise(c2, c1, c0)
        finite = -log(c2) - mean_log(b1) - mean_log(b2)
    return complex_number(0.0, 0.0), complex_number(1.0, 0.0), finite


def laurent_series(points: int, y: Matrix, scale: Real, mu_squared: Real, tiny: Infinitesimals) -> Series:
    """The integral with `points` propagators and Cayley matrix scale * y, where the largest entry of y is near 1."""
    if points == 1:
        double, single, finite = tadpole(y)
    elif points == 2:
        double, single, finite = bubble(y, tiny)
    elif points == 3:
        double, single, finite = triangle(y, tiny)
    else:
        double, single, finite = box(y, tiny)
    unit, shift = scale ** (2 - points), log(complex_number(mu_squared / scale, 0.0))
    return unit * double, unit * (single + shift * double), unit * (finite + shift * (single + shift * double / 2))
