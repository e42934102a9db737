import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on small matrices, more threads only spin

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
