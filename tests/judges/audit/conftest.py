import pytest


@pytest.fixture
def log(tmp_path):
    """Saves rows of a time, perhaps a channel, and a word."""

    def written(*rows):
        lines = [
            ",".join([f"{time:.3f}", *channel, f"{word:08X}\n"]) for time, *channel, word in sorted(rows)
        ]
        (tmp_path / "bus.csv").write_text("".join(lines))
        return tmp_path / "bus.csv"

    return written
