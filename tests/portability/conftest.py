import pytest
from helpers import two_populations


@pytest.fixture
def wells(tmp_path):
    """Three small files of tracks."""
    for k in range(3):
        two_populations(k, 20, 20).to_csv(tmp_path / f"well{k}.csv")
    return sorted(tmp_path.glob("*.csv"))


@pytest.fixture
def quick():
    """The options of the fastest fit."""
    return ("--method", "tamsd", "--components", 1, "--quick")
