"""The shipped results of scripts/derive.py: the functions with their derivatives, and the pure masters in them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from importlib.resources import files
from typing import Any

from caravel_framework import ComputationError
from caravel_framework.plugin import Family, Master

FORMAT = 1
FILE = "pentagon_functions.json"
ZETAS = {"zeta2": 2, "zeta3": 3}

Monomial = tuple[str, ...]
"""Names of functions and zeta values, sorted."""

Polynomial = dict[Monomial, Fraction]


@dataclass(frozen=True)
class Function:
    """dF = sum_a derivative[a] dlog W_a. An `odd` function changes its sign with tr5.

    At v = -(1, z, z^2, z^3, z^4) and tr5 > 0, it tends to a polynomial in log z as z -> 0. The constant term is
    `limit` times zeta(weight).
    """

    name: str
    weight: int
    odd: bool
    derivative: Mapping[int, Polynomial]
    limit: Fraction


@dataclass(frozen=True)
class Tables:
    """The functions by rising weight, and the terms in eps^0 .. eps^4 of each pure master."""

    functions: tuple[Function, ...]
    series: Mapping[Master, tuple[Polynomial, ...]]

    def to_json(self) -> dict[str, Any]:
        functions = [
            vars(f) | {"derivative": {str(a): _written(p) for a, p in f.derivative.items()}, "limit": str(f.limit)}
            for f in self.functions
        ]
        masters = [
            {"loops": m.family.loops, "powers": m.powers, "mu": m.mu, "series": [_written(p) for p in terms]}
            for m, terms in self.series.items()
        ]
        return {"format": FORMAT, "functions": functions, "masters": masters}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Tables":
        families = {loops: Family.planar(5, loops) for loops in (1, 2)}
        rational = cache(Fraction)

        def read(terms: Mapping[str, str]) -> Polynomial:
            return {tuple(monomial.split()): rational(c) for monomial, c in terms.items()}

        functions = tuple(
            Function(
                f["name"],
                f["weight"],
                f["odd"],
                {int(a): read(p) for a, p in f["derivative"].items()},
                Fraction(f["limit"]),
            )
            for f in data["functions"]
        )
        series = {
            Master(families[m["loops"]], tuple(m["powers"]), tuple(m["mu"])): tuple(map(read, m["series"]))
            for m in data["masters"]
        }
        return cls(functions, series)


def _written(polynomial: Polynomial) -> dict[str, str]:
    return {" ".join(monomial): str(c) for monomial, c in sorted(polynomial.items())}


@cache
def _data() -> Any:
    data = json.loads((files(__package__) / FILE).read_text())
    if data.get("format") != FORMAT:
        raise ComputationError(f"{FILE} is not in format {FORMAT}: install the plugin again")
    return data


@cache
def shipped() -> Tables:
    return Tables.from_json(_data())


def symmetric_values() -> tuple[int, list[str]]:
    """The correct digits and the decimal values of the functions at v = (-1, .., -1), tr5 = sqrt(5)."""
    return _data()["symmetric_point"]["digits"], _data()["symmetric_point"]["values"]
