"""``read``: a fault-tree file as a model."""

import os
import re

from reliq.decoding import decode, read_bytes
from reliq.errors import ReadError
from reliq.formats.galileo import read_galileo
from reliq.formats.open_psa import read_open_psa
from reliq.model.base import Model


def read(path: str | os.PathLike[str], *, top: str | None = None, encoding: str | None = None) -> Model:
    """The system whose failure is the top event of an Open-PSA XML or a Galileo ``.dft`` file.

    Gates and events keep their names, so they can be improved by name. ``top`` chooses the top
    gate. Whatever reliq cannot model exactly is refused with its name and line.

    ``encoding`` is that of the file at ``path``, where it cannot be told.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pumps.dft")
    ...     _ = path.write_text('toplevel "P"; "P" csp "A" "B"; "A" lambda=0.5; "B" lambda=0.25;')
    ...     read(path).mttf()
    6
    """
    if not isinstance(path, str | os.PathLike):
        raise ReadError(f"read takes the path of a file, but this is {path!r}.")
    data, source = read_bytes(path), os.fspath(path)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""", data)
    # A file that says UTF-16 in single bytes was saved again since; the bytes decide.
    if encoding is None and declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    text = decode(data, source, encoding)
    if not text.strip():
        raise ReadError(f"{source} is empty.")
    return (read_open_psa if text.lstrip().startswith("<") else read_galileo)(text, source, top)
