"""``read``: a fault-tree file as a model."""

import os
from collections.abc import Sequence

from reliq.errors import ReadError
from reliq.formats.galileo.reader import read_galileo
from reliq.formats.open_psa.reader import read_open_psa
from reliq.formats.open_psa.xml_tree import text_of
from reliq.model.base import Model
from reliq.model.repair.repairable import Repairable

File = str | os.PathLike[str]


def read(
    path: File | Sequence[File], *more: File, top: str | None = None, encoding: str | None = None
) -> Model | Repairable:
    """The system whose failure is the top event of an Open-PSA XML or a Galileo ``.dft`` file.

    An Open-PSA model may be in several files: give ``more`` paths, or a list. Gates and events keep their names, so
    they can be improved by name. ``top`` chooses the top gate. If events are repaired, the result is a ``Repairable``.
    Whatever reliq cannot model exactly is refused with its name and line.

    ``encoding`` is that of the files, where it cannot be told.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pumps.dft")
    ...     _ = path.write_text('toplevel "P"; "P" csp "A" "B"; "A" lambda=0.5; "B" lambda=0.25 dorm=0;')
    ...     read(path).mttf()
    6
    """
    paths = [*(path if isinstance(path, list | tuple) and path else [path]), *more]
    for stray in (x for x in paths if not isinstance(x, str | os.PathLike)):
        raise ReadError(f"read takes the path of a file, but this is {stray!r}.")
    texts = {source: text_of(source, encoding) for source in map(os.fspath, paths)}
    others = [source for source, text in texts.items() if not text.lstrip().startswith("<")]
    if not others:
        return read_open_psa(texts, top, encoding)
    if len(texts) > 1:
        raise ReadError(f"{others[0]} is not XML, and only an Open-PSA model can be in several files.")
    return read_galileo(texts[others[0]], others[0], top)
