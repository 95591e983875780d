"""The text of a manuscript with its other files in place, and the file and line that each line comes from."""

import re
from pathlib import Path
from typing import NamedTuple

from reliq.decoding import read_text
from reliq.errors import LimitError, ReadError
from reliq.verification.manuscript.macros import MOST_CHARACTERS, Macros

_MOST_FILES = 200
_NOT_TYPESET = re.compile(
    r"\\begin\{(verbatim\*?|Verbatim|lstlisting|minted|comment|tikzpicture|thebibliography)\}.*?(?:\\end\{\1\}|\Z)"
    r"|\\verb\*?([^\sA-Za-z*]).*?(?:\2|\n)|\\iffalse\b.*?(?:\\fi\b|\\else\b|\Z)|(?P<kept>\\.)|%[^\n]*",
    re.DOTALL,
)
_NOT_SHOWN = re.compile(r"^(```|~~~)(?!math).*?(?:^\1|\Z)|<!--.*?(?:-->|\Z)|`[^`\n]+`", re.DOTALL | re.MULTILINE)
_INPUT = re.compile(r"\\(input|include|subfile|usepackage)\s*(?:\{([^{}\n]*)\}|(?<=input )([\w./-]+))")


class Origin(NamedTuple):
    file: str
    line: int


def _blanked(pattern: re.Pattern[str], text: str) -> str:
    return pattern.sub(lambda found: found.groupdict().get("kept") or "\n" * found[0].count("\n"), text)


class Text:
    def __init__(self, path: Path, encoding: str | None) -> None:
        self._folder, self._encoding, self._files, self._characters = path.resolve().parent, encoding, 0, 0
        self.is_tex = path.suffix.lower() in (".tex", ".ltx")
        lines = self._lines(path, ())
        self.origins = [origin for origin, _ in lines]
        self.text = Macros().expanded("\n".join(line for _, line in lines))

    def _lines(self, path: Path, within: tuple[Path, ...]) -> list[tuple[Origin, str]]:
        text = re.sub(r"\r\n?", "\n", read_text(path, self._encoding))
        self._files, self._characters = self._files + 1, self._characters + len(text)
        if self._files > _MOST_FILES or self._characters > MOST_CHARACTERS:
            raise LimitError(f"{path} takes the manuscript past {_MOST_FILES} files or {MOST_CHARACTERS:,} characters.")
        if not within and not text.strip():
            raise ReadError(f"{path} is empty.")
        name, lines = path.relative_to(self._folder).as_posix() if within else path.name, []
        for number, line in enumerate(_blanked(_NOT_TYPESET if self.is_tex else _NOT_SHOWN, text).split("\n"), 1):
            origin, position = Origin(name, number), 0
            for command in _INPUT.finditer(line) if self.is_tex else ():
                names = (command[2] or command[3] or "").split("," if command[1] == "usepackage" else "\n")
                for other in filter(None, (self._included(command[1], x.strip(), origin) for x in names)):
                    if other in (chain := (*within, path.resolve())):
                        raise ReadError(f"{name}, line {number}: the inputs form a loop, back to {other.name}.")
                    lines += [(origin, line[position : command.start()]), *self._lines(other, chain)]
                    position = command.end()
            lines.append((origin, line[position:]))
        return lines

    def _included(self, word: str, name: str, origin: Origin) -> Path | None:
        """None for a package that is not the author's, and for a name that a macro has yet to give."""
        if re.search(r"[#\\\0]", name):
            return None
        paths = [
            (self._folder / (name + ending)).resolve()
            for ending in ([".sty"] if word == "usepackage" else [".tex", ""])
        ]
        found = next((path for path in paths if path.is_relative_to(self._folder) and path.is_file()), None)
        if found is None and word != "usepackage":
            where = f"{origin.file}, line {origin.line}"
            raise ReadError(f"{where}: there is no file {name!r} in or below the manuscript's folder.")
        return found
