import pytest

import reliq as rq


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "tree").write_bytes(text.encode(encoding))
        return rq.read(tmp_path / "tree", **options)

    return read
