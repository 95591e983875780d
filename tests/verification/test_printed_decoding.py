"""Users' bytes become the text that they saved, or an error that names the cause."""

import codecs

import pytest

from reliq.decoding import decode, read_text
from reliq.errors import ReadError

TEXT = "α;défaut\n0,1;−2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_unicode_in_any_form(encoding, mark, ending):
    assert decode((mark + TEXT.replace("\n", ending)).encode(encoding), "file") == TEXT


def test_a_mark_outranks_the_named_encoding():
    assert decode(codecs.BOM_UTF8 + TEXT.encode(), "file", "cp1251") == TEXT


def test_utf16_without_a_mark_keeps_its_byte_order():
    assert decode(TEXT.encode("utf-16-be"), "file", "UTF-16") == TEXT


def test_a_western_code_page_is_read():
    assert decode("Größe – 1\xa0000".encode("cp1252"), "file") == "Größe – 1\xa0000"


@pytest.mark.parametrize(("text", "encoding"), [("насос", "cp1251"), ("αντλία", "cp1253"), ("ポンプ", "cp932")])
def test_another_code_page_must_be_named(text, encoding):
    data = f"name\n{text}".encode(encoding)
    with pytest.raises(ReadError, match="parts.csv, line 2.*encoding="):
        decode(data, "parts.csv")
    assert decode(data, "parts.csv", encoding).endswith(text)


@pytest.mark.parametrize(
    ("data", "encoding", "words"),
    [
        ("α β γ\n".encode() + b"\xff", None, "line 2: this is not valid utf-8"),
        (b"PK\x03\x04rest", None, "Excel"),
        (b"some text with a \0 in it", None, "zero bytes"),
        (b"text", "klingon", "not a text encoding"),
        (b"text", "hex", "not a text encoding"),
    ],
)
def test_what_is_not_text(data, encoding, words):
    with pytest.raises(ReadError, match=words):
        decode(data, "file", encoding)


def test_files(tmp_path, monkeypatch):
    path = tmp_path / "table.csv"
    for unreadable in (path, tmp_path):
        with pytest.raises(ReadError, match="Cannot read"):
            read_text(unreadable)
    path.write_bytes(TEXT.encode("utf-16"))
    assert read_text(path) == TEXT
    monkeypatch.setattr("reliq.decoding.MAX_BYTES", 10)
    with pytest.raises(ReadError, match="limit"):
        read_text(path)
