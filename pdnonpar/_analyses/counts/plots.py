"""The figure of a table of counts."""

import pandas as pd

from pdnonpar._output.figures.categories import displayed
from pdnonpar._output.figures.plots import shares
from pdnonpar._output.figures.style import Axes

from .analysis import Association


def plot_shares(found: Association, ax: Axes | None) -> Axes:
    """Unused categories keep their places, so that the others keep their colours."""
    data = found.data
    scale = data.scale if len(data.scale) <= 12 else found.counts.columns
    # Whole numbers that lie this close together are the points of a rating scale.
    if scale.dtype.kind in "iuf" and (scale % 1 == 0).all() and scale.max() - scale.min() <= 10:
        points = pd.RangeIndex(int(scale.min()), int(scale.max()) + 1, name=scale.name)
        scale = points if scale.is_monotonic_increasing and len(scale) > 2 else scale
    note = f"summed over {data.block.display}" if data.blocked else ""
    counts = found.counts.reindex(columns=scale, fill_value=0)
    counts.index, counts.columns = (displayed(axis, data.display_names) for axis in counts.axes)
    return shares(counts, data.response.declared, note, ax)
