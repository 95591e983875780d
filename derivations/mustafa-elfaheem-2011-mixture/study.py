"""Mustafa and El-Faheem (2011), Am. J. Applied Sciences 8(3), 297-302: a mixture of m exponentials."""

import tomllib
from functools import cache
from pathlib import Path

import reliq as rq

PRINTED = Path(__file__).with_name("printed")
printed = tomllib.loads((PRINTED / "formulas.toml").read_text())

# The general model.
any_type = rq.from_reliability("R_i(t)")
any_mixture = rq.Mixture(any_type, weights="p_i", over=("i", 1, "m"))
mixture = rq.Mixture(rq.Exponential("lambda_i"), weights="p_i", over=("i", 1, "m"))
switch = rq.Exponential("beta")
designs = {"H": rq.Hot(), "I": rq.Cold(switch=rq.Switch(in_service=switch)), "C": rq.Cold()}
textbook = rq.Cold(switch=rq.Switch(waiting=switch))
reduced, reduced_alike = rq.Reduce(factor="rho_i", where=("i", "A")), rq.Reduce(where=("i", "A"))

# The paper's example, and its four tables.
types = [rq.Exponential(rate).named(name) for name, rate in {"1": 0.09, "2": 0.07, "3": 0.08}.items()]
example = rq.Study(
    "The example",
    rq.Mixture(types, weights=[0.4, 0.35, 0.25]),
    values={"beta": 0.04},
    designs=designs,
    reductions={"{1}": rq.Reduce("1"), "{1,2}": rq.Reduce("1", "2"), "{1,2,3}": rq.Reduce()},
    alphas=[n / 10 for n in range(1, 10)],
)
fractiles = example.tables["fractiles"].scaled(0.09 + 0.07 + 0.08)
tables = {
    "Mean time to failure.": example.tables["mttf"],
    "Fractiles, multiplied by 0.24, the sum of the rates.": fractiles,
    "Survival equivalence factors, by the set of types reduced.": example.tables["sref"],
    "Mean equivalence factors, by the set of types reduced.": example.tables["mref"],
}


@cache
def derived(quantity, improvement=None, **more):
    return rq.derive(mixture, quantity, improvement=improvement, **more)


study = rq.Study("A mixture of exponentials: Mustafa and El-Faheem (2011)")
study.add("Each heading gives the paper's own numbers for the formulas that the section derives.")
study.section("Any mixture: (1.1) to (1.3)").add(rq.derive(any_mixture, "hazard"))
study.section("A mixture of exponentials: (2.1) to (2.3)").add(derived("hazard")).add(derived("mttf"))
study.section("Reduction: (3.1) to (3.3)").add(derived("gain", reduced))
study.section("Hot duplication: (3.4) and (3.5)").add(derived("gain", designs["H"]))
study.section("Cold duplication: (3.6) and (3.7)").add(derived("gain", designs["C"]))
study.section("An imperfect switch: (3.8) and (3.9)").add(derived("gain", designs["I"]))
study.section("Fractiles: (4.1) to (4.5)")
for design in [None, *designs.values()]:
    study.add(derived("fractile", design))
study.add(("The paper's ", rq.parse("L"), " is such a time multiplied by the sum of the rates."))
study.section("Equivalence factors: (5.1) to (5.5)")
study.add("The types in the set now share one factor. Hot duplication stands for any of the three standards.")
study.add(derived("sref", reduction=reduced_alike, standard=designs["H"]))
study.add(derived("mref", reduction=reduced_alike, standard=designs["H"]))
study.section("The example")
study.add("The switch fails at rate 0.04. The tables have the paper's numbers.")
study.add(example.model, caption="The example: three types, with their weights and rates.")
for number, (caption, table) in enumerate(tables.items(), 1):
    study.add(table, f"tab:{number}", caption=caption)
curves = rq.plot.reliability(example.model, {"original": [], **designs}, values={"beta": 0.04})
study.add(curves, caption="Reliability of the example under each kind of duplication.")

# What the paper prints.
CONVERSION = "This may be a slip of the text conversion in the copy used."
names = {"MTTF": mixture.mttf(), "MTTF^D": mixture.improve(designs["H"]).mttf()}
names |= {"f_i(t)": any_type.density(), "L": r"\Lambda t"}
for label, right, note in [
    ("(1.1)", rq.derive(any_mixture, "density"), ""),
    ("(1.2)", rq.derive(any_mixture), ""),
    ("(1.3)", rq.derive(any_mixture, "hazard"), ""),
    ("(2.1)", derived("density"), ""),
    ("(2.2)", derived("reliability"), ""),
    ("(2.3)", derived("mttf"), ""),
    ("(3.1)", derived("reliability", reduced), ""),
    ("(3.2)", derived("mttf", reduced), CONVERSION),
    ("(3.3)", derived("mttf", reduced), ""),
    ("(3.4)", derived("reliability", designs["H"]), ""),
    ("(3.5)", derived("mttf", designs["H"]), ""),
    ("Gain after (3.5)", derived("gain", designs["H"]), ""),
    ("(3.6)", derived("reliability", designs["C"]), CONVERSION),
    ("(3.6), bracket moved", derived("reliability", designs["C"]), "The bracket is put where (4.4) has it."),
    ("(3.7)", derived("mttf", designs["C"]), ""),
    ("Gain after (3.7)", derived("gain", designs["C"]), ""),
    ("(3.8)", derived("reliability", designs["I"]), "The switch is taken to start at the changeover."),
    ("(3.9)", derived("mttf", designs["I"]), "The switch is taken to start at the changeover."),
    ("Gain after (3.9)", derived("gain", designs["I"]), ""),
    ("(4.2)", derived("reliability"), ""),
    ("(4.3)", derived("reliability", designs["H"]), ""),
    ("(4.4)", derived("reliability", designs["C"]), ""),
    ("(4.5)", derived("reliability", designs["I"]), "The copy garbles one exponent, entered as in (3.8)."),
    ("(5.2)", derived("reliability", reduced), ""),
    ("(5.4)", derived("gain", rq.Reduce(factor="xi_i", where=("i", "A"))), "The left side; the copy has Λ for A."),
    ("(5.5)", derived("mref", reduction=reduced_alike, standard=designs["H"]), "With D = H; the copy has Λ for A."),
]:
    study.claim(label, printed[label], right, where=names, note=note)
for label, quantity in {"(3.8)": "reliability", "(3.9)": "mttf"}.items():
    note = "Against the textbook switch, which ages from time 0. The paper does not say which it means."
    study.claim(f"{label}, textbook switch", printed[label], derived(quantity, textbook), note=note)

for number, table in enumerate(tables.values(), 1):
    study.claim(f"Table {number}", PRINTED / f"table-{number}.csv", table)
order = ["original", "H", "I", "C"]
study.claim(
    "Order of the means", "cold is best, then the switch, then hot.", example.tables["mttf"], order=order, strict=True
)
study.claim("Order of the fractiles", "the same order holds at every level.", fractiles, order=order)
