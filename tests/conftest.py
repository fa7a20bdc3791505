import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    if "ANOMDIFF_DATA" not in os.environ:
        pytest.skip("needs the example data: set ANOMDIFF_DATA to its folder")
    return Path(os.environ["ANOMDIFF_DATA"])


@pytest.fixture
def anomdiff():
    from click.testing import CliRunner

    from napari_anomalous_diffusion.cli import main

    return lambda *arguments: CliRunner().invoke(
        main, [*map(str, arguments)], catch_exceptions=False
    )
