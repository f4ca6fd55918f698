"""Building prototypes such as "(gradient AND shadow) OR colour": parsed, never evaluated as code."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable

import numpy as np

from ...i18n import tr
from ..errors import InputError

# Alternatives, each a set of features that must all agree.
Prototypes = tuple[tuple[str, ...], ...]
MAX_WORDS = 200


def _simplest(alternatives: Iterable[tuple[str, ...]]) -> Prototypes:
    """Drops an alternative that requires all the features of another, which keeps the list short for any input."""
    unique = {frozenset(names): tuple(dict.fromkeys(names)) for names in alternatives}
    return tuple(names for required, names in unique.items() if not any(other < required for other in unique))


def parse(text: str, known: Collection[str]) -> Prototypes:
    """The prototypes in a text that uses the feature names `known`. AND has precedence over OR."""
    words = re.findall(r"\w+|\S", text.lower())[::-1]

    def parse_error(problem: str) -> InputError:
        return InputError(
            tr(
                'The prototypes "{text}" cannot be read: {problem}. Join these with AND, OR and brackets: {known}.'
            ).format(text=text[:80], problem=problem, known=", ".join(known))
        )

    def take(word: str) -> bool:
        return bool(words and words[-1] == word and words.pop())

    def parse_or() -> Prototypes:
        alternatives = parse_and()
        while take("or"):
            alternatives = _simplest(alternatives + parse_and())
        return alternatives

    def parse_and() -> Prototypes:
        alternatives = parse_term()
        while take("and"):
            others = parse_term()
            alternatives = _simplest(first + second for first in alternatives for second in others)
        return alternatives

    def parse_term() -> Prototypes:
        if take("("):
            inner = parse_or()
            if not take(")"):
                raise parse_error(tr("a bracket is not closed"))
            return inner
        if not words:
            raise parse_error(tr("a feature is missing at the end"))
        name = words.pop().replace("color", "colour")
        if name not in known:
            raise parse_error(tr('"{word}" is not a feature').format(word=name))
        return ((name,),)

    if len(words) > MAX_WORDS:
        raise parse_error(tr("they are too long"))
    result = parse_or()
    if words:
        raise parse_error(tr('"{word}" is out of place').format(word=words[-1]))
    return result


def to_text(prototypes: Prototypes) -> str:
    """The inverse of `parse`."""
    parts = [" AND ".join(names) for names in prototypes]
    return " OR ".join(f"({part})" if " " in part and len(parts) > 1 else part for part in parts)


def features_in(prototypes: Prototypes) -> list[str]:
    """The feature names, each once, in order of appearance."""
    return list(dict.fromkeys(name for names in prototypes for name in names))


def restricted(prototypes: Prototypes, available: Collection[str]) -> Prototypes:
    """The prototypes with only the `available` features."""
    kept = (tuple(name for name in names if name in available) for names in prototypes)
    return _simplest(names for names in kept if names)


def combine(prototypes: Prototypes, energy_of: Callable[[str], np.ndarray]) -> np.ndarray:
    """(rectangles,) energies, from those of each feature. AND is their maximum and OR their minimum (eq. 11)."""
    energies = {name: energy_of(name) for name in features_in(prototypes)}
    return np.min([np.max([energies[name] for name in names], axis=0) for names in prototypes], axis=0)
