"""Building prototypes such as "(gradient AND shadow) OR colour": parsed, never evaluated as code."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable

import numpy as np

from ...i18n import tr
from ..errors import InputError

# Alternatives, each a set of features that must all agree.
Prototypes = tuple[tuple[str, ...], ...]
MOST_WORDS = 200


def _simplest(alternatives: Iterable[tuple[str, ...]]) -> Prototypes:
    """Drops an alternative that asks for more than another does, which keeps the list short for any input."""
    unique = {frozenset(names): tuple(dict.fromkeys(names)) for names in alternatives}
    return tuple(names for asked, names in unique.items() if not any(other < asked for other in unique))


def parse(text: str, known: Collection[str]) -> Prototypes:
    """AND binds more tightly than OR."""
    words = re.findall(r"\w+|\S", text.lower())[::-1]

    def refuse(problem: str) -> InputError:
        return InputError(
            tr(
                'The prototypes "{text}" cannot be read: {problem}. Join these with AND, OR and brackets: {known}.'
            ).format(text=text[:80], problem=problem, known=", ".join(known))
        )

    def take(word: str) -> bool:
        return bool(words and words[-1] == word and words.pop())

    def either() -> Prototypes:
        alternatives = both()
        while take("or"):
            alternatives = _simplest(alternatives + both())
        return alternatives

    def both() -> Prototypes:
        alternatives = one()
        while take("and"):
            others = one()
            alternatives = _simplest(first + second for first in alternatives for second in others)
        return alternatives

    def one() -> Prototypes:
        if take("("):
            inner = either()
            if not take(")"):
                raise refuse(tr("a bracket is not closed"))
            return inner
        if not words:
            raise refuse(tr("a feature is missing at the end"))
        name = words.pop().replace("color", "colour")
        if name not in known:
            raise refuse(tr('"{word}" is not a feature').format(word=name))
        return ((name,),)

    if len(words) > MOST_WORDS:
        raise refuse(tr("they are too long"))
    result = either()
    if words:
        raise refuse(tr('"{word}" is out of place').format(word=words[-1]))
    return result


def to_text(prototypes: Prototypes) -> str:
    parts = [" AND ".join(names) for names in prototypes]
    return " OR ".join(f"({part})" if " " in part and len(parts) > 1 else part for part in parts)


def features_in(prototypes: Prototypes) -> list[str]:
    return list(dict.fromkeys(name for names in prototypes for name in names))


def restricted(prototypes: Prototypes, available: Collection[str]) -> Prototypes:
    """The same without the features that an image cannot support."""
    kept = (tuple(name for name in names if name in available) for names in prototypes)
    return _simplest(names for names in kept if names)


def combine(prototypes: Prototypes, energy_of: Callable[[str], np.ndarray]) -> np.ndarray:
    """AND is the maximum of energies and OR their minimum (eq. 11)."""
    energies = {name: energy_of(name) for name in features_in(prototypes)}
    return np.min([np.max([energies[name] for name in names], axis=0) for names in prototypes], axis=0)
