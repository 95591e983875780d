"""Writes pickles.pkl beside itself. It is run with release 1.0.0 on the path, and the tests build the same objects."""

import pickle
from pathlib import Path

import sympy as sp
from scipy import stats

import reliq as rq

E, i = rq.Exponential, sp.Symbol("i")
WEIBULL = rq.Weibull(shape=2, scale=3)
PLANT = rq.Series(WEIBULL.named("pump"), E(0.1).named("valve"))
SWITCH = rq.Switch(probability=0.9, waiting=E(0.2), in_service=E(0.3))
GENERAL = rq.Mixture(E("lambda_i"), "p_i", over=(i, 1, "m"))


def table():
    return rq.equivalence_table(PLANT, [rq.Reduce("pump")], [rq.Hot("pump"), rq.Cold()], [0.5, 0.9])


def study():
    made = rq.Study("Plant", PLANT, designs={"hot": rq.Hot()}, reductions=[rq.Reduce()], alphas=[0.5])
    return made.claim("mean", "1/lambda", E("lambda").mttf()).claim("unread", "1/", sp.S.One)


BUILDERS = {
    "families": lambda: rq.Parallel(
        *(WEIBULL, E(mean=2), rq.Gamma(shape=2.5, rate=1), rq.Lognormal(0, 1), rq.Rayleigh(scale=1), rq.Lindley(2)),
        *(rq.BurrX(shape=2, rate=1), rq.BurrXII(c=2, k=3), rq.Lomax(shape=3, scale=1), rq.Fixed(unreliability=1)),
        *(rq.ExponentiatedExponential(shape=2, rate=1), rq.ExponentiatedWeibull(shape=2, power=3, scale=1)),
        *(rq.ModifiedWeibull(a=1, b=2, shape=3), rq.LinearFailureRate(a=1, b=2), rq.Gompertz(rate=1, growth=2)),
    ),
    "typed reliability": lambda: rq.from_reliability("(1 + a t) exp(-a t)").subs({"a": 2}),
    "typed hazard": lambda: rq.from_hazard("sqrt(1 + t^3)").improve(rq.Reduce(by="time", factor=0.5)),
    "typed density": lambda: rq.from_density(r"\sqrt{2/\pi} e^{-t^2/2}"),
    "any lifetime": lambda: rq.from_reliability("r(t)").improve(rq.Hot()),
    "scipy": lambda: rq.from_scipy(stats.ncx2(3, 2)),
    "standby": lambda: rq.Standby(WEIBULL, WEIBULL, switch=SWITCH, dormant=E(0.1), carry_age=True),
    "structures": lambda: rq.KOutOfN(
        2,
        rq.ConsecutiveKOutOfN(2, E(1), E(2), E(3), kind="G", circular=True),
        rq.Network([("s", "a", PLANT), ("a", "t", E(1)), ("s", "t", E(2))], "s", "t", directed=True),
        rq.Mixture([E(1), E(2)], [0.25, 0.75]),
    ),
    "improved": lambda: PLANT.improve(rq.Reduce("pump", factor=0.5), rq.MinimalRepair("valve")),
    "common cause": lambda: WEIBULL.improve(rq.Hot(common_cause="beta")),
    "general": lambda: GENERAL.improve(rq.Reduce(where=(i, "A"))),
    "improvements": lambda: [rq.Hot(), rq.Cold("a", switch=SWITCH), rq.Warm(dormant=E(1)), rq.MinimalRepair()],
    "numeric": lambda: E("a").numeric({"a": [1, 2]}),
    "digits": lambda: E(1).numeric(digits=30).sf(1),
    "mref": lambda: rq.mref(PLANT, rq.Reduce("pump", by="time"), rq.Hot("pump")),
    "sref": lambda: rq.sref(PLANT, rq.Reduce(), rq.Cold(), [0.5, 0.9]),
    "no factor": lambda: rq.mref(PLANT, rq.Reduce("valve"), rq.Cold()),
    "symbolic factor": lambda: rq.sref(E("a"), rq.Reduce(), rq.Hot(), "alpha"),
    "required factor": lambda: rq.required_factor(PLANT, rq.Reduce(), reliability=0.9, at=2, digits=20),
    "table": table,
    "derivation": lambda: rq.derive(PLANT, "mttf", improvement=rq.Hot("valve")),
    "derived factor": lambda: rq.derive(E("a"), "sref", reduction=rq.Reduce(), standard=rq.Hot(), alpha=0.9),
    "integral": lambda: PLANT.improve(rq.Reduce(factor=0.5)).mttf(),
    "held exponent": lambda: rq.Weibull(shape=1.2345, rate=2).reliability(),
    "cases": lambda: GENERAL.improve(rq.Cold()).reliability(),
    "sets": lambda: GENERAL.improve(rq.Reduce(where=(i, "A"))).mttf(),
    "formula verdict": lambda: rq.verify("1/lambda", E("lambda").improve(rq.Cold()).mttf()),
    "value verdict": lambda: rq.compare_value("1.112", 1.658),
    "table verdict": lambda: rq.compare_table("design,MTTF\nhot,1.6", rq.mttf_table(E(1), {"hot": rq.Hot()})),
    "claim verdict": lambda: rq.check_claim(table(), rises_with="alpha"),
    "audit": lambda: study().verify(),
    "study": study,
    "appendix": lambda: rq.Appendix("A").section("S").add(PLANT).add(table()).add(E("a").mttf(), "eq:a").add("Text."),
    "error": lambda: rq.ModelError("No."),
    "functions": lambda: [rq.mref, rq.Weibull, rq.parallel_of_series, rq.parse, rq.from_scipy, rq.latex],
}

if __name__ == "__main__":
    assert rq.__version__ == "1.0.0"
    stored = {name: pickle.dumps(build(), protocol=4) for name, build in BUILDERS.items()}
    Path(__file__).with_name("pickles.pkl").write_bytes(pickle.dumps(stored, protocol=4))
