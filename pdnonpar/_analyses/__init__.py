"""One method a file, each with its result class."""
