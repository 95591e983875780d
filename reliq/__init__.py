"""Symbolic system reliability and reliability equivalence factors.

>>> import reliq as rq
>>> rq.mref(rq.Exponential("lambda"), rq.Reduce(), rq.Hot()).expr
2/3
"""

import lazy_loader

from reliq import migration as migration
from reliq._version import __version__ as __version__

# The names are listed in __init__.pyi. Each loads on first use, so `reliq --help` never imports sympy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
