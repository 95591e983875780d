"""A cooling loop: is a spare pump worth more than a better one?

Run it with `reliq report FILE`, and check its claims with `reliq verify FILE`.
"""

import reliq as rq

# Times are in thousands of hours. A string names a symbol, so the report shows formulas first.
pump = rq.Exponential(rate="lambda").named("pump")
fans = rq.Parallel(rq.Exponential("mu").named("fan 1"), rq.Exponential("mu").named("fan 2"))
loop = rq.Series(pump, fans.named("fans"))

study = rq.Study(
    "A cooling loop",
    loop,
    values={"lambda": 0.1, "mu": 0.05},
    designs={
        "hot spare": rq.Hot("pump"),
        "cold spare": rq.Cold("pump"),
        "cold, 90% switch": rq.Cold("pump", switch=rq.Switch(probability=0.9)),
    },
    reductions={"pump": rq.Reduce("pump"), "fans": rq.Reduce("fans"), "all parts": rq.Reduce()},
    alphas=[0.5, 0.9, 0.99],
)

study.claim("mean life", r"\frac{2}{\lambda+\mu} - \frac{1}{\lambda+2\mu}", rq.derive(loop, "mttf"))
study.claim("ordering", "Cold beats hot.", study.tables["mttf"], order=["hot spare", "cold spare"])
