import json

import numpy as np
import pandas as pd
import pytest
import spatial_truth
import tifffile
from helpers import codes
from scipy import stats
from spatial_truth import FIELDS, OPTIONS, SIGMA, cell

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.pipeline.steps import Pipeline
from napari_anomalous_diffusion.plots.catalogue import plots_of
from napari_anomalous_diffusion.presentation.fit.answer import answer_of
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods
from napari_anomalous_diffusion.spatial.maps import with_spatial_map
from napari_anomalous_diffusion.spatial.witnesses import weights_of, witness_of_tracks

KNOWN = OPTIONS | {"localization_error": SIGMA, "error_spread": 0, "spatial_map": True}
ONE_FIT = {"model": "discrete", "components": 1, "motion": "brownian", "quick": True}


def mapped(table, **options):
    return ad.fit(table, **(KNOWN | ONE_FIT | options))


@pytest.fixture(scope="module")
def disc():
    return mapped(cell(0, FIELDS["M1"]))


def test_a_slow_disc_is_found_with_its_edge_and_honest_intervals(disc):
    table = disc.tables["spatial_map"]
    assert [*table][:4] == ["source", "x", "y", "n_steps"]
    assert (table["D_apparent"].isna() == (table["n_steps"] == 0)).all()
    table = table.dropna()
    true = FIELDS["M1"](table["x"], table["y"])
    assert disc.summary["spatial"]["p_value"] < 0.01
    assert np.sqrt(np.mean(np.log(table["D_apparent"] / true) ** 2)) < 0.13
    assert ((table["D_apparent_low"] < true) & (true < table["D_apparent_high"])).mean() > 0.9
    radius = np.hypot(table["x"] - 5, table["y"] - 5)
    assert table["D_apparent"][radius.between(0.9, 1.2)].median() < 0.13
    assert table["D_apparent"][radius.between(1.8, 2.1)].median() > 0.43
    assert "sign changes" in describe_methods(disc)


def test_a_flat_cell_looks_flat_however_its_density_varies():
    result = mapped(cell(0, FIELDS["M3"], denser=10))
    values = result.tables["spatial_map"]["D_apparent"].dropna()
    assert values.nunique() == 1 and values.iloc[0] == pytest.approx(0.3, rel=0.04)
    assert "no pattern found" in answer_of(result).further[0]
    plot = next(plot for plot in plots_of(result) if plot.name == "spatial_map")
    norm = plot.for_paper().axes[0].images[0].norm
    assert norm.vmax / norm.vmin > 2.9


def test_the_intervals_after_a_quick_fit_are_about_as_wide_as_after_a_full_one():
    table = cell(0, FIELDS["M3"])
    widths = []
    for quick in (True, False):
        result = ad.fit(table, **OPTIONS, spatial_map=True, switching="off", quick=quick)
        row = result.tables["spatial_map"].dropna().iloc[0]
        widths.append(row["D_apparent_high"] - row["D_apparent_low"])
    assert widths[0] == pytest.approx(widths[1], rel=0.25)


def test_long_tracks_of_bound_molecules_are_no_pattern():
    p_values = []
    for seed in range(40):
        rng = np.random.default_rng([seed, 1])
        still = np.repeat(rng.uniform(0, 10, (12, 2)), 400, axis=0)
        bound = pd.DataFrame(rng.normal(still, SIGMA), columns=["x", "y"])
        bound["particle"], bound["frame"] = np.divmod(np.arange(4800) + 400 * 1000, 400)
        tracks = ad.read_tracks(pd.concat([cell(seed, FIELDS["M3"], 400), bound]), **OPTIONS)
        measured = Pipeline([tracks]).measure(ad.Settings(**OPTIONS))
        p_values.append(with_spatial_map(measured).summary["spatial"]["p_value"])
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_the_slow_share_is_mapped_where_molecules_bind():
    table = cell(1, lambda x, y: 1 + 0 * x, bound=lambda x, y: np.where(x < 5, 0.6, 0.1))
    found = mapped(table, components=2).tables["spatial_map"].dropna()
    sides = [found["slow_share"][side].mean() for side in (found["x"] < 4, found["x"] > 6)]
    assert sides == pytest.approx([0.6, 0.1], abs=0.06)


