"""Sparse tensors of slots, indexed by the states of labelled legs and by an order, and their contraction."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

from caravel_framework.algebra.program import Assembler, Pair

Indices = tuple[int, ...]
Combine = Callable[[int, int], int | None]


class Tensor(NamedTuple):
    """`entries[(states, order)]` is the address of each entry that is not known to vanish."""

    labels: tuple[int, ...]
    entries: dict[tuple[Indices, int], int]


class Merger:
    """Joins the states of several parts. A label that occurs twice is summed over, so its states must be equal."""

    def __init__(self, labels: Sequence[int]) -> None:
        self.labels = tuple(sorted(label for label in labels if labels.count(label) == 1))
        self._kept = [labels.index(label) for label in self.labels]
        self._equal = [(i, j) for i, j in combinations(range(len(labels)), 2) if labels[i] == labels[j]]

    def __call__(self, states: Indices) -> Indices | None:
        for i, j in self._equal:
            if states[i] != states[j]:
                return None
        return tuple([states[k] for k in self._kept])


def contract_all(assembler: Assembler, tensors: list[Tensor], combine: Combine) -> dict[int, int]:
    """The address of each order of a network in which every label with several states is summed."""
    return {order: address for (_, order), address in contracted(assembler, tensors, combine).entries.items()}


def contracted(assembler: Assembler, tensors: list[Tensor], combine: Combine) -> Tensor:
    """Sum over the labels that two tensors share, taking the cheapest pair first."""
    while len(tensors) > 1:
        linked = [(a, b) for a, b in combinations(tensors, 2) if set(a.labels) & set(b.labels)]
        first, second = min(linked or combinations(tensors, 2), key=_effort)
        tensors = [t for t in tensors if t is not first and t is not second]
        tensors.append(_contract(assembler, first, second, combine))
    return tensors[0]


def _effort(pair: tuple[Tensor, Tensor]) -> float:
    first, second = pair
    shared = [k for k, label in enumerate(first.labels) if label in second.labels]
    distinct = {tuple([states[k] for k in shared]) for states, _ in first.entries}
    return len(first.entries) * len(second.entries) / max(len(distinct), 1)


def _contract(assembler: Assembler, first: Tensor, second: Tensor, combine: Combine) -> Tensor:
    shared = [label for label in first.labels if label in second.labels]
    left, right = ([tensor.labels.index(label) for label in shared] for tensor in (first, second))
    merge = Merger(first.labels + second.labels)
    matching = defaultdict(list)
    for (states, order), address in second.entries.items():
        matching[tuple([states[k] for k in right])].append((states, order, address))
    products: dict[tuple[Indices, int], list[Pair]] = defaultdict(list)
    for (states, order), address in first.entries.items():
        for other_states, other_order, other in matching[tuple([states[k] for k in left])]:
            kept, total = merge(states + other_states), combine(order, other_order)
            if kept is not None and total is not None:
                products[kept, total].append((address, other))
    return Tensor(merge.labels, {key: assembler.sum(plus=pairs) for key, pairs in products.items()})
