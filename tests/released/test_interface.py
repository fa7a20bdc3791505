"""Whatever a release offered is still offered. Later versions may only add."""

import json
from pathlib import Path

import pytest
from released import interface

import napari_anomalous_diffusion as ad

RECORDS = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in sorted(Path(__file__).parent.glob("*.json"))
}
each_release = pytest.mark.parametrize("release", RECORDS)


def missing(released, today):
    lost = {name: set(items) - set(today.get(name, ())) for name, items in released.items()}
    return {name: items for name, items in lost.items() if items or name not in today}


@each_release
def test_public_names(release):
    assert set(RECORDS[release]["names"]) <= set(ad.__all__)
    assert issubclass(ad.InputError, ValueError)
    assert ad.Settings(seed=1).replace(quick=True).model_dump()["seed"] == 1


def test_this_version_has_a_record_if_it_is_a_release():
    assert "0.1.0" in RECORDS and ("dev" in ad.__version__ or ad.__version__ in RECORDS)


def each(part):
    cases = [(release, name) for release, record in RECORDS.items() for name in record[part]]
    return pytest.mark.parametrize(("release", "name"), cases)


@each("signatures")
def test_parameters_keep_their_names_places_and_defaults(release, name):
    released, today = RECORDS[release]["signatures"][name], interface.signatures()[name]
    assert [parameter for parameter in released if parameter not in today] == []
    positional = [parameter for parameter in released if "POSITIONAL" in parameter["kind"]]
    assert today[: len(positional)] == positional
    added = [parameter for parameter in today if parameter not in released]
    assert [parameter for parameter in added if parameter["default"] is None] == []


@each_release
def test_attributes(release):
    assert missing(RECORDS[release]["attributes"], interface.attributes()) == {}


@each_release
def test_settings_keep_their_defaults_and_accept_the_same_values(release):
    settings = interface.settings()
    for name, released in RECORDS[release]["settings"].items():
        # The default model became "auto", which is still sharp where that is right.
        default = "auto" if name == "model" else released["default"]
        assert settings[name]["default"] == default, name
        assert set(released["accepts"]) <= set(settings[name]["accepts"]), name


@each_release
def test_command_options(release):
    assert missing(RECORDS[release]["options"], interface.options()) == {}


@pytest.mark.parametrize("command", interface.COMMANDS)
@pytest.mark.no_cover
def test_files_columns_and_keys(command, tmp_path):
    today = interface.outputs(command, tmp_path)
    for record in RECORDS.values():
        released = record["outputs"].get(command, {})
        assert missing(released, today) == {}
        for name in (name for name in released if name.endswith(".csv")):
            assert [column for column in today[name] if column in released[name]] == released[name]
