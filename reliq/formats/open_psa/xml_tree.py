"""XML as a tree that remembers its lines. Entities are refused, and only files in the model's folder are included."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote
from xml.parsers import expat

from reliq.decoding import MAX_BYTES, decode, read_bytes
from reliq.errors import LimitError, ReadError
from reliq.formats.fault_tree import Place

ROOTS = ("opsa-mef", "open-psa")
_DEEPEST, _MOST_ELEMENTS, _MOST_FILES = 100, 500_000, 1000
_ENTITY = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)|(<!ENTITY|&(?!(?:amp|lt|gt|quot|apos);|#)[^\s;&<]{1,80};)", re.DOTALL
)


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    place: Place
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def descendants(self) -> Iterator["Element"]:
        for child in self.children:
            yield child
            yield from child.descendants()


def text_of(source: str, encoding: str | None) -> str:
    data = read_bytes(source)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""", data)
    # A file that says UTF-16 in single bytes was saved again since; the bytes decide.
    if encoding is None and declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    text = decode(data, source, encoding)
    if not text.strip():
        raise ReadError(f"{source} is empty.")
    return text


class Documents:
    """The files of one model. The limits are on all of them together."""

    def __init__(self, encoding: str | None) -> None:
        self._encoding = encoding
        self._elements = self._files = self._characters = 0
        self._open_files: list[Path] = []

    def root_of(self, text: str, source: str, depth: int = 0) -> Element:
        self._files, self._characters = self._files + 1, self._characters + len(text)
        if self._files > _MOST_FILES or self._characters > MAX_BYTES:
            raise LimitError(f"With {source}, the model is past the limit of {_MOST_FILES:,} files and 50 MB.")
        for found in (x for x in _ENTITY.finditer(text) if x[1]):
            place = Place(source, text.count("\n", 0, found.start()) + 1)
            place.fail(f"reliq expands no XML entities ({found[1]}). Write the text out.")
        self._open_files.append(Path(source).resolve())
        roots = self._parsed(text, source, depth)
        self._open_files.pop()
        return roots[0] if len(roots) == 1 else Element(ROOTS[0], {}, Place(source, 1), roots)

    def _parsed(self, text: str, source: str, depth: int) -> list[Element]:
        parser, open_elements = expat.ParserCreate(), [Element("", {}, Place(source, 0))]
        blank_lines = text[: len(text) - len(text.lstrip())].count("\n")

        def start(tag: str, attributes: dict[str, str]) -> None:
            self._elements += 1
            if self._elements > _MOST_ELEMENTS or depth + len(open_elements) > _DEEPEST:
                limit = f"{_MOST_ELEMENTS:,} XML elements, nested {_DEEPEST} deep"
                raise LimitError(f"{source} is past the limit of {limit}.")
            own = {key: x.strip() for key, x in attributes.items() if not key.startswith(("xmlns", "xsi:", "xml:base"))}
            open_elements.append(Element(tag, own, Place(source, parser.CurrentLineNumber + blank_lines)))

        def end(tag: str) -> None:
            element, is_include = open_elements.pop(), tag.rpartition(":")[2] == "include"
            open_elements[-1].children += (
                self._included(element, depth + len(open_elements)) if is_include else [element]
            )

        def characters(data: str) -> None:
            open_elements[-1].text = open_elements[-1].text or data.strip()

        def refuse_entity(name: str, *_: object) -> None:
            raise ReadError(f"{source}: reliq expands no XML entities ({name}). Write the text out.")

        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.EntityDeclHandler = characters, refuse_entity
        parser.buffer_text = True
        try:
            parser.Parse(text.lstrip(), True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise ReadError(
                f"{source}, line {error.lineno + blank_lines}: this is not well-formed XML ({cause})."
            ) from None
        return open_elements[0].children

    def _included(self, include: Element, depth: int) -> list[Element]:
        place, attributes = include.place, include.attributes
        if not (name := unquote(attributes.get("href", "")) or attributes.get("file", "")):
            place.fail(f"<{include.tag}> needs href=, the name of a file.")
        if re.match(r"[A-Za-z][\w+.-]*:|[/\\]", name) or "\0" in name:
            place.fail(
                f"reliq includes only files in or below the model's folder, by a relative path, and not {name!r}."
            )
        path = Path(place.source).parent / name
        try:
            found = path.resolve()
        except (OSError, RuntimeError):  # links that lead to one another
            place.fail(f"{name!r} leads to no file.")
        if not found.is_relative_to(self._open_files[0].parent):
            place.fail(f"{name!r} is outside the model's folder, and reliq includes only files in or below that.")
        if found in self._open_files:
            place.fail(f"the includes form a loop: {' -> '.join(x.name for x in [*self._open_files[-8:], found])}.")
        if not found.is_file() or attributes.get("parse", "xml") != "xml":
            place.fail(f"there is no XML file {name!r} to include.")
        root, pointer = self.root_of(text_of(str(path), self._encoding), str(path), depth), attributes.get("xpointer")
        if pointer is None:
            return root.children if root.tag in ROOTS else [root]
        if not (steps := re.fullmatch(r"xpointer\(((?:/(?:[\w-]+|\*))+)\)", pointer)):
            place.fail(f"reliq follows only a plain path, such as xpointer(/opsa-mef/*), and not {pointer!r}.")
        chosen = [Element("", {}, place, [root])]
        for step in steps[1].split("/")[1:]:
            chosen = [child for element in chosen for child in element.children if step in ("*", child.tag)]
        return chosen or place.fail(f"{pointer} finds nothing in {name!r}.")
