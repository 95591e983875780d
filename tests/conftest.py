import gc
import os

import pytest

os.environ["MPLBACKEND"] = "Agg"
gc.set_threshold(50_000)  # sympy makes millions of small objects, and few of them are garbage


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
