"""The command lines of the section "Example programs" of arXiv:2009.11957, with their line breaks."""

import math
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

MHV = "Particles[Particle[gluon,1,m],Particle[gluon,2,m],Particle[gluon,3,p],Particle[gluon,4,p]]"
PRIME = 2147483647
# The paper's point in the signature (+,-,+,-), with s12 = -3/4 and s23 = -1/4.
RATIONAL_MOMENTA = """
  1/3        1/3   -2        2
 -5/16       1/4   -9/64    15/64
329/144  -355/144  17/16   -25/48
-83/36    271/144  69/64  -329/192
"""


def parke_taylor_modulus(result):
    """|<12>^4/(<12><23><34><41>)| = |s12/s23|, at the momenta that were printed."""
    k = [[mpmath.mpf(x[0]) for x in p] for p in result["momenta"]]
    s12, s23 = (a[0] * b[0] - mpmath.fdot(a[1:], b[1:]) for a, b in (k[:2], k[1:3]))
    return abs(s12 / s23)


@pytest.mark.parametrize(("precision", "digits"), [("", 16), ("HighPrecision[HP]", 32), ("HighPrecision[VHP]", 64)])
def test_treeamp_at_a_random_point(caravel, precision, digits):
    result = caravel(f'treeamp "{MHV}" {precision} --json').json
    with mpmath.workdps(80):
        assert abs(abs(mpmath.mpc(*result["value"])) / parke_taylor_modulus(result) - 1) < 10.0 ** (3 - digits)
    text = caravel(f'treeamp "{MHV}" {precision}').out
    assert "k4" in text
    assert (result["value"][0] in text) == bool(precision)


def test_treeamp_finds_its_file(caravel):
    Path("treeampPSP.dat").write_text("-1 0 0 -1\n-1 0 0 1\n1 0.6 0 0.8\n1 -0.6 0 -0.8\n")
    run = caravel(f'treeamp "{MHV}" --json')
    assert abs(complex(*map(float, run.json["value"]))) == pytest.approx(4 / 3.6)
    assert "treeampPSP.dat" in run.err
    assert caravel(f'treeamp "{MHV}" TwistorParameters[1,2] --json').json["point"] == ["1", "2"]
    assert caravel(f'tree "{MHV}" --json').json["momenta"] != run.json["momenta"]


def test_treeamp_checks_its_file(caravel):
    Path("treeampPSP.dat").write_text("-1 0 0 -1\n-1 0 0 1\n1 0.6 0 0.8\n1 0.6 0 -0.8\n")
    caravel(f'treeamp "{MHV}"').refused(2, "conserv")


def test_treeamp_in_a_finite_field(caravel):
    """Spinor phases drop out of the product with the parity conjugate, which is (s12/s23)^2."""
    Path("treeampPSP.dat").write_text(RATIONAL_MOMENTA)
    conjugate = "Particles[Particle[gluon,1,p],Particle[gluon,2,p],Particle[gluon,3,m],Particle[gluon,4,m]]"
    one, other = (caravel(f'treeamp "{process}" "Cardinality[{PRIME}]" --json').json for process in (MHV, conjugate))
    assert int(one["value"]) * int(other["value"]) % PRIME == 9
    assert one["prime"] == str(PRIME)
    assert Fraction(one["momenta"][3][3]) == Fraction(-329, 192)


def test_amplitude_evaluator_1l(caravel):
    run = caravel("""amplitude_evaluator_1l "PartialAmplitudeInput[Particles[
 Particle[gluon,1,m], Particle[gluon,2,m],
 Particle[gluon,3,p], Particle[gluon,4,p]]]" "TwistorParameters[-1/3, -1/5]" --json""")
    # The infrared poles, -2 [(-s)^-eps + (-t)^-eps]/eps^2 - 11/(3 eps), times (4 pi)^eps exp(-eps gamma_E).
    single = 2 * math.log(1 / 15) - 11 / 3 - 4 * (math.log(4 * math.pi) - float(mpmath.euler))
    series = run.series()
    assert list(series) == [-2, -1, 0, 1, 2]
    assert [series[-2], series[-1]] == pytest.approx([-4, single], rel=1e-13)


def test_amplitude_evaluator_2l(caravel):
    run = caravel("""amplitude_evaluator_2l "PartialAmplitudeInput[Particles[
 Particle[gluon,1,m], Particle[gluon,2,m],
 Particle[gluon,3,p], Particle[gluon,4,p]],NfPower[1]]" "TwistorParameters[-1/3, -1/5]" --json""")
    # The pole formula gives -15.961336914 at (-3/4, -1/4). Its logarithms are (4/3) log(s t) + (8/3) log(-t) from the
    # product of the one-loop amplitudes at Nf^0 and Nf^1, and -(2/3) log(s t) from the term in beta_0.
    double = -15.961336914 + 2 / 3 * math.log(16 / 45) + 8 / 3 * math.log(4 / 5)
    series = run.series()
    assert [series[k] for k in (-4, -3, -2)] == pytest.approx([0, -2, double], rel=1e-9)
    assert (run.json["nf_power"], run.json["checks"]) == (1, {"poles": "passed"})


@pytest.mark.parametrize(
    ("particles", "short"),
    [
        ("Particle[q,1,qbp],\n Particle[qb,2,qm],\n Particle[gluon,3,p],\n Particle[gluon,4,m]", "q+ qb- g+ g-"),
        ("Particle[u,1,qbp],\n Particle[ub,2,qm],\n Particle[d,3,qbp],\n Particle[db,4,qm]", "u+ ub- d+ db-"),
    ],
)
def test_the_table_of_inputs(caravel, particles, short):
    listed = caravel(f'amplitude_evaluator_1l "PartialAmplitudeInput[\n Particles[\n {particles}\n ]\n]" --json')
    assert listed.json == caravel(f'amplitude "{short}" --loops 1 --json').json


def test_finite_remainder_2l_at_four_points(caravel):
    process = f'"PartialAmplitudeInput[{MHV},NfPower[1]]"'
    run = caravel(f"finite_remainder_2l Verbosity[Remainder] {process} --json")
    assert run.json["loops"] == 2
    assert float(run.json["remainder"][0]) == pytest.approx(run.series()[0] - run.series("subtraction")[0])


@pytest.mark.full
def test_finite_remainder_2l(caravel):
    run = caravel("""finite_remainder_2l "PartialAmplitudeInput[Particles[
 Particle[gluon,1,p],Particle[gluon,2,p],Particle[gluon,3,p],
 Particle[gluon,4,p],Particle[gluon,5,p]],NfPower[2]]" --json""")
    amplitude, subtraction = run.series(), run.series("subtraction")
    assert run.json["checks"] == {"poles": "passed"}
    assert [amplitude[k] for k in range(-4, 0)] == pytest.approx([subtraction[k] for k in range(-4, 0)])
    remainder = complex(*map(float, run.json["remainder"]))
    assert remainder and remainder == pytest.approx(amplitude[0] - subtraction[0])
