"""Describe the public interface of whichever version of the package is importable.

Run as a script at a release, it prints the record that ``test_interface.py`` holds later versions
to. A record is never regenerated.
"""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

import click
import kinds_truth
import nucleus_truth
import pandas as pd
import truth
from click.testing import CliRunner

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.cli import main

_FIT = "--dt 0.03 --pixel-size 1 --exposure 0 --components 2 --out out"
# Between them these write every table, column and key. Stuck particles add columns of their own.
COMMANDS = {
    "estimate": "estimate stuck.csv --dt 0.03 --pixel-size 1 --exposure 0 --drift --out out",
    "fit": f"fit stuck3d.csv {_FIT} --figures svg",
    "continuous": f"fit stuck.csv {_FIT} --model continuous --method tamsd",
    "map": f"fit stuck.csv {_FIT} --model nonparametric --quick",
    "changes": f"fit switching.csv {_FIT} --changepoints --n-points all --quick",
    "compare": f"compare --condition a=stuck.csv --condition b=two.csv {_FIT} --quick",
    "batch": f"batch two.csv {_FIT} --quick --jobs 1",
    "simulate": "simulate --population 1,0.1 --n-tracks 3 --out out/tracks.csv",
    "inspect": "inspect two.csv --json",
    "moments": "moments --population 1,1",
    "nucleus": "fit nucleus.csv --dt 0.0075 --pixel-size 1 --exposure 0.133 --focal-depth 0.7 "
    "--max-step 0.8 --components 2 --quick --out out",
    "well": f"fit wells.csv {_FIT} --quick",
    "rates": f"fit switching.csv {_FIT} --switching on --steps --spatial-map",
    "runs": f"fit cargo.csv {_FIT} --runs --quick",
    "transport": f"fit cargo.csv {_FIT} --quick",
}


def parameters(function):
    return [
        {
            "name": parameter.name,
            "kind": parameter.kind.name,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for parameter in inspect.signature(function).parameters.values()
        if not parameter.name.startswith("_")
    ]


def signatures():
    """The parameters of every public function, constructor and method."""
    found = {}
    for name in ad.__all__:
        public = getattr(ad, name)
        if name not in ("InputError", "Settings"):
            found[name] = parameters(public)
        for member in vars(public) if inspect.isclass(public) else ():
            if not member.startswith("_") and inspect.isroutine(getattr(public, member)):
                found[f"{name}.{member}"] = parameters(getattr(public, member))
    return found


def attributes():
    """The public attributes of each class, and of the objects that its fields hold."""
    tracks = ad.simulate([ad.Population(1, 1)], n_tracks=2)
    estimates = ad.estimate(tracks, method="tamsd", n_points=10)
    holders = {name: getattr(ad, name) for name in ("Analysis", "Comparison", "Plan", "Population")}
    holders |= {
        "Tracks": tracks,
        "Tracks.calibration": tracks.calibration,
        "warning": estimates.warnings[0],
        "ErrorModel": ad.ErrorModel.of_fbm(1, 1, n_points=20),
    }
    found = {}
    for name, holder in holders.items():
        fields = dataclasses.fields(holder) if dataclasses.is_dataclass(holder) else ()
        members = {*dir(holder), *(field.name for field in fields)}
        found[name] = sorted(member for member in members if not member.startswith("_"))
    return found


def settings():
    """Each setting's default, the words that it accepts, and its other types with their limits."""
    found = {}
    for name, schema in ad.Settings.model_json_schema()["properties"].items():
        accepted = []
        for choice in schema.get("anyOf", [schema]):
            words = choice.get("enum") or ([choice["const"]] if "const" in choice else [])
            limits = [f"{key} {value:g}" for key, value in choice.items() if key.endswith("imum")]
            accepted += words or [", ".join([choice["type"], *limits])]
        found[name] = {"default": schema["default"], "accepts": accepted}
    return found


def options():
    """Every spelling of each command's options, and its arguments."""
    return {
        name: sorted(
            spelling
            for parameter in command.get_params(click.Context(command))
            for spelling in (*parameter.opts, *parameter.secondary_opts)
        )
        for name, command in main.commands.items()
    }


def keys(value, prefix=""):
    """Paths such as ``goodness_of_fit/checks/hellinger/size`` to everything in a JSON value."""
    if isinstance(value, list):
        return {path for item in value for path in keys(item, prefix)}
    if not isinstance(value, dict):
        return set()
    nested = {path for key, item in value.items() for path in keys(item, f"{prefix}{key}/")}
    return {prefix + key for key in value} | nested


def outputs(name, folder):
    """What one of COMMANDS writes: each file with its columns or keys."""
    stuck = [(1, 0, 0.3), (0.8, 0.2, 0.7)]
    inputs = {
        "stuck": truth.mixture(0, stuck, 80, 20, 2, sigma=0.04),
        "stuck3d": truth.mixture(0, stuck, 60, 20, 3, sigma=0.04),
        "two": truth.mixture(0, [(0.5, 0.02, 0.5), (1, 0.4, 0.5)], 80, 20, 2, sigma=0.04),
        "switching": truth.switching(0, [(1, 0.01), (1, 1)], 12, 100, 30, sigma=0.01),
        "nucleus": nucleus_truth.nucleus(
            0, dataclasses.replace(nucleus_truth.N1, search_range=0.8), 2000
        ),
        "wells": kinds_truth.scenario_W(0, n_tracks=150),
        "cargo": kinds_truth.scenario_T(0, n_tracks=150),
    }
    for stem, table in inputs.items():
        table.to_csv(folder / f"{stem}.csv", index=False)
    arguments = [
        word.replace("out", str(folder / "out"), 1) if word.startswith("out") else word
        for word in COMMANDS[name].split()
    ]
    for stem in inputs:
        arguments = [word.replace(f"{stem}.csv", f"{folder / stem}.csv") for word in arguments]
    (folder / "out").mkdir()
    run = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert run.exit_code == 0, run.output
    found = {"stdout": sorted(keys(json.loads(run.stdout)))} if run.stdout[0] == "{" else {}
    for path in sorted((folder / "out").rglob("*.*")):
        contents = []
        if path.suffix == ".csv":
            contents = pd.read_csv(path, nrows=0).columns.tolist()
        elif path.suffix == ".json":
            contents = sorted(keys(json.loads(path.read_text("utf-8"))))
        found[path.relative_to(folder / "out").as_posix()] = contents
    return found


if __name__ == "__main__":
    record = {
        "names": ad.__all__,
        "signatures": signatures(),
        "attributes": attributes(),
        "settings": settings(),
        "options": options(),
        "outputs": {name: outputs(name, Path(tempfile.mkdtemp())) for name in COMMANDS},
    }
    print(json.dumps(record, indent=1, ensure_ascii=False))
