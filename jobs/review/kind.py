"""What a result is the result of. A run knows it, and a review's file states it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...engine.buildings.status import ABSENT, DEMOLISHED
from ..findings import REGISTERED

PAIR, CHECK, HISTORY = KINDS = ("pair", "check", "history")
# In the toolbox's results, a field that only this kind has.
TELLING_FIELDS = {PAIR: "e_before", CHECK: "score", HISTORY: "next_image"}


@dataclass(frozen=True)
class Kind:
    name: str = PAIR
    has_register: bool = False  # the result repeats the register's rows, as a check always does

    @property
    def is_check(self) -> bool:
        """A register against one image."""
        return self.name == CHECK

    @property
    def is_history(self) -> bool:
        return self.name == HISTORY

    @property
    def finds_register_errors(self) -> bool:
        """Whether it tells a mistake of the register from a change. That takes two images."""
        return self.has_register and not self.is_check

    @property
    def gone(self) -> str:
        """The status of a footprint that has no building."""
        return DEMOLISHED if self.is_check else ABSENT


def unstated_kind(fields: Sequence[str]) -> Kind:
    """For a layer from the toolbox or from an earlier release, once, as it becomes a review.

    A register may have a telling field of its own, which then comes before ours.
    """
    places = {name.lower(): place for place, name in enumerate(fields)}
    name = max(KINDS, key=lambda kind: places.get(TELLING_FIELDS[kind], -1))
    return Kind(name, name == CHECK or REGISTERED in places)
