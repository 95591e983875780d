"""Seeded random Galileo trees, with every kind of gate."""

import random


def random_tree(seed):
    """The text of a tree whose spare modules do not overlap."""
    rng, lines, events, loose, count = random.Random(seed), [], [], [], iter(range(1000))
    pool = []

    def event():
        name = f"E{next(count)}"
        law = f"prob={rng.choice([0.2, 0.5])}" if rng.random() < 0.08 else f"lambda={rng.choice([0.5, 1, 1, 2])}"
        lines.append(f"{name} {law} dorm={rng.choice([0, 0.5, 0.5, 1])};")
        events.append(name)
        return name

    def gate(kind, inputs):
        lines.append(f"{(name := f'G{next(count)}')} {kind} {' '.join(inputs)};")
        return name

    def spare_gate(depth):
        primary = subtree(depth - 1, is_spare=True) if rng.random() < 0.3 else event()
        spares = []
        for _ in range(rng.choice([1, 1, 2])):
            if not pool or rng.random() < 0.5:
                pool.append(subtree(depth - 1, is_spare=True) if rng.random() < 0.3 else event())
            spares.append(rng.choice(pool))
        return gate("wsp", [primary, *dict.fromkeys(spares)])

    def subtree(depth, is_spare=False):
        if depth <= 0 or len(events) > 7 or rng.random() < 0.15:
            name = rng.choice(loose) if loose and not is_spare and rng.random() < 0.3 else event()
        elif rng.random() < 0.3:
            name = spare_gate(depth)
        else:
            inputs = list(dict.fromkeys(subtree(depth - 1, is_spare) for _ in range(rng.choice([2, 2, 3]))))
            name = gate(rng.choice(["and", "or", "or", "pand", "por", f"vot{min(2, len(inputs))}"]), inputs)
        loose.extend([name] * (not is_spare))
        return name

    top = gate(rng.choice(["and", "or", "pand"]), list(dict.fromkeys([subtree(2), subtree(2)])))
    for _ in range(rng.choice([0, 1, 1, 2, 3])):
        kind = rng.choice(["fdep", "fdep", "pdep=0.3", "seq", "mutex"])
        first = rng.choice([*loose, *events]) if rng.random() < 0.6 else event()
        others = [x for x in rng.sample(events, min(len(events), rng.choice([1, 1, 2]))) if x != first]
        if others:
            gate(kind, [first, *others])
    return "\n".join([f"toplevel {top};", *lines, ""])
