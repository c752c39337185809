import pytest

from tests.formats.tables.kinds import KINDS


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (path := tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
