import pytest
from support.recordings import calibrate


@pytest.fixture
def read(tmp_path):
    def read(content, name="walk.csv", **values):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return calibrate(tmp_path / name, **values)

    return read
