"""The integral from 0 to t of a formula in t: an expected time or an expected count, from its rate."""

from contextlib import suppress

import sympy as sp

from reliq.symbolic.integrals import closed_forms
from reliq.symbolic.integrals.chains import NoClosedForm, TooManyTerms
from reliq.symbolic.integrals.terms import Terms, expand
from reliq.symbolic.sizes import Counts
from reliq.symbolic.symbols import staying, t
from reliq.symbolic.tidy import substitute


def accumulated(rate: sp.Expr, counts: Counts | None = None) -> sp.Expr:
    with suppress(NoClosedForm, TooManyTerms):
        return closed_forms.written(expand(rate, counts).convolved(Terms.constant(1)))
    u = sp.Dummy(positive=True)
    return sp.Integral(staying(substitute(rate, {t: u})), (u, 0, t))
