"""The shuffle algebra of words, which iterated integrals obey: G(u; z) G(v; z) = sum of G(w; z) over w in u ш v.

A word is a tuple of letters. An alphabet is a sequence of distinct letters, listed from the smallest to the largest.
With 0 listed first, no Lyndon word but (0,) ends in a zero.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeVar

from caravel_framework import InputError

Letter = TypeVar("Letter", bound=Hashable)
_Ranks = tuple[int, ...]


def shuffle(*words: Sequence[Letter]) -> dict[tuple[Letter, ...], int]:
    """The shuffle product as {word: multiplicity}: all interleavings that keep the order within each factor."""
    product: Counter[tuple[Letter, ...]] = Counter({(): 1})
    for factor in words:
        previous, product = product, Counter()
        for word, multiplicity in previous.items():
            for merged, count in _shuffle_pair(word, tuple(factor)).items():
                product[merged] += multiplicity * count
    return dict(product)


def lyndon_words(alphabet: Sequence[Letter], max_weight: int) -> list[tuple[Letter, ...]]:
    """The words of up to `max_weight` letters that precede all their proper suffixes, by weight, then in order."""
    _ranks((), alphabet)
    if max_weight < 0:
        raise InputError(f"the weight must not be negative, got {max_weight}")
    # Every longer Lyndon word is a concatenation uv of Lyndon words with u < v.
    by_weight: dict[int, list[_Ranks]] = {1: [(rank,) for rank in range(len(alphabet))]}
    for weight in range(2, max_weight + 1):
        by_weight[weight] = sorted(
            {u + v for left in range(1, weight) for u in by_weight[left] for v in by_weight[weight - left] if u < v}
        )
    return [_spell(word, alphabet) for weight in range(1, max_weight + 1) for word in by_weight[weight]]


def lyndon_polynomial(
    word: Sequence[Letter], alphabet: Sequence[Letter]
) -> dict[tuple[tuple[Letter, ...], ...], Fraction]:
    """The word as a shuffle polynomial in Lyndon words, {(l1, ..., lk): c}: G(word) = sum of c G(l1) ... G(lk).

    The factors of a monomial are in non-increasing order, with repetitions, so that the result is unique.
    """
    return {
        tuple(_spell(factor, alphabet) for factor in monomial): coefficient
        for monomial, coefficient in _lyndon_terms(_ranks(word, alphabet))
    }


@lru_cache(maxsize=4096)
def _lyndon_terms(word: _Ranks) -> tuple[tuple[tuple[_Ranks, ...], Fraction], ...]:
    """Triangular elimination: the shuffle of a word's Lyndon factors holds that word and only smaller ones."""
    terms = []
    remainder = {word: Fraction(1)}
    while remainder:
        largest = max(remainder)
        factors = _lyndon_factors(largest)
        product = shuffle(*factors)
        coefficient = remainder[largest] / product[largest]
        terms.append((factors, coefficient))
        for other, multiplicity in product.items():
            remainder[other] = remainder.get(other, 0) - coefficient * multiplicity
            if not remainder[other]:
                del remainder[other]
    return tuple(terms)


def _lyndon_factors(word: _Ranks) -> tuple[_Ranks, ...]:
    """The non-increasing Lyndon words that concatenate to the word. The last one is its smallest suffix."""
    if not word:
        return ()
    last = min(word[start:] for start in range(len(word)))
    return (*_lyndon_factors(word[: -len(last)]), last)


def _shuffle_pair(u: tuple[Letter, ...], v: tuple[Letter, ...]) -> Counter[tuple[Letter, ...]]:
    """row[j] holds u[:i] ш v[:j], built up by the recursion on the last letter."""
    row = [Counter({v[:j]: 1}) for j in range(len(v) + 1)]
    for letter in u:
        for j, above in enumerate(row):
            row[j] = Counter({(*word, letter): count for word, count in above.items()})
            if j:
                row[j].update({(*word, v[j - 1]): count for word, count in row[j - 1].items()})
    return row[-1]


def _ranks(word: Sequence[Any], alphabet: Sequence[Any]) -> _Ranks:
    rank = {letter: position for position, letter in enumerate(alphabet)}
    if len(rank) != len(alphabet):
        raise InputError(f"the alphabet {tuple(alphabet)} repeats a letter")
    for letter in word:
        if letter not in rank:
            raise InputError(f"the letter {letter} is not in the alphabet {tuple(alphabet)}")
    return tuple(rank[letter] for letter in word)


def _spell(word: _Ranks, alphabet: Sequence[Letter]) -> tuple[Letter, ...]:
    return tuple(alphabet[rank] for rank in word)
