"""Published examples, each credited to its source."""

from ._catalogue import describe, load, names

__all__ = ["describe", "load", "names"]
