"""XML as a tree that remembers its lines. Entities are refused, and nothing outside the file is read."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from reliq.errors import LimitError, ReadError

_DEEPEST, _MOST_ELEMENTS = 100, 500_000
_ENTITY = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)|(<!ENTITY|&(?!(?:amp|lt|gt|quot|apos);|#)[^\s;&<]{1,80};)", re.DOTALL
)


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""


def parse_xml(text: str, source: str) -> Element:
    for found in (x for x in _ENTITY.finditer(text) if x[1]):
        line = text.count("\n", 0, found.start()) + 1
        raise ReadError(f"{source}, line {line}: reliq expands no XML entities ({found[1]}). Write the text out.")
    parser, open_elements, count = expat.ParserCreate(), [Element("", {}, 0)], 0
    blank_lines = text[: len(text) - len(text.lstrip())].count("\n")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if (count := count + 1) > _MOST_ELEMENTS or len(open_elements) > _DEEPEST:
            raise LimitError(f"{source} is past the limit of {_MOST_ELEMENTS:,} XML elements, nested {_DEEPEST} deep.")
        own = {key: value.strip() for key, value in attributes.items() if not key.startswith(("xmlns", "xsi:"))}
        element = Element(tag, own, parser.CurrentLineNumber + blank_lines)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def characters(data: str) -> None:
        open_elements[-1].text = open_elements[-1].text or data.strip()

    def refuse_entity(name: str, *_: object) -> None:
        raise ReadError(f"{source}: reliq expands no XML entities ({name}). Write the text out.")

    parser.StartElementHandler, parser.CharacterDataHandler = start, characters
    parser.EndElementHandler, parser.EntityDeclHandler = lambda _: open_elements.pop(), refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise ReadError(
            f"{source}, line {error.lineno + blank_lines}: this is not well-formed XML ({cause})."
        ) from None
    return open_elements[0].children[0]
