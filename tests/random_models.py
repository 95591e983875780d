"""Seeded random models that nest every kind of block, each with a plain simulation that uses nothing of reliq.

A simulation counts time in the model's own unit. Its fixed times are whole numbers of quarters, so ties are exact.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, reduce
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import sympy as sp
from scipy import special

import reliq as rq
from reliq.model.blocks.overhauled import Overhauled

PARTS = {
    "exponential": 5,
    "weibull": 2,
    "gamma": 1,
    "lognormal": 1,
    "lomax": 1,
    "typed": 1,
    "deterministic": 2,
    "fixed": 1,
}
"""Each kind with its weight in the draw."""
BLOCKS = dict.fromkeys(["structure", "standby", "overhauled", "joined", "frail", "mission"], 2)
BLOCKS |= dict.fromkeys(["spared", "mixture", "shifted", "aged", "reduced", "minimally_repaired", "shared_load"], 1)
BLOCKS |= dict.fromkeys(["pool", "common_cause", "repaired_pair", "diagram", "dynamic_tree"], 1)


@dataclass(frozen=True)
class Batch:
    """Draws that are made together. ``hazard`` and ``frailty`` multiply each part's hazard and a frail part's rate."""

    random: np.random.Generator
    size: int
    hazard: float = 1
    frailty: np.ndarray | float = 1

    def levels(self):
        return self.random.standard_exponential(self.size)

    def chance(self, p):
        return self.random.random(self.size) < p


@dataclass
class Life:
    model: rq.Model
    draw: Callable
    inverse: Callable | None = None

    def time_at(self, batch, level):
        """When the cumulative hazard reaches the level. A block reads that from a large sample."""
        if self.inverse:
            return self.inverse(level / batch.hazard, batch)
        lives = np.sort(self.draw(replace(batch, size=5 * batch.size, frailty=1)))
        return lives[np.minimum(-np.expm1(-level) * len(lives), len(lives) - 1).astype(int)]


def part(model, inverse):
    return Life(model, lambda batch: inverse(batch.levels() / batch.hazard, batch), inverse)


def reaches(links, directed):
    reached = {0}
    for _ in links:
        reached |= {v for u, v in links if u in reached} | {u for u, v in links if v in reached and not directed}
    return 1 in reached


def structure(rng, parts, depth, widest=4):
    """A model over the shared parts, and its structure function written independently."""
    if depth == 0 or (depth < 3 and rng.random() < 0.25):
        name = rng.choice(list(parts))
        return parts[name], lambda state: state[name]
    return gate(rng, [structure(rng, parts, depth - 1, widest) for _ in range(rng.randint(2, widest))])


def gate(rng, inputs):
    models, tests = zip(*inputs, strict=True)
    kind, n = rng.choice(["series", "parallel", "vote", "weighted", "run", "network"]), len(models)
    k, flag, works = rng.randint(1, n), rng.random() < 0.5, lambda state: [test(state) for test in tests]
    if kind == "run":
        good, starts = rng.random() < 0.5, range(n if flag else n - k + 1)
        model = rq.ConsecutiveKOutOfN(k, *models, kind="G" if good else "F", circular=flag)
        return (model, lambda s: any(all(works(s)[(a + b) % n] == good for b in range(k)) for a in starts) == good)
    if kind == "network":
        links = [(0, 2), (2, 1), *[tuple(rng.sample(range(4), 2)) for _ in range(n - 2)]]
        model = rq.Network([(*link, part) for link, part in zip(links, models, strict=True)], 0, 1, directed=flag)
        return model, lambda s: reaches([link for link, up in zip(links, works(s), strict=True) if up], flag)
    if kind == "weighted":
        weights = [rng.choice([1, 1.5, 2]) for _ in models]
        return rq.KOutOfN(k, *models, weights=weights), lambda state: np.dot(weights, works(state)) >= k
    k = {"series": n, "parallel": 1}.get(kind, k)
    model = {"series": rq.Series, "parallel": rq.Parallel}.get(kind, lambda *x: rq.KOutOfN(k, *x))(*models)
    return model, lambda state: sum(works(state)) >= k


def life_of(works, lives):
    """A structure lasts as long as its longest-lived path."""
    states = ({name: bool(bits >> n & 1) for n, name in enumerate(lives)} for bits in range(1, 2 ** len(lives)))
    return reduce(np.maximum, (np.min([lives[x] for x in up if up[x]], axis=0) for up in states if works(up)))


def joined_uniforms(family, theta, batch):
    """Two uniforms with the copula, by halving on the law of the second, given the first."""
    copula = {
        "clayton": lambda u, v: (u**-theta + v**-theta - 1) ** (-1 / theta),
        "gumbel": lambda u, v: np.exp(-(((-np.log(u)) ** theta + (-np.log(v)) ** theta) ** (1 / theta))),
        "frank": lambda u, v: -np.log(1 + (np.exp(-theta * u) - 1) * np.expm1(-theta * v) / np.expm1(-theta)) / theta,
        "fgm": lambda u, v: u * v * (1 + theta * (1 - u) * (1 - v)),
    }[family]
    u, level, v = batch.random.random(batch.size), batch.random.random(batch.size), np.full(batch.size, 0.5)
    for step in 0.5 ** np.arange(2, 16):
        v += np.where(copula(u + 1e-30j, v).imag * 1e30 < level, step, -step)
    return u, v


@dataclass
class Drawer:
    """Draws models in one unit of time. Some parameters become symbols, whose values it keeps."""

    seed: int
    values: dict = field(default_factory=dict)
    frailty: sp.Symbol | None = None

    def __post_init__(self):
        self.rng, self.numbers = random.Random(self.seed), count(1)
        self.unit = sp.Integer(10) ** self.rng.choice([-6, -1, 0, 0, 3, 7])
        self.symbolic = self.rng.sample([0.25, 0.5, 0.75, 1, 2, 3], self.rng.choice([0, 0, 3]))

    def time(self, quarters):
        """As the model has it."""
        value = sp.Rational(quarters) * self.unit
        if quarters not in self.symbolic:
            return value
        name = f"s{int(4 * quarters)}"
        self.values[name] = value
        return sp.Symbol(name, positive=True)

    def exponential(self):
        mean, is_frail = self.rng.choice([0.5, 1, 2, 3]), self.frailty is not None
        model = rq.Exponential((self.frailty if is_frail else 1) / self.time(mean))
        return part(model, lambda h, batch: mean * h / (batch.frailty if is_frail else 1))

    def part(self):
        (kind,) = self.rng.choices(list(PARTS), PARTS.values())
        a, k = self.rng.choice([0.5, 1, 2, 3]), self.rng.choice([0.5, 2, 2, 3])
        if kind == "exponential":
            return self.exponential()
        if kind == "weibull":
            return part(rq.Weibull(shape=k, scale=self.time(a)), lambda h, _: a * h ** (1 / k))
        if kind == "gamma":
            return part(rq.Gamma(shape=k, scale=self.time(a)), lambda h, _: a * special.gammainccinv(k, np.exp(-h)))
        if kind == "lognormal":
            model = rq.Lognormal(mu=sp.log(self.time(a)), sigma=0.5)
            return part(model, lambda h, _: a * np.exp(-0.5 * special.ndtri(np.exp(-h))))
        if kind == "lomax":
            return part(rq.Lomax(shape=k + 2, scale=self.time(a)), lambda h, _: a * np.expm1(h / (k + 2)))
        if kind == "typed":
            end = sp.Rational(a) * self.unit
            return part(rq.from_cdf(rq.t / end, support=(0, end)), lambda h, _: -a * np.expm1(-h))
        if kind == "deterministic":
            return part(rq.Deterministic(self.time(a)), lambda h, _: a + 0 * h)
        return part(rq.Fixed(0.75), lambda h, _: np.where(h > -np.log(0.75), np.inf, 0))

    def life(self, depth):
        if depth <= 0:
            return self.part()
        (kind,) = self.rng.choices(list(BLOCKS), BLOCKS.values())
        return getattr(self, kind)(depth - 1)

    def lives(self, number, depth):
        """One is as deep as it may be, and the others are parts."""
        lives = [self.life(depth), *(self.part() for _ in range(number - 1))]
        self.rng.shuffle(lives)
        return lives

    def of_known_law(self, depth):
        """A sample of a block cannot stand for its law while a frailty varies from draw to draw."""
        return self.life(0 if self.frailty else depth)

    def named(self, lives):
        return {f"p{next(self.numbers)}": life for life in lives}

    def over(self, lives):
        """A structure that has each of them, and perhaps one twice."""
        parts = {name: life.model.named(name) for name, life in lives.items()}
        inputs = [(model, lambda state, name=name: state[name]) for name, model in parts.items()]
        if self.rng.random() < 0.3:
            inputs.append(structure(self.rng, parts, 1, widest=2))
        return gate(self.rng, inputs)

    def structure(self, depth):
        lives = self.named(self.lives(self.rng.randint(2, 3), depth))
        model, works = self.over(lives)
        return Life(model, lambda batch: life_of(works, {name: x.draw(batch) for name, x in lives.items()}))

    def standby(self, depth):
        unit, spare = self.lives(2, depth)
        p = self.rng.choice([1, 1, 0.75])
        dormant, waiting, serving = (self.part() if self.rng.random() < 0.2 else None for _ in range(3))
        switch = rq.Switch(probability=p, waiting=waiting and waiting.model, in_service=serving and serving.model)

        def draw(batch):
            first, second = unit.draw(batch), np.minimum(spare.draw(batch), serving.draw(batch) if serving else np.inf)
            is_fit = np.all([batch.chance(p), *(x.draw(batch) > first for x in (dormant, waiting) if x)], axis=0)
            return first + np.where(is_fit, second, 0)

        return Life(rq.Standby(unit.model, spare.model, switch=switch, dormant=dormant and dormant.model), draw)

    def spared(self, depth):
        unit, is_hot = self.life(depth), self.rng.random() < 0.5
        combine = np.maximum if is_hot else np.add
        model = unit.model.improve(rq.Hot() if is_hot else rq.Cold())
        return Life(model, lambda batch: combine(unit.draw(batch), unit.draw(batch)))

    def mixture(self, depth):
        a, b = self.lives(2, depth)
        model = rq.Mixture([a.model, b.model], [0.25, 0.75])
        return Life(model, lambda batch: np.where(batch.chance(0.25), a.draw(batch), b.draw(batch)))

    def shifted(self, depth):
        life, delay = self.life(depth), self.rng.choice([0.25, 1])
        return Life(rq.Shifted(life.model, self.time(delay)), lambda batch: life.draw(batch) + delay)

    def aged(self, depth):
        life = self.life(depth)
        if self.frailty:  # the survivors would not keep their places in the batch
            return life

        def draw(batch):
            lives = life.draw(replace(batch, size=8 * batch.size))
            return np.resize(lives[lives > 0.25], batch.size) - 0.25

        return Life(life.model.aged(self.time(0.25)), draw)

    def reduced(self, depth):
        life = self.life(depth)
        model = life.model.improve(rq.Reduce(factor=0.5))
        return Life(model, lambda batch: life.draw(replace(batch, hazard=batch.hazard / 2)))

    def minimally_repaired(self, depth):
        life = self.of_known_law(depth)
        model = life.model.improve(rq.MinimalRepair())
        return Life(model, lambda batch: life.time_at(batch, batch.levels() + batch.levels()))

    def shared_load(self, depth):
        life = self.of_known_law(depth)
        model = rq.LoadSharing(life.model, life.model, factors=[3])
        return Life(model, lambda batch: life.time_at(batch, batch.levels() / 2 + batch.levels() / 3))

    def pool(self, depth):
        lives = [self.exponential(), self.exponential(), self.life(depth - 1)]

        def draw(batch):
            a, b, spare = (x.draw(batch) for x in lives)
            return np.minimum(np.maximum(a, b), np.minimum(a, b) + spare)

        return Life(rq.Standby(*(x.model for x in lives), working=2), draw)

    def common_cause(self, depth):
        like = self.part()
        lives = self.named([like, like, self.life(depth)])
        (model, works), (*pair, other) = self.over(lives), lives

        def draw(batch):
            shock = batch.levels() / 0.25
            own = {name: like.time_at(batch, np.minimum(batch.levels() / 0.75, shock)) for name in pair}
            return life_of(works, own | {other: lives[other].draw(batch)})

        return Life(rq.common_cause(model, pair, 0.25), draw)

    def overhauled(self, depth):
        life, every = self.life(depth), self.rng.choice([0.75, 1, 2])
        if isinstance(life.model, Overhauled):  # a second overhaul would replace the first
            return life

        def draw(batch):
            lives, working = np.zeros(batch.size), np.arange(batch.size)
            for _ in range(400):
                size = max(len(working), 2000)  # a block may read its law from its sample
                frailty = np.resize(np.broadcast_to(batch.frailty, batch.size)[working], size)
                cycle = life.draw(replace(batch, size=size, frailty=frailty))[: len(working)]
                lives[working] += np.minimum(cycle, every)
                if not len(working := working[cycle > every]):
                    break
            lives[working] = np.inf
            return lives

        return Life(life.model.improve(rq.Overhaul(every=self.time(every))), draw)

    def joined(self, depth):
        lives = self.named([self.of_known_law(depth), *self.lives(self.rng.randint(1, 2), 0)])
        (model, works), pair = self.over(lives), list(lives)[:2]
        family, theta = self.rng.choice([("clayton", 2), ("gumbel", 1.5), ("frank", -3), ("fgm", 1), ("fgm", -0.5)])
        joins = self.rng.choice(["reliability", "cdf"])

        def draw(batch):
            own = {name: x.draw(batch) for name, x in lives.items()}
            for name, u in zip(pair, joined_uniforms(family, theta, batch), strict=True):
                own[name] = lives[name].time_at(batch, -np.log(u if joins == "reliability" else 1 - u))
            return life_of(works, own)

        return Life(rq.dependent(model, pair, rq.Copula(family, theta, joins=joins)), draw)

    def frail(self, depth):
        if self.frailty:
            return self.life(depth)
        symbol = self.frailty = sp.Symbol(f"x{next(self.numbers)}", positive=True)
        lives = self.named([self.life(depth), self.exponential()])
        (model, works), self.frailty = self.over(lives), None
        law, sample = self.rng.choice(
            [
                (rq.Gamma(shape=3, rate=2), lambda batch: batch.random.gamma(3, 0.5, batch.size)),
                (rq.Exponential(1), Batch.levels),
                (rq.from_density("1", support=(0.5, 1.5)), lambda batch: batch.random.random(batch.size) + 0.5),
            ]
        )

        def draw(batch):
            given = replace(batch, frailty=sample(batch))
            return life_of(works, {name: x.draw(given) for name, x in lives.items()})

        return Life(rq.random_parameter(model, symbol, law), draw)

    def mission(self, depth):
        lives, first = self.named(self.lives(2, depth)), self.rng.choice([0.25, 0.5, 1])
        (early, works_early), (late, works_late) = self.over(lives), self.over(lives)

        def draw(batch):
            own = {name: x.draw(batch) for name, x in lives.items()}
            ends = life_of(works_early, own)
            return np.where(ends <= first, ends, np.maximum(life_of(works_late, own), first))

        return Life(rq.Phased((early, self.time(first)), (late, self.time(1))), draw)

    def diagram(self, depth):
        """The first failure of a Markov with two stages, which is one law to ``Reduce``."""
        rate = 1 / self.time(0.5)
        chain = rq.Markov([("new", "worn", rate), ("worn", "down", rate), ("down", "new", rate)], "new", ["down"])
        return part(chain.first_failure(), lambda h, _: special.gammainccinv(2, np.exp(-h)) / 2)

    def dynamic_tree(self, depth):
        """It fails if a and b fail in that order, or if c does."""
        events = {f"{letter}{next(self.numbers)}": mean for letter, mean in zip("abc", (1, 2, 4), strict=True)}
        a, b, c = events
        text = f"toplevel T{a}; T{a} or P{a} {c}; P{a} pand {a} {b};"
        text += "".join(f"{name} lambda={float(1 / (mean * self.unit))};" for name, mean in events.items())
        with TemporaryDirectory() as folder:
            (path := Path(folder, "tree.dft")).write_text(text)
            model = rq.read(path)

        def draw(batch):
            first, second, other = (mean * batch.levels() / batch.hazard for mean in events.values())
            return np.minimum(np.where(first < second, second, np.inf), other)

        return Life(model, draw)

    def repaired_pair(self, depth):
        """The first failure of a cold pair with one crew. The unit is exponential, and the repair of any law."""
        unit, mean, is_fixed = self.exponential(), self.rng.choice([0.5, 1]), self.rng.random() < 0.5
        repair = rq.Deterministic(self.time(mean)) if is_fixed else rq.Exponential(mean=self.time(mean))

        def draw(batch):
            lives, goes_on = unit.draw(batch), np.full(batch.size, True)
            for _ in range(300):
                life = unit.draw(batch)
                lives, goes_on = lives + goes_on * life, goes_on & (life >= mean * (1 if is_fixed else batch.levels()))
                if not goes_on.any():
                    break
            return lives

        return Life(rq.Repairable(unit.model.improve(rq.Cold()), repair, crews=1).first_failure(), draw)


@dataclass
class Plant:
    """Units under one structure, or a cold pair. They may share crews, fail unseen until a test, or halt."""

    system: rq.Repairable
    lives: dict
    repairs: dict
    works: Callable
    crews: int | None
    tests: dict
    halts: bool
    is_cold_pair: bool

    def outages(self, batch, until):
        """The spells of being down in each of many histories, as pairs of a start and an end."""
        lives, repairs = ({name: _endless(x, batch) for name, x in laws.items()} for laws in (self.lives, self.repairs))
        works = cache(lambda up: self.works({name: name in up for name in lives}))
        return [list(self._history(lives, repairs, works, until)) for _ in range(batch.size)]

    def _history(self, lives, repairs, works, until):
        """Each unit is in one of three tables, with the time until it fails, is found, or is repaired."""
        left, unseen, queue = {name: next(x) for name, x in lives.items()}, {}, {}
        now, down_since = 0, None
        while now < until:
            is_up = works(frozenset(left))
            if is_up and down_since is not None:
                yield down_since, now
            if is_up or down_since is None:
                down_since = None if is_up else now
            ageing = list(left)[: 1 if self.is_cold_pair else None] if is_up or not self.halts else []
            running = [(queue, list(queue)[: self.crews]), (unseen, unseen), (left, ageing)]
            clocks = [(times, name) for times, names in running for name in names]
            step = min([until - now, *(x[name] for x, name in clocks)])
            now += step
            for x, name in clocks:
                x[name] -= step
            for x, name in sorted(clocks, key=lambda clock: clock[1]):
                if x[name] > 1e-10:
                    continue
                del x[name]
                if x is queue or (x is unseen and not repairs):
                    left[name] = next(lives[name])
                elif x is left and name in self.tests:
                    every, first = self.tests[name]
                    unseen[name] = first - now if now < first else every - (now - first + 1e-9) % every + 1e-9
                else:
                    queue[name] = next(repairs[name])
        if down_since is not None:
            yield down_since, np.inf


def _endless(life, batch):
    while True:
        yield from life.draw(batch).tolist()


def random_plant(drawer):
    rng = drawer.rng

    def law():
        while True:
            life = rng.choice([drawer.exponential, drawer.exponential, drawer.part, lambda: drawer.mixture(0)])()
            if "Fixed" not in repr(life.model):
                return life

    is_cold_pair, is_general = rng.random() < 0.25, rng.random() < 0.35
    size = 2 if is_cold_pair else rng.randint(2, 3)
    lives = drawer.named([law() if is_general else drawer.exponential() for _ in range(size)])
    if is_cold_pair:
        model, works = rq.Standby(*(x.model.named(name) for name, x in lives.items())), lambda up: any(up.values())
    else:
        model, works = drawer.over(lives)
    tested = rng.sample(list(lives), rng.choice([0, 0, 1, len(lives)]))
    tests = {name: rng.choice([(1, 1), (1, 0.5), (1.5, 1.5)]) for name in tested}
    shared = law()
    repairs = {name: rng.choice([shared, shared, law()]) for name in lives}
    if len(tests) == len(lives) and rng.random() < 0.5:
        repairs = {}
    crews, halts = rng.choice([None, 1]) if repairs else None, rng.random() < 0.15
    system = rq.Repairable(model, {name: x.model for name, x in repairs.items()} or None, crews, halts=halts)
    for name, (every, first) in tests.items():
        interval = drawer.time(every)
        system = system.improve(rq.ProofTest(name, every=interval, first=interval * sp.Rational(first / every)))
    return Plant(system, lives, repairs, works, crews, tests, halts, is_cold_pair)
