"""The four integrals and the order of their arguments."""

from caravel_framework import InputError

PROPAGATORS = {"tadpole": 1, "bubble": 2, "triangle": 3, "box": 4}
ORDERS = (-2, -1, 0)

# The two propagators between which each invariant flows, by the number of propagators.
EDGES: dict[int, tuple[tuple[int, int], ...]] = {
    1: (),
    2: ((0, 1),),
    3: ((0, 1), (1, 2), (2, 0)),
    4: ((0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (1, 3)),
}


def count_propagators(kind: str, invariants: int, masses: int) -> int:
    """The number of propagators of `kind`, once the numbers of its arguments are found right."""
    if not isinstance(kind, str) or kind not in PROPAGATORS:
        raise InputError(f"unknown integral {kind!r}: choose from {', '.join(PROPAGATORS)}")
    points = PROPAGATORS[kind]
    if invariants != len(EDGES[points]):
        raise InputError(f"wrong number of invariants: a {kind} takes {len(EDGES[points])}, got {invariants}")
    if masses != points:
        raise InputError(f"wrong number of masses squared: a {kind} takes {points}, got {masses}")
    return points


def check_digits(digits: int) -> None:
    if isinstance(digits, bool) or not isinstance(digits, int) or digits < 1:
        raise InputError(f"digits must be a positive integer, got {digits!r}")
