"""Availability equivalence in a repairable series-parallel system, the problem of Hu, Yue and Zhao (2012).

The example is our own. That paper's tables are not reproduced, and nothing is claimed of them.
"""

import sympy as sp

import reliq as rq

# The general system: m stages in series, of n_i parts in parallel, of which the first k_i are improved.
i, j = sp.symbols("i j")
chosen = j <= sp.IndexedBase("k")[i]
stage = rq.Parallel(rq.Exponential("lambda_i"), over=(j, 1, "n_i"))
general = rq.Repairable(rq.Series(stage, over=(i, 1, "m")), repair=rq.Exponential("mu_i"))
changes = {
    "Better parts": rq.Reduce(where=chosen),
    "Faster repair": rq.FasterRepair(where=chosen),
    "Hot spares": rq.Hot(where=chosen),
    "Cold spares": rq.Cold(where=chosen),
    "Warm spares": rq.Warm(dormant=rq.Exponential("delta_i"), where=chosen),
}
part = rq.Repairable(rq.Exponential("lambda"), repair=rq.Exponential("mu"))

# The example: one part in series with a pair.
plant = rq.Series(rq.Exponential(0.01).named("a"), rq.Parallel(*[rq.Exponential(0.05).named(name) for name in "bc"]))
repair = {"a": rq.Exponential(0.5), "b": rq.Exponential(0.4), "c": rq.Exponential(0.4)}
example, one_crew = rq.Repairable(plant, repair), rq.Repairable(plant, repair, crews=1)
sets = {"a": ["a"], "b": ["b"], "all": ["a", "b", "c"]}
designs = {
    f"{word} {label}": kind(*names)
    for word, kind in {"hot": rq.Hot, "cold": rq.Cold}.items()
    for label, names in sets.items()
}
reductions = {
    f"{word} of {label}": kind(*names)
    for word, kind in {"failure": rq.Reduce, "repair": rq.FasterRepair}.items()
    for label, names in sets.items()
}

study = rq.Study(
    "Availability equivalence in a repairable series-parallel system", example, designs=designs, reductions=reductions
)
study.add("A factor on failure multiplies failure rates, and one on repair multiplies repair rates.")
study.section("The general system").add(general, caption="The general system.").add(rq.derive(general))
for title, change in changes.items():
    study.section(title).add(rq.derive(general, improvement=change))
study.section("The factors of one part")
for standard in (rq.Hot(), rq.Cold()):
    for reduction in (rq.Reduce(), rq.FasterRepair()):
        study.add(rq.derive(part, "aref", reduction=reduction, standard=standard))
study.section("The example").add(example, caption="The example.")
study.add("With a crew for each part the two kinds of factor are reciprocal. With one crew they need not be.")
few = {label: design for label, design in designs.items() if "all" not in label}
study.add(rq.equivalence_table(one_crew, reductions, few), "tab:one-crew", caption="The factors with one crew for all.")
