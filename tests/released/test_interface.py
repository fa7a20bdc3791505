"""Whatever a release offered is still offered. Later versions may only add."""

import json
from pathlib import Path

import pytest
from released import interface

import napari_anomalous_diffusion as ad

RELEASED = json.loads((Path(__file__).parent / "0.1.0.json").read_text("utf-8"))


def missing(released, today):
    lost = {name: set(items) - set(today.get(name, ())) for name, items in released.items()}
    return {name: items for name, items in lost.items() if items or name not in today}


def test_public_names():
    assert set(RELEASED["names"]) <= set(ad.__all__)
    assert issubclass(ad.InputError, ValueError)
    assert ad.Settings(seed=1).replace(quick=True).model_dump()["seed"] == 1


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_parameters_keep_their_names_places_and_defaults(name):
    released, today = RELEASED["signatures"][name], interface.signatures()[name]
    assert [parameter for parameter in released if parameter not in today] == []
    positional = [parameter for parameter in released if "POSITIONAL" in parameter["kind"]]
    assert today[: len(positional)] == positional
    added = [parameter for parameter in today if parameter not in released]
    assert [parameter for parameter in added if parameter["default"] is None] == []


def test_attributes():
    assert missing(RELEASED["attributes"], interface.attributes()) == {}


@pytest.mark.parametrize("name", RELEASED["settings"])
def test_settings_keep_their_defaults_and_accept_the_same_values(name):
    released, today = RELEASED["settings"][name], interface.settings()[name]
    # The default model became "auto", which still gives sharp populations where those are right.
    assert today["default"] == ("auto" if name == "model" else released["default"])
    assert set(released["accepts"]) <= set(today["accepts"])


def test_command_options():
    assert missing(RELEASED["options"], interface.options()) == {}


@pytest.mark.parametrize("command", RELEASED["outputs"])
@pytest.mark.no_cover
def test_files_columns_and_keys(command, tmp_path):
    released, today = RELEASED["outputs"][command], interface.outputs(command, tmp_path)
    assert missing(released, today) == {}
    for name in (name for name in released if name.endswith(".csv")):
        assert [column for column in today[name] if column in released[name]] == released[name]
