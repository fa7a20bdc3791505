import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of example data. Without it a test is skipped, but under CI it fails.

    A CI that has no such data says so with ANOMDIFF_DATA=none.
    """
    folder = os.environ.get("ANOMDIFF_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder)
    reason = "needs the example data: set ANOMDIFF_DATA to its folder"
    if folder != "none" and os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    os.environ["ANOMDIFF_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def anomdiff():
    """A function that runs the command in this process and returns click's result."""
    from click.testing import CliRunner

    from napari_anomalous_diffusion.cli import main

    return lambda *arguments: CliRunner().invoke(
        main, [*map(str, arguments)], catch_exceptions=False
    )
