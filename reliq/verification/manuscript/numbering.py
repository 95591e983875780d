"""The numbers that LaTeX would give the equations."""

import re

COUNTING = (
    r"\\(?P<level>chapter|section|subsection|subsubsection|paragraph)(?P<star>\*?)\s*[\[{]"
    r"|\\(?P<edge>begin|end)\{(?P<block>subequations|document)\}|(?P<appendix>\\appendix\b)"
    r"|\\(?P<tie>numberwithin|counterwithin|@addtoreset)\s*\{equation\}\s*\{(?P<within>\w+)\}"
    r"|\\(?P<counting>setcounter|addtocounter)\s*\{(?P<counter>equation|section)\}\s*\{(?P<count>-?\d{1,4})\}"
    r"|(?P<step>\\(?:ref)?stepcounter\s*\{equation\})|\\equationscheme<(?P<scheme>[^>]*)>"
)
"""The commands that bear on them."""
_LEVELS = ("chapter", "section", "subsection", "subsubsection")
_SHOWN = re.compile(r"\\the([a-z]+)\s*|\\(arabic|Alph|alph)\s*\{(\w+)\}")


def _lettered(count: int) -> str:
    return chr(64 + count) if 0 < count < 27 else "?"


class Counter:
    def __init__(self) -> None:
        self._counts = dict.fromkeys([*_LEVELS, "equation"], 0)
        self._within, self._scheme = "", r"\arabic{equation}"
        self._letter: int | None = None
        """Of the last subequation."""
        self._top, self._in_appendix = "section", False

    def follow(self, mark: re.Match[str]) -> None:
        level = mark["level"]
        if level == "chapter" and self._top != level:
            self._top = level
            if not self._within:
                self._within, self._scheme = level, r"\thechapter.\arabic{equation}"
        if level in _LEVELS and not mark["star"]:
            inner = _LEVELS[_LEVELS.index(level) + 1 :]
            self._counts |= dict.fromkeys(inner, 0) | {level: self._counts[level] + 1}
            self._counts["equation"] *= self._within not in (level, *inner)
        elif mark["counting"]:
            before = self._counts[mark["counter"]] * (mark["counting"] == "addtocounter")
            self._counts[mark["counter"]] = before + int(mark["count"])
        elif mark["block"] == "subequations":
            self._letter = 0 if mark["edge"] == "begin" else None
            self._counts["equation"] += mark["edge"] == "begin"
        elif mark["appendix"]:
            self._in_appendix = True
            self._counts |= dict.fromkeys(_LEVELS, 0)
        elif mark["within"]:
            self._within = mark["within"]
            self._scheme = self._scheme if mark["tie"] == "@addtoreset" else rf"\the{self._within}.\arabic{{equation}}"
        self._counts["equation"] += bool(mark["step"])
        self._scheme = mark["scheme"] or self._scheme

    def _shown(self, part: re.Match[str]) -> str:
        if part[1] in _LEVELS:
            top, *inner = (
                self._counts[x] for x in _LEVELS[_LEVELS.index(self._top) : _LEVELS.index(part[1]) + 1] or ["chapter"]
            )
            return ".".join([_lettered(top) if self._in_appendix else str(top), *map(str, inner)])
        if part[3] not in self._counts:
            return "?"
        count = self._counts[part[3]]
        return {"arabic": str(count), "Alph": _lettered(count), "alph": _lettered(count).lower()}[part[2]]

    @property
    def current(self) -> list[str]:
        """The number of the last equation. It has none under a scheme that is not known."""
        number = re.sub(r"[{} ]", "", _SHOWN.sub(self._shown, self._scheme))
        number += _lettered(self._letter).lower() if self._letter else ""
        return [number] if re.fullmatch(r"[\w.-]+", number) else []

    def next(self) -> list[str]:
        if self._letter is None:
            self._counts["equation"] += 1
        else:
            self._letter += 1
        return self.current
