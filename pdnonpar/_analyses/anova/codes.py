"""Two ways to reduce an array, which the strata and the means share."""

import numpy as np

from pdnonpar._engine import Array


def one_of_each(values: Array, codes: Array) -> Array:
    """For each code, one of the values that go with it. Usually they are all the same."""
    found = np.empty(codes.max() + 1, dtype=values.dtype)
    found[codes] = values
    return found


def fingerprint_weights(n_columns: int) -> Array:
    """Weights that turn a row into one number, which two rows share only if they are equal.

    No combination of sin 1, sin 2, ... with rational weights is zero, so the fractions in a
    design's rows cannot cancel. Random weights would do as well, but would need a seed.
    """
    return np.sin(np.arange(1, n_columns + 1))
