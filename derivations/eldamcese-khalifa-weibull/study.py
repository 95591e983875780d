"""El-Damcese and Khalifa, "Reliability Equivalence Factors of a Series-Parallel System in Weibull Distribution"."""

import tomllib
from pathlib import Path

import sympy as sp

import reliq as rq

PRINTED = Path(__file__).with_name("printed")
printed = tomllib.loads((PRINTED / "formulas.toml").read_text())

# The general model: m branches of n_i parts, of which the first k_i, h_i or c_i are improved.
i, j = sp.symbols("i j")
k, h, c = (sp.IndexedBase(name)[i] for name in "khc")
life, any_life = rq.Weibull(shape="beta", rate="lambda"), rq.from_reliability("r_{ij}(t)")
any_branch = rq.Series(any_life, over=(j, 1, "n_i"))
any_system = rq.Parallel(any_branch, over=(i, 1, "m"))
system = rq.Parallel(rq.Series(life, over=(j, 1, "n_i")), over=(i, 1, "m"))
reduced, hot = rq.Reduce(by="time", where=j <= k), rq.Hot(where=j <= h)
cold, repaired = rq.Cold(where=j <= c), rq.MinimalRepair(where=j <= c)

# The paper's example. A pair counts the parts chosen in the branch of 2 and in the branch of 3.
example = rq.parallel_of_series([2, 3], life).subs({"beta": 3, "lambda": 1})
pairs = {f"({a},{b})": ["1.1", "1.2"][:a] + ["2.1", "2.2", "2.3"][:b] for a in range(3) for b in range(4) if a + b}
alphas = [0.1, 0.5, 0.9]
reductions = {pair: rq.Reduce(*parts, by="time") for pair, parts in pairs.items()}
factors, fractiles = {}, {}
for kind in (rq.Hot, rq.MinimalRepair, rq.Cold):
    designs = {pair: kind(*parts) for pair, parts in pairs.items()}
    factors[kind] = rq.equivalence_table(example, reductions, designs, alphas)
    fractiles[kind] = rq.fractile_table(example, designs, alphas)
original = rq.fractile_table(example, {"original": []}, alphas)


def derived(improvement=None, quantity="reliability", **more):
    return rq.derive(system, quantity, improvement=improvement, **more)


study = rq.Study("A series-parallel system of Weibull parts: El-Damcese and Khalifa")
study.add("Each heading gives the paper's own numbers for the formulas that the section derives.")
study.section("Any parts: (2.1) and (2.2)").add(rq.derive(any_system))
study.section("Weibull parts: (2.3)").add(system, caption="The general system.").add(derived())
study.section("Reduction: (3.1) and (3.2)").add(derived(reduced))
study.section("Hot duplication: (3.3) and (3.4)").add(derived(hot))
study.section("Minimal repair: (3.5) and (3.6)").add("The paper gives this law for cold duplication.")
study.add(derived(repaired))
study.section("Cold duplication").add(derived(cold))
study.section("Fractiles: (5.1) to (5.5)")
for design in (None, hot, repaired):
    study.add(derived(design, "fractile"))
study.add(("The paper's ", sp.Symbol("L"), " is such a time multiplied by ", sp.Symbol("lambda"), "."))
study.section("Equivalence factors: (4.1) to (4.7)")
for design in (hot, repaired):
    study.add(derived(quantity="sref", reduction=reduced, standard=design))
study.add(
    ("The paper writes these equations in ", sp.Eq(sp.Symbol("x"), life.reliability()), ". Its (4.1) says that ")
    + (sp.Symbol("rho"), " multiplies the hazard by ", sp.Eq(sp.Symbol("s"), rq.parse(r"\rho^\beta")), ".")
)
study.section("The example")
study.add("The shape is 3 and the rate is 1. A pair counts the parts chosen in the branches of 2 and of 3.")
study.add(example, caption="The example.")
for label, table, caption in [
    ("6.1", factors[rq.Hot], "Factors against hot duplication (the paper's Table 6.1)."),
    ("6.2", factors[rq.MinimalRepair], "Factors against minimal repair (the paper's Table 6.2)."),
    ("6.2-true-cold", factors[rq.Cold], "Factors against true cold standby."),
    ("6.3", original, "Fractiles of the original system (the paper's Table 6.3)."),
    ("6.4-hot", fractiles[rq.Hot], "Fractiles under hot duplication (the paper's Table 6.4)."),
    ("6.4-cold", fractiles[rq.MinimalRepair], "Fractiles under minimal repair (the paper's Table 6.4)."),
    ("6.4-true-cold", fractiles[rq.Cold], "Fractiles under true cold standby."),
]:
    study.add(table, f"tab:{label}", caption=caption)

# What the paper prints.
names = {"x": life.reliability(), "L": r"\lambda t", "r_{ij}(t)": life.reliability()}
names |= {r"r_{ij,\rho}(t)": printed["(3.1)"], "r_{ij}^H(t)": printed["(3.3)"]}
study.claim("(2.1)", printed["(2.1)"], rq.derive(any_branch))
study.claim("(2.2)", printed["(2.2)"], rq.derive(any_system))
for label, right in {
    "Hazard before (2.3)": rq.derive(life, "hazard"),
    "(2.3)": derived(),
    "(3.1)": rq.derive(life, improvement=rq.Reduce(by="time")),
    "Product before (3.2)": derived(reduced),
    "(3.2)": derived(reduced),
    "(3.3)": rq.derive(life, improvement=rq.Hot()),
    "(3.4)": derived(hot),
    "(3.5)": rq.derive(life, improvement=rq.Cold()),
    "(3.6)": derived(cold),
    "(4.1)": rq.derive(life, "hazard", improvement=rq.Reduce(by="time")),
    "(4.3)": derived(reduced),
    "(4.4)": derived(hot),
    "(4.6)": derived(reduced),
    "(4.7)": derived(cold),
    "(5.2)": derived(),
    "(5.4)": derived(hot),
    "(5.5)": derived(cold),
}.items():
    study.claim(label, printed[label], right, where=names)
study.claim("(3.6), as minimal repair", printed["(3.6)"], derived(repaired))

OWN_LAW = "Compared with the paper's own law, (3.5)."
study.claim("Table 6.2", PRINTED / "table-6.2.csv", factors[rq.MinimalRepair], note=OWN_LAW, across="standard")
study.claim(
    "Table 6.2, all parts reduced",
    "-ve",
    rq.sref(example, reductions["(2,3)"], rq.MinimalRepair("1.1"), 0.1),
    note="Against (1,0) at 0.1. Reducing all parts only rescales time, so Tables 6.3 and 6.4 give 1.082/1.187.",
)
study.claim("Table 6.3", PRINTED / "table-6.3.csv", original)
study.claim("Table 6.4, hot", PRINTED / "table-6.4-hot.csv", fractiles[rq.Hot])
study.claim("Table 6.4, cold", PRINTED / "table-6.4-cold.csv", fractiles[rq.MinimalRepair], note=OWN_LAW)
study.claim("Table 6.4, as true cold standby", PRINTED / "table-6.4-cold.csv", fractiles[rq.Cold])
