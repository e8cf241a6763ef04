"""Values that are not numbers: words, models, fluids, and lists of those. Each has a code, so that arrays can hold it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from flowsheet.arrays import Ints


class IndexSet(NamedTuple):
    """A list of objects to loop over or to index an array by."""

    labels: tuple[str, ...]
    codes: Ints


class Objects:
    """`items` holds the objects by code, and `words` holds what each is called."""

    def __init__(self) -> None:
        self.items: list[Any] = []
        self.words: list[str] = []
        self._codes: dict[Hashable, int] = {}
        self._sets: dict[int, IndexSet] = {}
        self._positions: dict[tuple[str, ...], Ints] = {}

    def code(self, item: Hashable) -> int:
        if item not in self._codes:
            self._codes[item] = len(self.items)
            self.items.append(item)
            self.words.append(_word_for(item))
        return self._codes[item]

    def index_set(self, code: int) -> IndexSet | None:
        """The elements of a list, or the components of a fluid. Any other object has none."""
        item = self.items[code]
        members = item if isinstance(item, tuple) else getattr(item, "labels", None)
        if members is not None and code not in self._sets:
            codes = [self.code(member) for member in members]
            self._sets[code] = IndexSet(tuple(self.words[k] for k in codes), np.array(codes, np.intp))
        return self._sets.get(code)

    def positions_of(self, codes: Ints, labels: tuple[str, ...]) -> Ints:
        """Where each object's name stands among the labels, or -1."""
        known = self._positions.get(labels, codes[:0])
        if new := self.words[len(known) :]:
            position = {label: k for k, label in enumerate(labels)}
            known = self._positions[labels] = np.r_[known, [position.get(word, -1) for word in new]]
        return known[codes]


def _word_for(item: Any) -> str:
    if isinstance(item, tuple):
        return f"[{', '.join(map(_word_for, item))}]"
    return item if isinstance(item, str) else item.name
