"""A progress bar that appears only when work turns out to be long."""

import importlib.util
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

DELAY_SECONDS = 2.0
Advance = Callable[[float], None]


class _Open(threading.local):
    count = 0


_open = _Open()


def scaled(advance: Advance, amount: float) -> Advance:
    """For a step that is worth this amount, and reports the shares of it that are done."""
    return lambda share: advance(amount * share)


@contextmanager
def progress_bar(label: str, total: float, progress: bool | None) -> Iterator[Advance]:
    """Yield a function that reports work done. ``progress=None`` shows it only to a person."""
    notebook = "ipykernel" in sys.modules
    terminal = getattr(sys.stderr, "isatty", lambda: False)()
    wanted = notebook or terminal if progress is None else progress
    # Even when asked for, a bar within another one waits, or short steps would flicker.
    due = time.monotonic() + (0.0 if progress and not _open.count else DELAY_SECONDS)
    bar: Any = None
    done = 0.0

    def advance(amount: float) -> None:
        nonlocal bar, done
        amount = min(amount, total - done)
        done += amount
        if bar is not None:
            bar.update(min(amount, total - bar.n))
        elif wanted and time.monotonic() >= due:
            if notebook and importlib.util.find_spec("ipywidgets"):
                from tqdm.auto import tqdm
            else:
                from tqdm import tqdm
            layout = "{l_bar}{bar}| {elapsed}<{remaining}"
            bar = tqdm(desc=label, total=total, initial=done, leave=False, bar_format=layout)

    _open.count += 1
    try:
        advance(0.0)
        yield advance
    finally:
        _open.count -= 1
        if bar is not None:
            bar.close()
