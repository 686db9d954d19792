"""A bounded queue between the control loop and the broker."""

from collections import deque
from contextlib import suppress
from typing import Generic, TypeVar

ItemT = TypeVar("ItemT")


class Outbox(Generic[ItemT]):
    """A queue that drops its oldest item when it is full.

    It takes no lock, so `put` never waits.
    """

    def __init__(self, capacity: int) -> None:
        self.dropped = 0
        self._capacity = capacity
        self._waiting: deque[ItemT] = deque()
        self._unconfirmed: list[ItemT] = []

    def __len__(self) -> int:
        return len(self._waiting) + len(self._unconfirmed)

    def put(self, item: ItemT) -> None:
        """Appends an item."""
        self._waiting.append(item)
        if len(self._waiting) > self._capacity:
            with suppress(IndexError):  # the sender may just have taken them all
                self._waiting.popleft()
                self.dropped += 1

    def batch(self, most: int) -> list[ItemT]:
        """Returns up to `most` of the oldest items. They are returned again until `confirm`."""
        with suppress(IndexError):
            while len(self._unconfirmed) < most:
                self._unconfirmed.append(self._waiting.popleft())
        return self._unconfirmed

    def confirm(self) -> None:
        """Removes the last batch, which has been delivered."""
        self._unconfirmed = []

    def discard_all(self) -> None:
        """Empties the queue, and counts its items as dropped."""
        self.dropped += len(self)
        self._waiting.clear()
        self._unconfirmed = []