def test_blur_is_allowed_for():
    table, options = spatial_truth.walled(0, 60, 60, 0.3, bound=0, n_tracks=1200)
    result = mapped(table, dt=options["dt"], exposure=1)
    assert result.tables["spatial_map"]["D_apparent"].median() == pytest.approx(0.3, rel=0.05)


def test_units_row_order_and_a_third_axis_change_nothing(disc):
    table = cell(0, FIELDS["M1"]).sample(frac=1, random_state=0)
    table[["x", "y"]] /= 0.16
    again = mapped(table, length_unit="px", pixel_size=0.16)
    pd.testing.assert_frame_equal(
        again.tables["spatial_map"], disc.tables["spatial_map"], rtol=1e-4
    )
    table["z"] = np.random.default_rng(0).normal(0, 1, len(table))
    deep = mapped(table, length_unit="px", pixel_size=0.16, axes="xyz").tables["spatial_map"]
    assert np.nanmedian(deep["D_apparent"] / disc.tables["spatial_map"]["D_apparent"]) == (
        pytest.approx(1, abs=0.02)
    )


def test_a_saved_map_reopens_and_its_tiff_is_calibrated(disc, tmp_path):
    ad.save(disc, tmp_path)
    table = disc.tables["spatial_map"]
    pd.testing.assert_frame_equal(ad.load(tmp_path).tables["spatial_map"], table, check_dtype=False)
    assert json.loads((tmp_path / "result.json").read_bytes())["spatial"]["p_value"] < 0.01
    with tifffile.TiffFile(tmp_path / "spatial_map.tif") as file:
        facts, image = file.imagej_metadata, file.asarray()
        side = 1 / file.pages[0].resolution[0]
    row = table.dropna().iloc[700]
    pixel = (int(row[axis] / side + facts[f"{axis}origin"]) for axis in "yx")
    assert facts["unit"] == "um" and facts["Labels"][0] == "D_apparent"
    assert image[0][tuple(pixel)] == pytest.approx(row["D_apparent"])


def test_each_recording_gets_its_own_map_or_a_reason():
    result = mapped([cell(3, FIELDS["M1"], 30), cell(1, FIELDS["M1"], 1000), cell(2, FIELDS["M3"])])
    assert [each["has_pattern"] for each in result.summary["spatial"]["recordings"]] == [
        True,
        False,
    ]
    notice = next(notice for notice in result.warnings if notice.code == "no_spatial_map")
    assert "needs 500 steps in 30 tracks" in notice.message
    line = mapped(cell(0, FIELDS["M3"], 200), axes="x")
    assert "no_spatial_map" in codes(line) and "spatial_map" not in line.tables


def test_a_molecule_that_blinks_is_one_witness():
    begins = np.array([[0, 1, 1], [12, 1.01, 1], [25, 1, 1.02], [12, 5, 5], [500, 1, 1]], float)
    witness = witness_of_tracks(begins, begins + [9, 0, 0], np.full(5, 0.05))
    assert len(set(witness[:3])) == 1 and len(set(witness)) == 3


def test_steps_count_for_what_they_tell():
    rng = np.random.default_rng(0)
    witness = np.repeat(np.arange(300), 20)
    assert weights_of(rng.normal(size=6000), witness).mean() > 0.8
    assert weights_of(rng.normal(size=300)[witness], witness) == pytest.approx(1 / 20)


def test_the_wall_of_a_flat_cell_is_no_pattern_but_a_slow_periphery_is():
    import spatial_truth

    def p_value(seed, field, n_tracks):
        table = spatial_truth.cell(seed, field, n_tracks)
        options = spatial_truth.OPTIONS | {"method": "tamsd", "spatial_map": True}
        return ad.estimate(table, **options).summary["spatial"]["p_value"]

    # So many tracks would show the shorter steps beside the wall.
    assert np.median([p_value(seed, spatial_truth.FIELDS["M3"], 12_000) for seed in range(5)]) > 0.1
    assert p_value(0, lambda x, y: np.where(np.hypot(x - 5, y - 5) > 4.5, 0.2, 0.3), 2500) < 0.01
