"""Comparisons shared by the tests."""

import os
import re
import shutil
import subprocess

import mpmath
import numpy as np
import pytest
import sympy as sp

from reliq.numeric.precise.evaluate import evaluate

TRIALS = int(os.environ.get("RELIQ_TRIALS", 1))
"""How many times as many random cases to draw."""


def close(value, expected, tolerance=1e-12):
    """Relative, however small the numbers are."""
    np.testing.assert_allclose(np.asarray(value, dtype=float), np.asarray(expected, dtype=float), tolerance, 0)


def close_digits(value, expected, digits):
    with mpmath.workdps(digits + 10):
        assert abs(mpmath.mpf(value) / expected - 1) < mpmath.mpf(10) ** -digits


def same(formula, expected):
    """Equal to 25 digits at several exact points, with symbols matched by name."""
    formula, expected = sp.sympify(formula), sp.sympify(expected)
    symbols = formula.free_symbols | expected.free_symbols
    names = sorted({symbol.name for symbol in symbols})
    for shift in (2, 5, 11):
        point = {s: sp.Rational(sp.prime(names.index(s.name) + shift), 3 * shift + 17) for s in symbols}
        got, wanted = (expr.xreplace(point).evalf(40) for expr in (formula, expected))
        assert abs(got - wanted) <= 1e-25 * abs(wanted), (formula, expected)


def agrees_with_simulation(model, size=40_000, seed=1):
    """The empirical reliability is within five standard errors at several times."""
    numbers = model.numeric()
    lives = numbers.rvs(size, random_state=seed)
    finite = lives[(lives > 0) & (lives < np.inf)]
    for time in np.quantile(finite, [0.03, 0.3, 0.6, 0.95]) if len(finite) else [1.0]:
        expected = numbers.sf(time)
        assert abs(np.mean(lives > time) - expected) <= 5 * np.sqrt(expected * (1 - expected) / size) + 1 / size


def value(formula, point=None, digits=25):
    """A formula at a point, by name. Sums of known size are written out."""
    return evaluate(formula, point or {}, digits=digits)


needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def compiled(path):
    """Runs pdflatex twice, and returns the log, which must show nothing in the margin and no lost reference."""
    for _ in range(2):
        command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", path.name]
        run = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, errors="replace")
        assert run.returncode == 0, run.stdout[-1500:]
    log = path.with_suffix(".log").read_text(errors="replace")
    faults = re.findall(
        r"^(?:Overfull \\[hv]box|Missing character|LaTeX Warning: (?:Ref|Label `|Float too)).*", log, re.M
    )
    assert not faults, faults
    return log


def subclasses(kind):
    return [x for child in kind.__subclasses__() for x in (child, *subclasses(child))]
