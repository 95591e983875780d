"""A study of each earlier release still runs, and gives the tables and the audit that that release wrote."""

import json
import runpy
from pathlib import Path

import pytest

import reliq as rq

DATA = Path(__file__).parent / "data"
RELEASES = {"release-1": "1.0.0", "release-1.1": "1.1.0"}


def study_of(release):
    return runpy.run_path(str(DATA / release / "study.py"))["study"]


@pytest.mark.parametrize("release", RELEASES)
def test_its_tables(release):
    tables = study_of(release).tables
    assert sorted(tables) == sorted(path.stem for path in (DATA / release).glob("*.csv"))
    for name, table in tables.items():
        verdict = rq.compare_table(DATA / release / f"{name}.csv", table)
        assert verdict.holds and len(verdict.cells) == table.values.size


@pytest.mark.parametrize("release", RELEASES)
def test_its_audit(release):
    """A later release may add fields, and must keep those that there were."""
    stored = json.loads((DATA / release / "audit.json").read_text("utf-8"))
    fresh = json.loads(study_of(release).verify().to_json())
    assert (stored.pop("reliq"), fresh["reliq"]) == (RELEASES[release], rq.__version__)
    for old, new in zip(stored.pop("claims"), fresh["claims"], strict=True):
        assert old.items() <= new.items()
    assert stored.items() <= fresh.items()
