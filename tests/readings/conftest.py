import pytest

from fpde._readings import read_curve


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        path = tmp_path / "curve.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_curve(path, **options)

    return reader
