"""Puts an author's macros into the text, and keeps every line where it was. Nothing is run."""

import re
from typing import NamedTuple

from reliq.errors import LimitError

DEEPEST, MOST_CHARACTERS, _MOST_USES = 20, 5_000_000, 300_000
_COMMAND = re.compile(r"\\(?:[A-Za-z@]+|.)", re.DOTALL)
_BRACE = re.compile(r"\\.|[{}]", re.DOTALL)
_TOKEN = re.compile(r"\s*(\\(?:[A-Za-z@]+|.)|\S|$)")
_OPTION = re.compile(r"\s*\[([^\[\]]*)\]")
_PARAMETERS = re.compile(r"([^{}]*)(?=\{)")
_DEFINING = re.compile(r"\\((?:re)?newcommand|providecommand|DeclareRobustCommand|DeclareMathOperator|[gex]?def|let)")
_SCHEME = r"\theequation"
_UNKNOWN = r"\unreadablemacro "


class _Macro(NamedTuple):
    body: str
    arity: int = 0
    default: str | None = None
    is_final: bool = False
    """Made by \\let from one of TeX's own, which a later definition does not change."""


def argument_at(text: str, position: int) -> tuple[str, int]:
    """What is in the next braces, or else the next token; and where that ends."""
    token = _TOKEN.match(text, position)
    if token is None or token[1] != "{":
        return (token[1], token.end()) if token else ("", position)
    depth = 0
    for brace in _BRACE.finditer(text, token.start(1)):
        if not (depth := depth + (brace[0] == "{") - (brace[0] == "}")):
            return text[token.end() : brace.start()], brace.end()
    return "", token.end()


class Macros:
    def __init__(self) -> None:
        self._known: dict[str, _Macro] = {}
        self._characters = self._uses = 0

    def _define(self, word: str, text: str, position: int) -> int:
        name, position = argument_at(text, position + text.startswith("*", position))
        if word == "let":
            other, position = argument_at(text, re.compile(r"\s*=?").match(text, position).end())  # type: ignore[union-attr]
            self._known[name.strip()] = self._known.get(other, _Macro(other, is_final=True))
            return position
        options, is_plain = [], True
        if word.endswith("def") and (found := _PARAMETERS.match(text, position)):
            options, position = [str(found[1].count("#"))], found.end()
            is_plain = bool(re.fullmatch(r"\s*(#\d)*\s*", found[1]))
        while option := _OPTION.match(text, position):
            options, position = [*options, option[1]], option.end()
        body, position = argument_at(text, position)
        body = rf"\operatorname{{{body}}}" if word == "DeclareMathOperator" else body if is_plain else _UNKNOWN
        count = int(options[0]) if options and options[0].strip().isdigit() and is_plain else 0
        if word != "providecommand" or name.strip() not in self._known:
            self._known[name.strip()] = _Macro(body, min(count, 9), options[1] if options[1:] else None)
        return position

    def _used(self, macro: _Macro, text: str, position: int, depth: int) -> tuple[str, int]:
        arguments = []
        if macro.default is not None:
            option = _OPTION.match(text, position)
            arguments, position = [option[1] if option else macro.default], option.end() if option else position
        while len(arguments) < macro.arity:
            argument, position = argument_at(text, position)
            arguments.append(argument)
        filled = {f"#{n}": f" {argument} " for n, argument in enumerate(arguments, 1)} | {"##": "#"}
        self._uses += 1
        self._characters += len(macro.body) + macro.body.count("#") * max(map(len, filled.values()))
        if self._characters > MOST_CHARACTERS or self._uses > _MOST_USES:
            raise LimitError(
                f"The macros expand past the limit of {MOST_CHARACTERS:,} characters or {_MOST_USES:,} uses."
            )
        body = re.sub(r"#[1-9#]", lambda found: filled.get(found[0], found[0]), macro.body)
        body = re.sub(r"\{ ([^\s{}]*) \}", r"{\1}", body)
        return body if macro.is_final else self.expanded(body, depth + 1), position

    def expanded(self, text: str, depth: int = 0) -> str:
        pieces, position = [], 0
        while command := _COMMAND.search(text, position):
            pieces.append(text[position : command.start()])
            meaning, position = command[0], command.end()
            if defining := _DEFINING.fullmatch(command[0]):
                meaning, position = "", self._define(defining[1], text, position)
                if _SCHEME in self._known:  # it stays in place, for the numbering to follow
                    meaning = rf"\equationscheme<{' '.join(self._known.pop(_SCHEME).body.split())}>"
            elif command[0] in self._known:
                if depth >= DEEPEST:
                    raise LimitError(
                        f"The macro {command[0]} is nested over {DEEPEST} deep, the limit. Does it use itself?"
                    )
                meaning, position = self._used(self._known[command[0]], text, position, depth)
                meaning = meaning.replace("\n", " ")
            else:
                pieces.append(meaning)
                continue
            pieces.append(meaning + "\n" * text.count("\n", command.start(), position))
        return "".join([*pieces, text[position:]])
