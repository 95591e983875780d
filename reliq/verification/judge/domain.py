"""Where a claim is tested: its sizes, and then points in its parameters' domains. Seeded throughout."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, islice, product
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from reliq.errors import LimitError, ReliqError
from reliq.model.substitution import family_of
from reliq.numeric.expression_exact import linear_root, switches
from reliq.numeric.expressions import evaluate
from reliq.symbolic.sizes import unroll
from reliq.symbolic.symbols import Member, name_of, t, unknowns
from reliq.verification.judge.claim import Claim, split_call

Point = dict[str, Fraction]
EPSILON = sp.Symbol("epsilon of the limit")
_SIZES = (1, 2, 3, 4, 5, 7, 11, 19)
_MOST_TERMS = 160
_FRACTIONS = frozenset(["p", "q", "alpha", "rho", "r", "R", "x", "X", "w"])
_SIMPLE = [Fraction(x) for x in (1, 2, "1/2", 3, 5, "3/2", 4, "1/3", 7, "5/2", 6)]
_SIMPLE_FRACTIONS = [Fraction(x) for x in ("1/2", "1/4", "3/4", "1/5", "1/10", "2/5", "9/10")]
_TIMES = [Fraction(10) ** k for k in (0, -3, 1, -1, -12, 3, -30, 2, -6, 6, -2, -9, 9, 12)]


def size_families(claim: Claim) -> dict[str, sp.Basic]:
    """One symbol of each family that counts something."""
    both = sp.Tuple(claim.printed, claim.derived, *claim.assumptions)
    bound = {x for total in both.atoms(sp.Sum, sp.Product) for x in total.variables}
    places = [end for total in both.atoms(sp.Sum, sp.Product) for limit in total.limits for end in limit[1:]]
    places += [x.args[0] for x in both.atoms(sp.harmonic, sp.factorial)]
    places += [x.exp for x in both.atoms(sp.Pow) if x.base.is_negative]
    places += [x.args[0] for x in both.atoms(sp.Contains) if x.args[1] == sp.Integers]
    symbols = set()
    for place in places:
        subscripts = {
            x for entry in place.atoms(sp.Indexed) for index in entry.indices for x in index.free_symbols
        }
        symbols |= unknowns(place) - bound - subscripts
    return {family_of(x): x for x in sorted(symbols, key=name_of)}


def _obeyed(relations: list[sp.Basic], values: dict[str, int]) -> bool:
    known = {
        x: sp.Integer(values[family_of(x)]) for r in relations for x in unknowns(r) if family_of(x) in values
    }
    return not any(relation.xreplace(known) is sp.false for relation in relations)


def _size_cases(claim: Claim, rng: random.Random, targets: tuple[int, ...]) -> Iterator[dict[str, Any]]:
    families, both = size_families(claim), sp.Tuple(claim.printed, claim.derived)
    sets = sorted({x.args[1] for x in both.atoms(Member) if x.args[1].is_Symbol}, key=name_of)
    if not families and not sets:
        yield {}
        return
    totals = both.atoms(sp.Sum, sp.Product)
    relations = [x for x in claim.assumptions if not x.has(sp.Sum, sp.Product)]
    relations += [
        high >= low - 1 for total in totals for _, low, high in total.limits if not (low + high).is_infinite
    ]
    relations = [x for x in relations if x not in (True, False)]
    least = {name: int((x >= 0) not in claim.assumptions) for name, x in families.items()}
    scalars = [name for name, x in families.items() if not x.is_Indexed]
    indexed = [name for name in families if name not in scalars]

    def drawn(names: list[str], fixed: dict[str, int], top: int) -> dict[str, int] | None:
        for attempt in range(200):
            values = {
                x: rng.randint(least[x] if top > 1 or attempt else 1, top + attempt // 20) for x in names
            }
            if names and attempt < 100:
                values[rng.choice(names)] = max(top, *values.values())
            if _obeyed(relations, fixed | values):
                return values
        return None

    for target in targets:
        for _ in range(1 if len(families) + len(sets) == 1 else 3 if target < 5 else 1):
            sizes: Any = drawn(scalars, {}, target)
            if sizes is None:
                continue
            span, fixed = max([*sizes.values(), 4 if sets and not scalars else 1]), dict(sizes)
            depth = max([len(families[name].indices) for name in indexed], default=0)
            places = [families[x].indices for x in indexed[:1]]
            for place in [*places, *product(range(1, max(span, 5) + 1), repeat=depth)] if indexed else ():
                row = (
                    drawn(
                        indexed,
                        fixed,
                        target if not scalars else 1 if target == 1 else rng.randint(1, max(2, 12 // target)),
                    )
                    or {}
                )
                sizes |= {
                    f"{name}_{','.join(map(str, place[: len(families[name].indices)]))}": x
                    for name, x in row.items()
                }
            for name in map(name_of, sets):
                sizes[name] = sp.FiniteSet(
                    *rng.sample(range(1, span + 1), rng.randint(1, span)) if span else []
                )
            yield sizes


def _stand_in(call: AppliedUndef) -> sp.Expr:
    """A lifetime of its own for each function that stands for any."""
    name, indices, arguments = split_call(call)
    rng = random.Random(f"{name}{indices}")
    a, b = (sp.Rational(rng.randint(20, 200), 97) for _ in range(2))
    x = sp.Add(*[(n + 1) * argument for n, argument in enumerate(arguments)])
    return sp.exp(-a * x - b * x**2)


def _flat(expr: sp.Basic) -> Any:
    expr = expr.replace(lambda x: isinstance(x, AppliedUndef), _stand_in)
    expr = expr.replace(lambda x: isinstance(x, sp.Derivative | sp.Subs), lambda x: x.doit(deep=False))
    return expr.xreplace({x: sp.Symbol(name_of(x)) for x in expr.atoms(sp.Indexed)})


def perturbed(expr: sp.Expr, depth: int = 0) -> sp.Expr:
    """Each inner index sees slightly other parameters, so that a term that is 0/0 at i = j is near its limit."""
    if not expr.has(sp.Sum, sp.Product):
        return expr
    if not isinstance(expr, sp.Sum | sp.Product):
        return expr.func(*[perturbed(arg, depth) for arg in expr.args])
    body = perturbed(expr.function, depth + len(expr.limits))
    sizes = {
        x
        for total in body.atoms(sp.Sum, sp.Product)
        for limit in total.limits
        for x in limit.atoms(sp.Indexed)
    }
    for level, index in enumerate(reversed(expr.variables), depth):
        entries = [x for x in body.atoms(sp.Indexed) - sizes if index in x.indices]
        body = body.xreplace({x: x * (1 + level * EPSILON) for x in entries})
    return expr.func(body, *expr.limits)


@dataclass
class Instance:
    """A claim at one choice of sizes, written out over plain symbols."""

    sizes: dict[str, Any]
    printed: sp.Expr
    derived: sp.Expr
    relations: list[sp.Basic]

    @property
    def symbols(self) -> list[sp.Symbol]:
        tied = [x for x in self.relations if isinstance(x, sp.Eq)]
        found = sp.Tuple(self.printed, self.derived, *tied).free_symbols - {EPSILON}
        return sorted(found, key=lambda x: (x == t, x.name))

    def allows(self, point: Point) -> bool:
        values = {sp.Symbol(name): sp.Rational(x) for name, x in point.items()} | {
            t: sp.Rational(point.get("t", 1))
        }
        try:
            return not any(relation.xreplace(values) is sp.false for relation in self.relations)
        except TypeError:  # a comparison of something that is not real
            return False

    def _onto_equations(self, point: Point) -> Point | None:
        for equation in (x for x in self.relations if isinstance(x, sp.Eq)):
            gap = equation.lhs - equation.rhs
            constant, rest = gap.as_coeff_Add()
            values = {x: sp.Rational(point[x.name]) for x in gap.free_symbols}
            if constant != 0 and all(term.as_coeff_Mul()[1].is_Symbol for term in sp.Add.make_args(rest)):
                total = rest.xreplace(values)
                moved = {x: -constant * value / total for x, value in values.items()}
            else:
                roots = ((x, linear_root(gap, x)) for x in sorted(values, key=name_of, reverse=True))
                moved = dict(islice(((x, root.xreplace(values)) for x, root in roots if root is not None), 1))
            if not moved or not all(x.is_Rational for x in moved.values()):
                return None
            point = point | {x.name: Fraction(value.p, value.q) for x, value in moved.items()}
        return point

    def _is_signed(self, x: sp.Symbol) -> bool:
        """Parameters are positive unless an assumption lets one be negative."""
        own = [r for r in self.relations if r.free_symbols == {x} and not isinstance(r, sp.Ne)]
        is_real = any(isinstance(r, sp.Contains) and r.args[1] == sp.Reals for r in own)
        return is_real or any(
            r.is_Relational
            and (
                r.rhs.is_negative
                or r.xreplace({x: sp.Rational(1, 10**40)}) is sp.false
                and r.xreplace({x: -sp.S.One}) is sp.true
            )
            for r in own
        )

    def _draw(self, x: sp.Symbol, place: int, round_: int, rng: random.Random, gentle: bool) -> Fraction:
        is_fraction = x.name.partition("_")[0] in _FRACTIONS
        if round_ < 3:
            values = _SIMPLE_FRACTIONS if is_fraction else _SIMPLE
            return values[(0, 0, 1)[round_] if x == t else (place + round_) % len(values)]
        digits = Fraction(rng.randint(101, 997), 1000)
        if x == t:
            return (
                digits * 3 * (_TIMES[:4] if gentle else _TIMES)[(round_ - 3) % (4 if gentle else len(_TIMES))]
            )
        spread = 0 if gentle or round_ % 3 else rng.choice([-9, -3, -1, 1, 1, 2])
        value = digits * Fraction(10) ** spread * (1 if is_fraction and round_ % 4 else 3)
        return -value if self._is_signed(x) and rng.random() < 0.5 else value

    def _pick(self, round_: int, rng: random.Random, gentle: bool) -> Point | None:
        for attempt in range(60):
            point = {}
            for place, x in enumerate(self.symbols):
                own = Instance(
                    {},
                    x,
                    x,
                    [r for r in self.relations if r.free_symbols == {x} and not isinstance(r, sp.Eq)],
                )
                ends = [Fraction(n.p, n.q) for r in own.relations for n in r.atoms(sp.Rational)]
                draws = (
                    self._draw(x, place, round_ if not attempt + n else round_ + 3 + n, rng, gentle)
                    for n in range(12)
                )
                near = (
                    end + sign * max(abs(end), 1) * Fraction(rng.randint(1, 999), 10**k)
                    for k in (3, 5, 9)
                    for end in ends
                    for sign in (1, -1)
                )
                value = next((v for values in (draws, near) for v in values if own.allows({x.name: v})), None)
                if value is None:
                    return None
                point[x.name] = value
            moved = self._onto_equations(point)
            if (
                moved is not None
                and self.allows(moved)
                and all(
                    moved[x.name] > 0 or self._is_signed(x) or moved[x.name] == point[x.name]
                    for x in self.symbols
                )
            ):
                return moved
        return None

    def _edges(self, point: Point) -> Iterator[Point]:
        """At and beside each place where the printed formula changes case, or one of its differences is zero."""
        places = switches(self.printed) + switches(self.derived)
        places += sorted(
            (x for x in self.printed.atoms(sp.Add) if len(x.free_symbols) == 1), key=sp.default_sort_key
        )[:12]
        for place, x in product(places[:40], self.symbols):
            try:
                root = linear_root(place, x)
                value = (
                    0
                    if root is None
                    else Fraction(str(evaluate(root, point, digits=25, seconds=1)))
                    if not root.is_Rational
                    else Fraction(root.p, root.q)
                )
            except (ReliqError, ValueError):
                continue
            for shift in (
                (0, Fraction(1, 10**12), -Fraction(1, 10**12), Fraction(1, 2), -Fraction(1, 2))
                if value > 0
                else ()
            ):
                moved = point | {x.name: value * (1 + shift)}
                if self.allows(moved):
                    yield moved

    def points(self, rng: random.Random, wanted: int, gentle: bool, start: int = 0) -> Iterator[Point]:
        """Simple points first, for a counterexample that a reader can check."""
        rounds = islice((n for n in count() if n < 3 or n >= start), wanted if self.symbols else 1)
        point = None
        for point in (self._pick(round_, rng, gentle) for round_ in rounds):
            if point is None:
                return
            yield point
        if point is not None and wanted > 4 and start < 16:
            edges = self._edges(self._pick(4, rng, True) or point)
            yield from islice(edges, 8 if gentle else 20 if self.sizes else 80)


def _instance(claim: Claim, sizes: dict[str, Any]) -> Instance:
    printed, derived = (unroll(x, sizes, terms=_MOST_TERMS) for x in (claim.printed, claim.derived))
    entries = sp.Tuple(printed, derived).atoms(sp.Indexed)
    relations = []
    for relation in claim.assumptions:
        patterns = [x for x in unknowns(relation) if x.is_Indexed]
        mappings = {
            tuple(zip(pattern.indices, entry.indices, strict=True))
            for pattern in patterns
            for entry in entries
            if entry.base == pattern.base and len(entry.indices) == len(pattern.indices)
        }
        for mapping in sorted(mappings, key=str) if patterns else [()]:
            own = relation.xreplace(
                {index: value for index, value in mapping if index in relation.free_symbols}
            )
            relations.append(_flat(unroll(own, sizes, terms=_MOST_TERMS)))
    used = {name_of(x) for x in unknowns(sp.Tuple(claim.printed, claim.derived))}
    span = max(
        [x for name, x in sizes.items() if name in used and isinstance(x, int) and "_" not in name], default=0
    )
    shown = {
        name: x
        for name, x in sizes.items()
        if (name in used and not (span and "_" in name and not name[-1].isdigit()))
        or name.rpartition("_")[2].isdigit()
        and int(name.rpartition("_")[2]) <= span
    }
    return Instance(
        shown, _flat(printed), _flat(derived), [x for x in dict.fromkeys(relations) if x is not sp.true]
    )


def instances(claim: Claim, rng: random.Random, largest: int = 60) -> Iterator[Instance]:
    """From the smallest sizes up, and on past any whole number that the printed formula names."""
    named = sorted({abs(int(x)) + 1 for x in claim.printed.atoms(sp.Integer)} - set(_SIZES))
    targets = tuple(x for x in (*_SIZES, *[x for x in named if x > 5][-3:]) if x <= largest)
    seen = set()
    for sizes in _size_cases(claim, rng, targets):
        try:
            instance = _instance(claim, sizes)
        except LimitError:  # too many terms at this size
            continue
        if (instance.printed, instance.derived, str(instance.sizes)) not in seen:
            seen.add((instance.printed, instance.derived, str(instance.sizes)))
            yield instance
