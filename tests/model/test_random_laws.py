"""Random laws, typed as density, hazard and reliability, against an oracle that is written in mpmath alone."""

import random
from itertools import pairwise

import mpmath as mp
import pytest
import sympy as sp
from checks import TRIALS, close

import reliq as rq
from reliq import t

pytestmark = pytest.mark.filterwarnings("error::reliq.AccuracyWarning")
Q = sp.Rational
x = sp.Symbol("x", positive=True)
ONCE_WRONG = (105, 679)


def growth(draw, is_last):
    """A piece of cumulative hazard, in the time x since the piece began."""
    a, power = Q(draw.randint(2, 12), 10), Q(draw.choice([4, 7, 10, 15, 20, 30]), 10)
    forms = [a * x**power, a * x + x**2 / 4, (a + 2) * sp.log(1 + x**power) / power, a * (sp.exp(x) - 1)]
    return draw.choice(forms + [sp.S.Zero] * (not is_last))


class Oracle:
    """A law in pieces, in its own unit of time. A piece takes the time since its start, so that none is lost."""

    def __init__(self, draw):
        count = draw.randint(1, 3)
        self.starts = [Q(0), *sorted(Q(n, 4) for n in draw.sample(range(1, 9), count - 1))]
        self.growths = [growth(draw, n == count - 1) for n in range(count)]
        self.hazards = [self.growths[0]]
        for (start, end), piece in zip(pairwise(self.starts), self.growths[1:], strict=True):
            self.hazards.append(self.hazards[-1].subs(x, end - start) + piece)
        self._functions = [sp.lambdify(x, [h, h.diff(x)], "mpmath") for h in self.hazards]
        self.corners = [mp.mpf(float(start)) for start in self.starts]

    def typed(self, kind, unit):
        forms = {
            "reliability": lambda h: sp.exp(-h),
            "hazard": lambda h: h.diff(x) / unit,
            "density": lambda h: h.diff(x) * sp.exp(-h) / unit,
        }
        tests = [t < start * unit for start in self.starts[1:]] + [True]
        values = [forms[kind](h).xreplace({x: t / unit - s}) for h, s in zip(self.hazards, self.starts, strict=True)]
        return getattr(rq, f"from_{kind}")(sp.Piecewise(*zip(values, tests, strict=True)))

    def _at(self, time, offset):
        piece = max(n for n, corner in enumerate(self.corners) if corner <= time)
        return self._functions[piece](max(time - self.corners[piece] + offset, mp.mpf(10) ** -300))

    def works(self, time):
        hazard = self._at(max(time, 0), 0)[0]
        return mp.exp(-hazard) if hazard < 1e6 else mp.mpf(0)

    def expected(self, function, end, cuts=()):
        """E[function(T); T < end]."""

        def integrand(start, root):
            hazard, rate = self._at(start, root**5)
            return rate * mp.exp(-hazard) * 5 * root**4 * function(start + root**5)

        edges = sorted({0, end, *[cut for cut in (*self.corners, *cuts) if 0 < cut < end]})
        return sum(mp.quad(lambda r, a=a: integrand(a, r), [0, mp.root(b - a, 5)]) for a, b in pairwise(edges))

    def mean(self):
        last = self.corners[-1]
        far = mp.quad(lambda v: self.works(last + mp.exp(v)) * mp.exp(v), [-50, -10, -2, 0, 1, 2, 4, 8, 16, 40])
        return far + (mp.quad(self.works, self.corners) if last else 0)

    def with_spare(self, time, serves):
        """``serves(u, s)`` is the chance that a spare that is called for at u gives service s."""
        cuts = [time - corner for corner in self.corners]
        return self.works(time) + self.expected(lambda u: serves(u, time - u), time, cuts)


def spares(law, unit, time):
    """Each improvement, and R(time) under it."""
    works, fading = law.works(time), rq.Exponential(Q(3, 10) / unit)

    def standby(weight):
        return lambda: law.with_spare(time, lambda u, s: weight(u, s) * law.works(s))

    return [
        (rq.Hot(), lambda: works * (2 - works)),
        (rq.MinimalRepair(), lambda: works * (1 - mp.log(works))),
        (rq.Cold(), standby(lambda u, s: 1)),
        (rq.Cold(switch=rq.Switch(probability=0.75)), standby(lambda u, s: 0.75)),
        (rq.Cold(switch=rq.Switch(waiting=fading)), standby(lambda u, s: mp.exp(-3 * u / 10))),
        (rq.Cold(switch=rq.Switch(in_service=fading)), standby(lambda u, s: mp.exp(-3 * s / 10))),
        (rq.Warm(dormant=fading), standby(lambda u, s: mp.exp(-3 * u / 10))),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("seed", sorted({*range(4 * TRIALS), *ONCE_WRONG}))
def test_a_law_is_the_same_however_it_is_typed(seed):
    draw = random.Random(seed)
    law, unit = Oracle(draw), Q(10) ** draw.choice([-9, -3, 0, 0, 4, 9])
    times = [draw.uniform(0.01, 2), draw.uniform(2, 4)]
    with mp.workdps(20):
        improvement, improved = spares(law, unit, mp.mpf(times[1]))[seed % 7]
        works, mean, improved = [law.works(mp.mpf(time)) for time in times], law.mean(), improved()
    for kind in ("reliability", "hazard", "density"):
        life, scaled = law.typed(kind, unit), [time * float(unit) for time in times]
        numbers = life.numeric()
        close(numbers.sf(scaled), works, 1e-11)
        close(numbers.mean(), mean * float(unit), 1e-10)
        close(numbers.isf(float(works[1])), scaled[1], 1e-10)
        close(life.improve(improvement).numeric().sf(scaled[1]), improved, 1e-11)
