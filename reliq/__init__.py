"""Symbolic system reliability and reliability equivalence factors.

>>> import reliq as rq
>>> rq.mref(rq.Exponential("lambda"), rq.Reduce(), rq.Hot()).expr
2/3
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from reliq._version import __version__ as __version__

if TYPE_CHECKING:
    from reliq._api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # Importing sympy takes a third of a second, which `reliq --help` should not pay.
    if name.startswith("_") and name != "__all__":
        raise AttributeError(f"module 'reliq' has no attribute {name!r}")
    if name == "plot":
        return import_module("reliq.plot")
    api = import_module("reliq._api")
    globals().update({public: getattr(api, public) for public in api.__all__}, __all__=api.__all__)
    if name not in globals():
        raise AttributeError(f"module 'reliq' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    return [*import_module("reliq._api").__all__, "__version__"]
