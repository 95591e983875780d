"""Recovers a name from the LaTeX that sets it: escaped signs, accents and Greek letters."""

import re
import unicodedata

from reliq.notation.vocabulary import GREEK

_SIGNS = {
    **{r"\backslash ": "\\", r"\vert ": "|", r"\hat{\ }": "^", r"{\sim}": "~", r"\grave{\ }": "`"},
    **{r"\textbackslash{}": "\\", r"\textasciitilde{}": "~", r"\textasciicircum{}": "^", r"\text{''}": '"'},
    **{r"\ss{}": "ß", r"\ae{}": "æ", r"\AE{}": "Æ", r"\oe{}": "œ", r"\o{}": "ø", r"\O{}": "Ø", r"\l{}": "ł"},
    **{f"{{{sign}}}": sign for sign in "<>=:"},
    **{f"\\{sign}": sign for sign in "&%#_{}$ "},
}
_ACCENTS = dict(
    zip("`'^~=u.\"rHvdc", "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", strict=True)
)
_ACCENTED = re.compile(r"""\\([`'^~=u."rHvdc])\{\\?([A-Za-z])\}""")
_TEXT = re.compile(r"\\text\{((?:[^{}]|\{\})*)\}")
_SIGN = re.compile("|".join(map(re.escape, _SIGNS)) + r"|\{\\([A-Za-z]+)\}")


def greek_name(character: str) -> str | None:
    if len(character) != 1:
        return None
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not match:
        return None
    name = match[2].lower().replace("lamda", "lambda")
    return name if match[1] == "SMALL" else name.capitalize()


def unescaped(written: str) -> str:
    r"""The characters that LaTeX such as ``d\text{\'{e}}faut\_1`` shows."""
    text = _ACCENTED.sub(lambda match: unicodedata.normalize("NFC", match[2] + _ACCENTS[match[1]]), written)
    text = _TEXT.sub(lambda match: '"' if match[1] == "''" else match[1], text)
    return _SIGN.sub(lambda match: match[1] if match[1] in GREEK else _SIGNS.get(match[0], match[0]), text)


def is_lettering(written: str) -> bool:
    """Whether this is a name with escaped characters, and not mathematics in another font."""
    bare = _SIGN.sub("", _TEXT.sub("", _ACCENTED.sub("", written)))
    return unescaped(written) != written and not re.search(r"[\\{}^_]", bare)


def printed_form(name: str) -> str:
    """What names that look alike on paper have in common: p1 and p_1, λ and lambda, R^H_A and R_A^H."""
    name = "".join(greek_name(unicodedata.normalize("NFKC", character)) or character for character in name)
    name = re.sub(r"(\^[^_^]+)(_[^_^]+)$", r"\2\1", name)
    name = re.sub(r"^([A-Za-z0-9]+)('+)(_[^^]+)", r"\1\3\2", name)
    return re.sub(r"_(?=\d)|(?<=\D),|,(?=\D)|\s", "", name)
