"""Published examples, each credited to its source.

`names` lists them, `load` gives one as a frame, and `describe` says what it holds.
"""

from ._catalogue import describe, load, names

__all__ = ["describe", "load", "names"]
