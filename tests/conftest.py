import gc
import os

import pytest

os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OMP_NUM_THREADS", "1")  # the workers fill the cores already
os.environ.setdefault("SYMPY_CACHE_SIZE", "30000")  # which saves a tenth of the time, for some memory
gc.set_threshold(50_000)  # sympy makes millions of small objects, and few of them are garbage


def pytest_collection_finish():
    gc.freeze()  # what is loaded by now stays, so no collection need look at it again


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
