"""Migdadi and Al-Batah (2014), "Testing Reliability Equivalence Factors of a Series-Parallel Systems in Burr
Type X Distribution"."""

import tomllib
from pathlib import Path

import sympy as sp

import reliq as rq

PRINTED = Path(__file__).with_name("printed")
printed = tomllib.loads((PRINTED / "formulas.toml").read_text())

# The general model: m branches of n_i parts, of which the first k_i, h_i or w_i are improved.
i, j = sp.symbols("i j")
k, h, w = (sp.IndexedBase(name)[i] for name in "khw")
life, any_life = rq.BurrX(shape="theta", rate="lambda"), rq.from_reliability("r_{ij}(t)")
any_branch = rq.Series(any_life, over=(j, 1, "n_i"))
any_system = rq.Parallel(any_branch, over=(i, 1, "m"))
system = rq.Parallel(rq.Series(life, over=(j, 1, "n_i")), over=(i, 1, "m"))
reduced, hot, cold = rq.Reduce(by="shape", where=j <= k), rq.Hot(where=j <= h), rq.Cold(where=j <= w)

# The paper's example. A pair counts the parts chosen in the branch of 2 and in the branch of 3.
example = rq.parallel_of_series([2, 3], life)
pairs = {f"({a},{b})": ["1.1", "1.2"][:a] + ["2.1", "2.2", "2.3"][:b] for a in range(3) for b in range(4) if a + b}
alphas = [0.1, 0.5, 0.9]
reductions = {pair: rq.Reduce(*parts, by="shape") for pair, parts in pairs.items()}


def factors(kind, shape, rate=3, chosen=pairs):
    designs = {pair: kind(*pairs[pair]) for pair in chosen}
    rows = {pair: reductions[pair] for pair in chosen}
    return rq.equivalence_table(example, rows, designs, alphas, values={"theta": shape, "lambda": rate})


def derived(improvement=None, quantity="reliability", **more):
    return rq.derive(system, quantity, improvement=improvement, **more)


table_1, table_2, table_2_half = factors(rq.Hot, 2), factors(rq.Cold, 2), factors(rq.Cold, 0.5)

study = rq.Study("A series-parallel system of Burr X parts: Migdadi and Al-Batah (2014)")
study.add("Each heading gives the paper's own numbers for the formulas that the section derives.")
study.section("The lifetime: (1) to (4)")
study.add(rq.derive(life, "unreliability", letter="r")).add(rq.derive(life, "hazard", letter="r"))
study.section("Any parts: (5) and (6)").add(rq.derive(any_system))
study.section("Burr X parts: (7) and (8)").add(system, caption="The general system.").add(derived(None, "mttf"))
study.section("Reduction: (9) to (12)").add(derived(reduced, "mttf"))
study.section("Hot duplication: (13) to (15)").add(derived(hot, "mttf"))
study.section("Cold duplication: (16) to (18)").add(derived(cold, "mttf"))
study.section("Equivalence factors: (19) to (22)")
for design in (hot, cold):
    study.add(derived(quantity="sref", reduction=reduced, standard=design))
study.section("The example")
study.add(
    "The rate is 3. The paper does not state its shape: hot factors depend on neither parameter, and cold "
    "factors are given for shapes 2 and 0.5. A pair counts the parts chosen in the branches of 2 and of 3."
)
for number, kind in {2: rq.Hot, 3: rq.Cold}.items():
    designs = {"original": []} | {pair: kind(*pairs[pair]) for pair in ("(0,1)", "(1,0)", "(1,1)", "(2,3)")}
    figure = rq.plot.reliability(example, designs, values={"theta": 2, "lambda": 3})
    study.add(figure, caption=f"{kind.__name__} duplication at shape 2 (the paper's Fig. {number}).")
study.add(table_1, "tab:1", caption="Factors against hot duplication.")
study.add(table_2, "tab:2", caption="Factors against cold duplication, at shape 2.")
study.add(table_2_half, "tab:2-shape-0.5", caption="The same at shape 0.5.")

# What the paper prints.
names = {"X": printed["(10)"], r"\rho_{(\alpha)}^h": "rho", r"\rho_{(\alpha)}^c": "rho"}
names |= {"R_s(t)": printed["(7)"], "R_{red}(t)": printed["(11)"], "R_h(t)": printed["(14)"]}
names |= {"R_c(t)": derived(cold).result, r"Q(Y, \lambda, \theta)": printed["Q in (17)"]}
names |= {"r(t)": life.reliability(), "f(t)": life.density(), "R_i(t)": any_branch.reliability()}
notes = {
    "(13)": "The exponents 0 stand for the shape. This may be a slip of the text conversion in the copy used.",
    "(16)": "With the right density, not that of (3).",
    "(18)": "With the right reliability, not that of (17).",
}
for label, right in {
    "(1)": rq.derive(life, "unreliability"),
    "(2)": rq.derive(life),
    "(3)": rq.derive(life, "density"),
    "(4)": rq.derive(life, "hazard"),
    "(5)": rq.derive(any_branch),
    "Product before (6)": rq.derive(any_system),
    "(6)": rq.derive(any_system),
    "(7)": derived(),
    "(8)": derived(None, "mttf"),
    "(9)": rq.derive(life, improvement=rq.Reduce(by="shape")),
    "(11)": derived(reduced),
    "(12)": derived(reduced, "mttf"),
    "(13)": rq.derive(life, improvement=rq.Hot()),
    "(14)": derived(hot),
    "(15)": derived(hot, "mttf"),
    "(16)": rq.derive(life, improvement=rq.Cold()),
    "Q in (17)": rq.derive(life, improvement=rq.Cold()),
    "(17)": derived(cold),
    "(18)": derived(cold, "mttf"),
    "(19)": derived(reduced),
    "(20)": derived(hot),
    "(21)": derived(reduced),
    "(22)": derived(cold),
}.items():
    study.claim(label, printed[label], right, where=names, note=notes.get(label, ""))

SHIFTED = "Some rows are shifted in the copy used, which may be a slip of the text conversion."
shapes = [0.1, 0.5, 1, 2, 5, 20]
study.claim("Table 1", PRINTED / "table-1.csv", table_1, across="reduction")
for name, swept in {"theta": lambda: factors(rq.Hot, shapes), "lambda": lambda: factors(rq.Hot, 2, [1, 3, 9])}.items():
    study.claim(f"Table 1 and {name}", "", swept, constant_in=name, note="This is not a claim of the paper's.")
study.claim("Table 2, at shape 2", PRINTED / "table-2.csv", table_2, across="reduction", note=SHIFTED)
study.claim("Table 2, at shape 0.5", PRINTED / "table-2.csv", table_2_half, across="reduction", note=SHIFTED)
study.claim(
    "Table 2, at any shape",
    "its diagonal is 2.",
    lambda: factors(rq.Cold, shapes, chosen=["(2,3)"]),
    at_most=2,
    note="A factor of 2 is exactly hot duplication, and cold beats hot, so no shape can give the diagonal.",
)
for name, table in {"hot": table_1, "cold": table_2}.items():
    study.claim(f"Falling with alpha, {name}", "factors fall as alpha rises.", table, falls_with="alpha")
    study.claim(f"Lower bound, {name}", "no factor is below 1.", table, at_least=1)
    study.claim(f"Upper bound, {name}", "no factor exceeds 2.", table, at_most=2)
