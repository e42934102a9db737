"""The Cochran-Mantel-Haenszel tests, for a categorical response."""
