"""From the words of a request to particles, by the tables of the theories at hand."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from caravel_framework.errors import InputError
from caravel_framework.kinematics.process import Particle, Species
from caravel_framework.notation.request import ParticleWord, Request
from caravel_framework.notation.text import quoted, suggestion


class UnknownParticleError(InputError):
    """No table has the field `word`, given as it was written; a theory that is not installed may have it."""

    def __init__(self, message: str, word: str = "") -> None:
        super().__init__(message)
        self.word = word


def resolve_particles(
    request: Request, tables: Mapping[str, Sequence[Species]]
) -> tuple[tuple[Particle, ...], list[str]]:
    """The particles of `request`, and the names of the tables that hold all of them.

    A field is a species' name or symbol, and a state its name or suffix. Letter case counts only where it tells two
    readings apart.
    """
    words = request.particles
    every_species = [species for table in tables.values() for species in table]
    for word in words:
        if not _fitting(word, every_species):
            raise _unreadable(word, every_species)
    readings = {
        name: [_fitting(word, table) for word in words]
        for name, table in tables.items()
        if all(_fitting(word, table) for word in words)
    }
    if not readings:
        raise _unmixable(words, tables)
    exactness = {
        name: sum(_spelled(word, fits[0]) for word, fits in zip(words, reading, strict=True))
        for name, reading in readings.items()
    }
    names = [name for name in readings if exactness[name] == max(exactness.values())]
    if exactness[names[0]] < len(words):
        _refuse_doubtful_case(words, tables)
    particles = []
    for place, word in enumerate(words):
        meanings = {_particle(word, species) for name in names for species in readings[name][place]}
        if len(meanings) > 1:
            choices = " or ".join(sorted(map(str, meanings)))
            raise InputError(f"{_label(word)} is ambiguous: it may be {choices} of {', '.join(names)}")
        particles.append(meanings.pop())
    return tuple(particles), names


def _spelled(word: ParticleWord, species: Species) -> bool:
    return word.field in (species.name, species.symbol)


def _named(word: ParticleWord, species: Species) -> bool:
    return word.field.lower() in (species.name.lower(), species.symbol.lower())


def _suffix(word: ParticleWord, species: Species) -> str | None:
    """The short form of the word's state, if `species` has that state."""
    if word.state in species.states:
        return species.states[word.state]
    suffixes = {suffix for name, suffix in species.states.items() if word.state.lower() in (name.lower(), suffix)}
    return suffixes.pop() if len(suffixes) == 1 else None


def _fitting(word: ParticleWord, table: Sequence[Species]) -> list[Species]:
    """The species that `word` may be: those spelled as written if any fit, or else those in another case."""
    fits = [species for species in table if _named(word, species) and _suffix(word, species) is not None]
    return [species for species in fits if _spelled(word, species)] or fits


def _particle(word: ParticleWord, species: Species) -> Particle:
    suffix = _suffix(word, species) or ""
    # A fermion's first sign is half a unit.
    twice_helicity = 2 * len(suffix) - species.spin % 2 if suffix else 0
    return Particle(species.symbol, word.index, -twice_helicity if suffix.startswith("-") else twice_helicity)


def _refuse_doubtful_case(words: Sequence[ParticleWord], tables: Mapping[str, Sequence[Species]]) -> None:
    """Refuse to change case when one table has every field as written, and only wants other states.

    People mark the helicity of any spin with a lone sign, so that is too little to overrule the spelling. Two or more
    signs are deliberate.
    """
    for table in tables.values():
        if all(any(_spelled(word, species) for species in table) for word in words):
            for word in words:
                if not _fitting(word, table) and not word.state.startswith(("++", "--")):
                    raise _misfit(word, [species for other in tables.values() for species in other])


def _is_short(word: ParticleWord) -> bool:
    return not word.state.strip("+-")


def _label(word: ParticleWord) -> str:
    return f"particle {word.index} ({quoted(word.field + word.state if _is_short(word) else word.field)})"


def _misfit(word: ParticleWord, every_species: Sequence[Species]) -> InputError:
    named = sorted((s for s in every_species if _named(word, s)), key=lambda species: not _spelled(word, species))
    offers = dict.fromkeys(
        f"{species.name} takes "
        + " or ".join(species.symbol + suffix if _is_short(word) else name for name, suffix in species.states.items())
        for species in named
    )
    fault = f"the state {quoted(word.state)} does not fit its field" if word.state else "its helicity is missing"
    return InputError(f"{_label(word)}: {fault}; {'; '.join(offers)}")


def _unreadable(word: ParticleWord, every_species: Sequence[Species]) -> InputError:
    named = [species for species in every_species if _named(word, species)]
    # A symbol in another case with a foreign state is more likely the particle of another theory than a slip.
    if any(_spelled(word, species) or word.field.lower() != species.symbol.lower() for species in named):
        return _misfit(word, every_species)
    if named:
        hint = "; the nearest is " + " or ".join(named[0].symbol + suffix for suffix in named[0].states.values())
    else:
        hint = suggestion(word.field, (name for species in every_species for name in (species.name, species.symbol)))
    return UnknownParticleError(f"unknown {_label(word)}{hint}", word.field)


def _unmixable(words: Sequence[ParticleWord], tables: Mapping[str, Sequence[Species]]) -> InputError:
    homes = {word: [name for name, table in tables.items() if _fitting(word, table)] for word in words}
    clash = next(
        (pair for pair in combinations(words, 2) if not set(homes[pair[0]]) & set(homes[pair[1]])), tuple(words)
    )
    listed = " and ".join(f"{_label(word)} of {' or '.join(homes[word])}" for word in clash)
    return InputError(f"{listed} do not mix: no theory holds them together")
