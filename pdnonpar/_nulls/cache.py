"""A store of exact laws, bounded in bytes, that forgets the least recently used."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

from .._core import Array

MAX_BYTES = 128 * 2**20
_ENTRY_BYTES = 4096  # charged for the key, so that many tiny laws are bounded too

_store: OrderedDict[Hashable, tuple[tuple[Array, ...], int]] = OrderedDict()
_lock = threading.Lock()
_bytes = 0


def cached(key: Hashable, compute: Callable[[], tuple[Array, ...]]) -> tuple[Array, ...]:
    """The arrays stored under ``key``, computed if need be. They are read-only."""
    global _bytes
    with _lock:
        if key in _store:
            _store.move_to_end(key)
            return _store[key][0]
    arrays = compute()
    for array in arrays:
        array.setflags(write=False)
    size = _ENTRY_BYTES + _key_bytes(key) + sum(array.nbytes for array in arrays)
    with _lock:
        if size <= MAX_BYTES and key not in _store:
            _store[key] = arrays, size
            _bytes += size
            while _bytes > MAX_BYTES:
                _bytes -= _store.popitem(last=False)[1][1]
    return arrays


def _key_bytes(key: Hashable) -> int:
    if isinstance(key, tuple):
        return sum(map(_key_bytes, key))
    return 40 + (len(key) if isinstance(key, bytes) else 0)


def clear() -> None:
    global _bytes
    with _lock:
        _store.clear()
        _bytes = 0
