"""Finds a manuscript's displayed formulas, and numbers them as LaTeX would."""

import re
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from reliq.errors import LimitError
from reliq.verification.manuscript.files import Origin, Text
from reliq.verification.manuscript.numbering import COUNTING, Counter

MOST_DISPLAYS, _LONGEST_LEAD = 2000, 1500
_BY_ROW = "align|alignat|flalign|gather|eqnarray|IEEEeqnarray"
_MARK = re.compile(
    rf"\\begin\{{(?P<environment>(?:equation|multline|displaymath|dmath|{_BY_ROW})\*?)\}}"
    r"|(?P<dollars>\$\$)|(?P<bracket>\\\[)|(?P<fence>^```math)"
    rf"|(?P<heading>^#{{1,6}} )|{COUNTING}"
    r"|\\[\\$]|\$(?:[^$\\\n]|\\.)+\$",
    re.MULTILINE,
)
_COUNTING = re.compile(COUNTING)
_ROW_PIECE = re.compile(
    r"(?P<end>\\\\\*?(?:\[[-\d. ]+[a-z]{2}\])?)|(?P<open>\\begin\b|\{)|(?P<close>\\end\b|\})|\\.|=", re.DOTALL
)
_WRAPPED = re.compile(r"\s*\\begin\{(aligned|gathered|split|align\*?|eqnarray\*?)\}(.*)\\end\{\1\}(.{0,60})", re.DOTALL)
_GOES_ON = re.compile(r"(?:[\s&~]|\\q?quad|\\[,;!]|\{\}|\\left\s*\.)*(?:[-+=<>]|\\(?:times|cdot|approx|leq?|geq?)\b)")
_TAG = re.compile(r"\\tag\*?\s*\{\(?([^{}]*?)\)?\}|\\eqno\s*\{?\(([^()]*)\)\}?")
_NUMBER = r"\(((?:[A-Z]\.?)?\d{1,3}(?:\.\d{1,2}){0,2}[a-z]?)\)"
_PRINTED_TAG = re.compile(rf"(?:\\q?quad|\\hfill|\\hspace\{{[^{{}}]*\}})\s*(?:\\text\{{\s*)?{_NUMBER}\}}?\s*$")
_TAG_AFTER = re.compile(rf"[ \t]*\n{{0,2}}[ \t]*{_NUMBER}[ \t]*(?=\n|$)")
_STATEMENT_PIECE = re.compile(
    r"(?:[,;]\s*)?(?:\\q?quad\s*|\\text\{\s*and\s*\}\s*)+"
    r"(?=(?P<name>\\[A-Za-z]+|[A-Za-z])[\w^{}']*(?:\([^()=]*\))?\s*=(?!\s*[-\d.]+\s*(?:[,;]|\\q|$)))"
    r"|(?P<open>\\begin\b|\{)|(?P<close>\\end\b|\})|\\[^qt]"
)
_LABEL = re.compile(r"\\label\s*\{([^{}]*)\}")
_NO_NUMBER = re.compile(r"\\(?:nonumber|notag)\b")


@dataclass(eq=False)
class Display:
    """One statement, which may take several rows."""

    text: str
    origin: Origin
    section: int
    numbers: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    before: str = ""
    """The prose since the last display."""
    lead: str = ""
    """The same, or that of the display before if next to nothing stands between them."""
    after: str = ""

    def __str__(self) -> str:
        return f"{self.origin.file}, line {self.origin.line}" + "".join(f", ({number})" for number in self.numbers[-1:])


def _rows(body: str) -> Iterator[tuple[int, str, bool]]:
    """Where each starts, its text, and whether it has an equals sign outside all braces."""
    depth, start, has_sign = 0, 0, False
    for piece in _ROW_PIECE.finditer(body):
        depth += bool(piece["open"]) - bool(piece["close"])
        has_sign |= piece[0] == "=" and depth == 0
        if piece["end"] and depth == 0:
            yield start, body[start : piece.start()], has_sign
            start, has_sign = piece.end(), False
    yield start, body[start:], has_sign


