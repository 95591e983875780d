"""A study as release 1.1.0 runs it. That release wrote the tables and audit.json beside it, with report and verify."""

import reliq as rq

pump = rq.Exponential("lambda").named("pump")
valve = rq.Gamma(shape=2, rate=0.3).named("valve")
station = rq.Repairable(rq.Series(pump, valve), rq.Exponential("mu"), crews=1)

study = rq.Study(
    "A repaired station",
    station,
    values={"lambda": 0.1, "mu": 2},
    designs={"hot spare": rq.Hot("pump"), "cold spare": rq.Cold("pump")},
    reductions={"pump": rq.Reduce("pump"), "repair": rq.FasterRepair()},
)

unit = rq.Repairable(pump, rq.Exponential("mu"))
study.claim("one pump", r"\frac{\mu}{\lambda + \mu}", unit.availability())
study.claim("a misprint", r"\frac{\lambda}{\lambda + \mu}", unit.availability())
study.claim("ordering", "Cold beats hot.", study.tables["availability"], order=["hot spare", "cold spare"])
