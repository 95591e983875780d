"""Every example in the README, the manual and the notebooks runs."""

import doctest
import re
import shutil
from pathlib import Path
from unittest.mock import patch

import nbformat
import pytest
from nbclient import NotebookClient

import reliq as rq
from reliq.analysis.derivation.quantities import QUANTITIES
from reliq.symbolic.functions.entry import FUNCTIONS

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("docs/guides/*.md")),
]


@pytest.fixture
def own_tables():
    """The architecture page adds entries, which other tests must not see."""
    with patch.dict(FUNCTIONS), patch.dict(QUANTITIES):
        yield


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, tmp_path, monkeypatch, own_tables):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {"__name__": "example"}
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for kind, code in re.findall(r"^```(pycon|python)\n(.*?)^```", text, re.M | re.S):
        if kind == "python":
            exec(code, names)
        else:
            example = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert runner.run(example, clear_globs=False).failed == 0
            names = example.globs
    links = re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    names = [*(name for name in rq.__all__ if name not in ("plot", "t")), *(f"plot.{x}" for x in rq.plot.__all__)]
    assert sorted(re.findall(r"^   ([\w.]+)$", text, re.M)) == sorted(names)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    shutil.copytree(ROOT / "derivations", tmp_path / "derivations")
    (tmp_path / "notebooks").mkdir()
    notebook = nbformat.read(path, 4)

    def kinds():
        outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
        return [output.get("name") or sorted(output["data"]) for output in outputs]

    saved = kinds()
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path / "notebooks"}}).execute()
    # A slow machine may add a progress bar, on stderr.
    assert saved and [kind for kind in kinds() if kind != "stderr"] == saved