class _Scanner:
    def __init__(self, text: Text) -> None:
        self._source, self._text, self._counter = text, text.text, Counter()
        self._line_ends = [found.start() for found in re.finditer("\n", self._text)]
        self.displays: list[Display] = []
        self._section = self._prose_start = 0

    def _prose(self, end: int) -> str:
        prose = self._text[self._prose_start : end]
        if self.displays and not self.displays[-1].after:
            self.displays[-1].after = prose
        return prose

    def _add(self, body: str, start: int, environment: str, before: str) -> None:
        is_counted = self._source.is_tex and bool(environment) and not environment.endswith(("*", "displaymath"))
        by_row, last = bool(re.fullmatch(_BY_ROW, environment)), self.displays[-1:]
        if not by_row and (wrapped := _WRAPPED.fullmatch(_LABEL.sub(lambda x: " " * len(x[0]), body).rstrip())):
            labels, start = "".join(x[0] for x in _LABEL.finditer(body)), start + wrapped.start(2)
            body = wrapped[2].rstrip().removesuffix("\\\\") + wrapped[3] + labels
        rows = [row for row in _rows(body) if row[1].strip() or (by_row and is_counted)]
        for n, (offset, row, has_sign) in enumerate(rows):
            if not row.strip():  # after a closing \\, TeX numbers the empty row
                self._counter.next()
                continue
            for mark in _COUNTING.finditer(row):
                self._counter.follow(mark)
            row = _COUNTING.sub("", row).replace(r"\theequation", "".join(self._counter.current))
            numbers = [a or b for a, b in _TAG.findall(row) if a or b] + _PRINTED_TAG.findall(row)
            if is_counted and not numbers and (by_row or n == len(rows) - 1) and not _NO_NUMBER.search(row):
                numbers = self._counter.next()
            own = " ".join(_NO_NUMBER.sub("", _LABEL.sub("", _PRINTED_TAG.sub("", _TAG.sub("", row)))).split())
            goes_on = not has_sign or _GOES_ON.match(own) if n else not before.strip() and own.lstrip("& ")[:1] == "="
            if last and goes_on:
                last[0].text += rf" \\ {own}"
            else:
                origin = self._source.origins[
                    bisect(self._line_ends, start + offset + len(row) - len(row.lstrip()) - 1)
                ]
                self.displays += (last := [Display(own, origin, self._section, before=before * (n == 0))])
            last[0].numbers += numbers
            last[0].labels += _LABEL.findall(row)
        if len(self.displays) > MOST_DISPLAYS:
            raise LimitError(f"The manuscript has over {MOST_DISPLAYS:,} displays, which is the limit.")

    def _display(self, mark: re.Match[str]) -> int:
        environment = mark["environment"] or ""
        closer = (
            rf"\end{{{environment}}}"
            if environment
            else "$$"
            if mark["dollars"]
            else r"\]"
            if mark["bracket"]
            else "```"
        )
        start, end = mark.end(), self._text.find(closer, mark.end())
        # Markdown writes a plain bracket as \[, and a stray $$ must not swallow the prose.
        is_prose = not environment and (
            re.search(r"\S\s*\n\s*\n\s*\S", self._text[start:end])
            or "=" not in self._text[start:end]
            and mark["bracket"]
        )
        if end < 0 or (is_prose and not self._source.is_tex):
            return start
        if environment.startswith(("alignat", "IEEE")):
            start = self._text.find("}", start) + 1
        self._add(self._text[start:end], start, environment, self._prose(mark.start()))
        end += len(closer)
        if self.displays and not self._source.is_tex and (tag := _TAG_AFTER.match(self._text, end)):
            self.displays[-1].numbers, end = [*self.displays[-1].numbers, tag[1]], tag.end()
        self._prose_start = end
        return end

    def run(self) -> list[Display]:
        position = self._prose_start = max(self._text.find(r"\begin{document}"), 0)
        for mark in _MARK.finditer(self._text, 0, position):
            self._counter.follow(mark)
        while (found := _MARK.search(self._text, position)) and (found["edge"], found["block"]) != ("end", "document"):
            position = found.end()
            self._counter.follow(found)
            if found["level"] or (found["heading"] and not self._source.is_tex):
                self._prose(found.start())
                self._section, self._prose_start = self._section + 1, found.start()
            elif found["environment"] or found["dollars"] or found["bracket"] or found["fence"]:
                position = self._display(found)
        self._prose(len(self._text))
        lead = ""
        for display in self.displays:
            is_joined = len(display.before.strip()) <= 25 and not re.search(r"\.\s|[A-Z]", display.before)
            display.lead = lead = (lead + display.before if is_joined else display.before)[-_LONGEST_LEAD:]
        return self.displays


def displays_in(text: Text) -> list[Display]:
    return _Scanner(text).run()


def statements_in(display: Display) -> list[Display]:
    """One row may state several things. What an earlier one uses is its definition, and stays with it."""
    starts, depth = [0], 0
    for piece in _STATEMENT_PIECE.finditer(display.text):
        depth += bool(piece["open"]) - bool(piece["close"])
        earlier = display.text[starts[-1] : piece.start()]
        if piece["name"] and not depth and "=" in earlier:
            letters = re.findall(r"\\[A-Za-z]+|[A-Za-z]", earlier.partition("=")[2])
            starts += [piece.start(), piece.end()] * (piece["name"] not in letters)
    texts = [display.text[a:b] for a, b in zip(starts[::2], [*starts[1::2], None], strict=True)]
    return [replace(display, text=text, before=display.before * (n == 0)) for n, text in enumerate(texts)]
