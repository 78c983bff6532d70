"""Graphs whose vertices stand for trees, with canonical forms and isomorphisms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations, groupby, permutations, product

from caravel_framework.graphs.momenta import Momentum, negated, total

Vertices = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Graph:
    """Each vertex lists its ends. Ends 0 .. legs - 1 are external; edge e joins the ends legs + 2e and legs + 2e + 1.

    `momenta[end]` flows out of the vertex of that end. In an ordered graph each vertex is in cyclic order.
    """

    legs: int
    ordered: bool
    vertices: Vertices
    momenta: tuple[Momentum, ...]

    @property
    def edges(self) -> int:
        return (len(self.momenta) - self.legs) // 2

    @property
    def loops(self) -> int:
        return self.edges - len(self.vertices) + 1

    @property
    def edge_momenta(self) -> tuple[Momentum, ...]:
        return self.momenta[self.legs :: 2]

    def opposite(self, end: int) -> int:
        """The other end of an edge; an external end is its own."""
        return end if end < self.legs else self.legs + ((end - self.legs) ^ 1)

    def faces(self) -> list[int]:
        """For each end of an ordered graph, the face between it and the next end of its vertex.

        Face i < legs lies between the external legs i and i + 1; the faces inside the loops follow.
        """
        following = {a: b for vertex in self.vertices for a, b in zip(vertex, (*vertex[1:], vertex[0]), strict=True)}
        face, count = [-1] * len(self.momenta), 0
        for end in range(len(face)):
            if face[end] < 0:
                while face[end] < 0:
                    face[end] = count
                    if following[end] >= self.legs:
                        end = self.opposite(following[end])
                count += 1
        return face

    def splits(self) -> Iterator[tuple[int, tuple[int, ...]]]:
        """Each way to pull a vertex apart along a new edge: the vertex, and the ends that leave it."""
        for index, (_, *ends) in enumerate(self.vertices):
            for size in range(2, len(ends)):
                if self.ordered:
                    yield from ((index, tuple(ends[k : k + size])) for k in range(len(ends) - size + 1))
                else:
                    yield from ((index, part) for part in combinations(ends, size))

    def opened(self, index: int, part: tuple[int, ...]) -> "Graph":
        """The graph with the ends `part` of a vertex moved to a new vertex. Old ends keep their numbers."""
        near, flow = len(self.momenta), total(self.momenta[end] for end in part)
        rest = tuple(near if end == part[0] else end for end in self.vertices[index] if end not in part[1:])
        vertices = (*self.vertices[:index], rest, *self.vertices[index + 1 :], (near + 1, *part))
        return Graph(self.legs, self.ordered, vertices, (*self.momenta, flow, negated(flow)))

    def canonical(self) -> tuple[Vertices, list[list[int]]]:
        """The canonical vertices, and every isomorphism to them: the list of old ends in their new order."""
        best: Vertices | None = None
        isomorphisms: list[list[int]] = []
        for vertices, ends in self._planar_labelling() if self.ordered else self._labellings():
            number = {end: k for k, end in enumerate(ends)}
            arrange = tuple if self.ordered else sorted
            form = tuple(tuple(arrange([number[end] for end in vertex])) for vertex in vertices)
            if best is None or form < best:
                best, isomorphisms = form, []
            if form == best:
                isomorphisms.append(ends)
        assert best is not None
        return best, isomorphisms

    def relabelled(self, vertices: Vertices, ends: Sequence[int]) -> "Graph":
        """The image under an isomorphism from `canonical`."""
        return Graph(self.legs, self.ordered, vertices, tuple(self.momenta[end] for end in ends))

    def _planar_labelling(self) -> Iterator[tuple[Sequence[Sequence[int]], list[int]]]:
        """A walk from the first leg meets the vertices and edges of an ordered graph in just one order."""
        home = {end: vertex for vertex in self.vertices for end in vertex}
        ends, entries, seen, vertices = list(range(self.legs)), [0], set(), []
        for entry in entries:
            if home[entry] not in seen:
                seen.add(home[entry])
                start = home[entry].index(entry)
                vertices.append(home[entry][start:] + home[entry][:start])
                for end in vertices[-1]:
                    if end not in ends:
                        ends += [end, self.opposite(end)]
                        entries.append(ends[-1])
        yield vertices, ends

    def _labellings(self) -> Iterator[tuple[Sequence[Sequence[int]], list[int]]]:
        """External legs fix the order of their vertices; the other vertices and parallel edges are tried in all."""
        fixed = sorted((vertex for vertex in self.vertices if min(vertex) < self.legs), key=min)
        for free in permutations(vertex for vertex in self.vertices if min(vertex) >= self.legs):
            vertices = [*fixed, *free]
            place = {end: k for k, vertex in enumerate(vertices) for end in vertex}
            edges = [sorted((end, end + 1), key=place.__getitem__) for end in range(self.legs, len(self.momenta), 2)]

            def joins(edge: list[int], place: dict[int, int] = place) -> tuple[int, int]:
                return place[edge[0]], place[edge[1]]

            bundles = [permutations(bundle) for _, bundle in groupby(sorted(edges, key=joins), joins)]
            for choice in product(*bundles):
                yield vertices, [*range(self.legs), *chain(*chain(*choice))]
