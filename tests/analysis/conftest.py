import pytest

from tests.analysis.stores import Store


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "data")
