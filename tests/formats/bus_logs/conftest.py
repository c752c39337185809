import pytest

from tests.bridge.rig import read


@pytest.fixture
def log(tmp_path):
    """Saves a text, and reads it as (seconds, word), with what was said of it."""

    def written(text, encoding="utf-8", **options):
        (tmp_path / "bus.csv").write_bytes(text.encode(encoding))
        words, said = read(tmp_path / "bus.csv", **options)
        return [(time, word) for time, _, word in words], said

    return written
