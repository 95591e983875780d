"""A chain's transition diagram."""

from reliq.markov.chain import Chain
from reliq.model.core.parameters import readable
from reliq.report.document import Sketch

MOST_DRAWN = 16


def sketch_of(chain: Chain, labels: list[str]) -> Sketch:
    if len(chain) > MOST_DRAWN or sum(map(len, chain.leaving)) > 3 * MOST_DRAWN:
        return Sketch("part", detail=f"a Markov chain of {len(chain):,} states")
    styles = ["improved" if not up else "shared" if n in chain.start else "plain" for n, up in enumerate(chain.is_up)]
    links = [(a, b, rate) for a, row in enumerate(chain.leaving) for b, rate in row.items()]
    return Sketch(
        "chain",
        children=tuple(Sketch("part", label, style=style) for label, style in zip(labels, styles, strict=True)),  # type: ignore[arg-type]
        links=tuple((str(a), str(b)) for a, b, _ in links),
        tags=tuple(readable(rate) for _, _, rate in links),
    )
