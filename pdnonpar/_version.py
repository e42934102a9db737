"""The version, which the methods section of a report states."""

__version__ = "1.0.0"
