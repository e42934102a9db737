"""A store of exact laws and resamples, bounded in bytes, that forgets the least recently used."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator

from pdnonpar._engine import Array

MAX_BYTES = 128 * 2**20
_ENTRY_BYTES = 4096  # charged for the key, so that many tiny laws are bounded too

_store: OrderedDict[Hashable, tuple[tuple[Array, ...], int]] = OrderedDict()
_lock = threading.Lock()
_bytes = 0


def _recall(key: Hashable) -> tuple[Array, ...] | None:
    with _lock:
        if key not in _store:
            return None
        _store.move_to_end(key)
        return _store[key][0]


def cached(key: Hashable, compute: Callable[[], tuple[Array, ...]]) -> tuple[Array, ...]:
    """The arrays stored under ``key``, computed if need be. They are read-only."""
    global _bytes
    if (arrays := _recall(key)) is not None:
        return arrays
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


def replayed(
    key: Hashable, stream: Callable[[], Iterator[Array]], at_once: bool
) -> Iterator[Array]:
    """The arrays of a stream, which is stored as it passes unless it is too long.

    Fresh memory slows a quick stream by a fifth, so unless ``at_once`` it must be asked for twice.
    """
    if (arrays := _recall(key)) is not None:
        yield from arrays
        return
    if not at_once and _recall(("seen", key)) is None:
        cached(("seen", key), tuple)
        yield from stream()
        return
    kept, size = [], 0
    for array in stream():
        size += array.nbytes
        kept.append(array)
        if size > MAX_BYTES // 2:
            kept.clear()
        yield array
    if kept:
        cached(key, lambda: tuple(kept))


def _key_bytes(key: Hashable) -> int:
    if isinstance(key, tuple):
        return sum(map(_key_bytes, key))
    return 40 + (len(key) if isinstance(key, bytes) else 0)


def clear() -> None:
    global _bytes
    with _lock:
        _store.clear()
        _bytes = 0
