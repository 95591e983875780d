"""The mixin that gives an object its LaTeX, Markdown, terminal and Jupyter forms."""

from collections.abc import Collection, Iterable

from reliq.report.blocks import Block


class Displayed:
    """Anything made of blocks. The renderers load on first use, to keep importing quick."""

    __slots__ = ()

    def _blocks(self) -> Iterable[Block]:
        raise NotImplementedError

    def to_latex(self) -> str:
        r"""A LaTeX fragment for the body of a document. ``Appendix`` lists the packages that it needs.

        >>> from reliq.report.appendix import Appendix
        >>> print(Appendix("").add("Pumps & valves").to_latex())
        Pumps \& valves
        """
        from reliq.report import tex

        return tex.render(self._blocks())

    def to_markdown(self) -> str:
        r"""GitHub-flavoured Markdown, with mathematics between dollar signs.

        >>> from reliq.report.appendix import Appendix
        >>> print(Appendix("Plant").add("pump_1").to_markdown())
        # Plant
        <BLANKLINE>
        pump\_1
        """
        from reliq.report import markdown

        return markdown.render(self._blocks())

    def __str__(self) -> str:
        from reliq.report import text

        return text.render(self._blocks())

    def _repr_mimebundle_(
        self, include: Collection[str] | None = None, exclude: Collection[str] | None = None
    ) -> dict[str, str]:
        from reliq.report import html, text
        from reliq.report.shorten import shortened

        blocks = list(self._blocks())
        short, is_whole = shortened(blocks)
        has_own_text = type(self).__str__ is not Displayed.__str__
        forms = {
            "text/plain": lambda: str(self)[:20_000] if is_whole or has_own_text else text.render(short),
            "text/html": lambda: html.render(short),
        }
        wanted = [kind for kind in forms if (not include or kind in include) and kind not in (exclude or ())]
        return {kind: forms[kind]() for kind in wanted}
