"""Symbolic momenta: integer combinations of the loop momenta, then of `Point.directions`."""

from collections.abc import Iterable, Sequence

Momentum = tuple[int, ...]


def unit(index: int, size: int) -> Momentum:
    return tuple(int(k == index) for k in range(size))


def negated(q: Momentum) -> Momentum:
    return tuple([-c for c in q])


def total(momenta: Iterable[Momentum]) -> Momentum:
    return tuple(map(sum, zip(*momenta, strict=True)))


def unsigned(q: Momentum) -> Momentum:
    """q or -q, whichever starts with a positive entry: the name of the propagator q^2."""
    return max(q, negated(q))


def leg_momenta(legs: int, loops: int) -> list[Momentum]:
    """The outgoing external momenta; the last is minus the sum of the others."""
    independent = [unit(loops + leg, loops + max(legs - 1, 4)) for leg in range(legs - 1)]
    return [*independent, negated(total(independent))]


def substituted(q: Momentum, loop_momenta: Sequence[Momentum]) -> Momentum:
    """q with each loop momentum replaced."""
    loops = len(loop_momenta)
    result = [0] * loops + list(q[loops:])
    for factor, image in zip(q, loop_momenta, strict=False):
        if factor:
            result = [c + factor * x for c, x in zip(result, image, strict=True)]
    return tuple(result)


def loop_determinant(momenta: Sequence[Momentum]) -> int:
    """The determinant of the loop parts of as many momenta as there are loops."""
    if len(momenta) == 1:
        return momenta[0][0]
    return momenta[0][0] * momenta[1][1] - momenta[0][1] * momenta[1][0]


def loop_map(sources: Sequence[Momentum], images: Sequence[Momentum]) -> tuple[Momentum, ...]:
    """The loop momenta whose substitution turns each source into its image. The sources have determinant +-1."""
    loops, sign = len(sources), loop_determinant(sources)
    rests = [total([image, (0,) * loops + negated(q[loops:])]) for q, image in zip(sources, images, strict=True)]
    adjugate = [[1]] if loops == 1 else [[sources[1][1], -sources[0][1]], [-sources[1][0], sources[0][0]]]
    return tuple(
        total(tuple(sign * a * c for c in rest) for a, rest in zip(row, rests, strict=True)) for row in adjugate
    )


def independent_positions(momenta: Sequence[Momentum], loops: int) -> tuple[int, ...]:
    """The positions of the first momenta that can serve as loop momenta."""
    if loops == 1:
        return (0,)
    return 0, next(k for k, q in enumerate(momenta) if loop_determinant([momenta[0], q]))


def momentum_text(q: Momentum, loops: int, indices: Sequence[int]) -> str:
    """q in terms of l1, l2 and the external k_i with the given indices, in as few terms as conservation allows."""
    outer = [*q[loops : loops + len(indices) - 1], 0]
    shift = max(dict.fromkeys([0, *outer]), key=outer.count)
    names = [f"l{k + 1}" for k in range(loops)] + [f"k{index}" for index in indices]
    factors = [*q[:loops], *(c - shift for c in outer)]
    terms = [
        f"{c:+d}*{name}" if abs(c) > 1 else f"{c:+d}"[0] + name for c, name in zip(factors, names, strict=True) if c
    ]
    return "".join(terms).removeprefix("+") or "0"
