"""Values that are not numbers: words, models, and lists of those. Each has a code, so that arrays can hold it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from flowsheet.arrays import Ints


def label_of(item: Any) -> str:
    if isinstance(item, tuple):
        return f"[{', '.join(map(label_of, item))}]"
    return item if isinstance(item, str) else item.name


class Objects:
    def __init__(self) -> None:
        self.items: list[Any] = []
        self._codes: dict[Hashable, int] = {}
        self._sets: dict[int, IndexSet] = {}

    def code(self, item: Hashable) -> int:
        if item not in self._codes:
            self._codes[item] = len(self.items)
            self.items.append(item)
        return self._codes[item]

    def index_set(self, code: int) -> IndexSet | None:
        """The object as something to loop over and to index by, if it is that."""
        item = self.items[code]
        members = item if isinstance(item, tuple) else getattr(item, "labels", None)
        if members is not None and code not in self._sets:
            self._sets[code] = IndexSet(members, self)
        return self._sets.get(code)


class IndexSet:
    def __init__(self, items: tuple[Hashable, ...], objects: Objects) -> None:
        self.labels = [label_of(item) for item in items]
        self.codes = np.array([objects.code(item) for item in items], np.intp)
        self.position = {label: k for k, label in enumerate(self.labels)}
        self._objects = objects
        self._by_code = np.zeros(0, np.intp)

    def positions_of(self, codes: Ints) -> Ints:
        """Where each object's label stands, or -1."""
        if new := self._objects.items[len(self._by_code) :]:
            self._by_code = np.r_[self._by_code, [self.position.get(label_of(item), -1) for item in new]]
        return self._by_code[codes]
