"""Consecutive systems and warm standby of symbolic size, against the systems of each size."""

import itertools

import pytest
import sympy as sp
from checks import close

import reliq as rq
from reliq.symbolic.sizes import unroll

E, OVER = rq.Exponential, ("i", 1, "n")


@pytest.mark.parametrize(("kind", "circular"), list(itertools.product("FG", [False, True])))
def test_runs(kind, circular):
    fixed, timed = (
        rq.ConsecutiveKOutOfN("k", part, kind=kind, circular=circular, over=OVER) for part in (rq.Fixed(0.3), E(2))
    )
    works, mean = fixed.reliability(), timed.mttf()
    for k, n in itertools.product([1, 2, 3], [1, 2, 3, 4, 7]):
        sizes = {"k": k, "n": n}
        if n >= k:
            expected = fixed.subs(sizes).reliability(), timed.subs(sizes).mttf()
        else:
            expected = (1, sp.oo) if kind == "F" else (0, 0)
        assert (unroll(works, sizes), unroll(mean, sizes)) == expected
    for result in (lambda x: x.variance(), lambda x: rq.Parallel(x, E(1)).mttf()):
        assert unroll(result(timed.subs({"k": 2})), {"n": 5}) == result(timed.subs({"k": 2, "n": 5}))
    assert "beta integral" in str(rq.derive(timed, "mttf"))


def test_runs_of_unlike_parts_need_a_size():
    with pytest.raises(rq.ModelError, match="only for like parts"):
        rq.ConsecutiveKOutOfN(2, E("lambda_i"), over=OVER).reliability()


@pytest.mark.parametrize(("working", "p"), list(itertools.product([1, 2], [1, 0.9])))
def test_warm_standby(working, p):
    group = rq.Standby(E(2), over=OVER, dormant=E(0.3), working=working, switch=rq.Switch(probability=p))
    general = group.mttf(), group.variance(), group.laplace(3)
    for n in (working, 4):
        sized = group.subs({"n": n})
        assert [unroll(x, {"n": n}) for x in general] == [sized.mttf(), sized.variance(), sized.laplace(3)]
    assert "spares are left" in str(rq.derive(group, "mttf"))


def test_warm_spares():
    group = E(2).improve(rq.Warm(dormant=E(3), spares="n"))
    assert unroll(group.mttf(), {"n": 2}) == sp.Rational(1, 2) + sp.Rational(1, 5) + sp.Rational(1, 8)
    works = unroll(group.reliability(), {"n": 2}).subs(rq.t, 1)
    assert float(works) == pytest.approx(group.subs({"n": 2}).numeric().sf(1), rel=1e-10)


@pytest.mark.parametrize(("over", "sizes"), [(OVER, {"n": 2}), (("i", "m + 1", "n"), {"m": 3, "n": 5})])
def test_a_negative_power_is_not_multiplied_out(over, sizes):
    """Two such parts in series have R = (1 + t)^-6, whose area up to 1 is 31/160."""
    line = rq.Series(rq.Lomax(shape=3, scale=1), over=over)
    values = {line.symbols[name]: size for name, size in sizes.items()}
    close(line.mttf().subs(values).doit(), 1 / 5)
    close(rq.Series(line, rq.Deterministic(1)).mttf().subs(values).doit(), 31 / 160)
