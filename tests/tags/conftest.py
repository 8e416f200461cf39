import pytest

from bayesgrowth.tags import read_tags


@pytest.fixture
def read_text(tmp_path):
    """Save text or bytes as a file, and read it as tags."""

    def read(content, ending=".csv", **options):
        path = tmp_path / f"tags{ending}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_tags(path, **options)

    return read
