import numpy as np
import pandas as pd
from helpers import paper_estimates, two_populations

import napari_anomalous_diffusion as ad


def test_the_same_tracks_in_two_formats_give_the_same_estimates(data):
    names = "trackmate_csv_v6/spoton_TrackMate.csv", "trackmate_tracks_xml/spoton_TrackMate.xml"
    csv, xml = (ad.read_tracks(data / "formats" / name).to_dataframe() for name in names)
    # The CSV is rounded to a nanometre, which is all that differs.
    found = [
        paper_estimates(table, n_points=7).segments.sort_values("alpha_hat")
        for table in (csv, xml.round(3))
    ]
    np.testing.assert_allclose(*(table[["alpha_hat", "D_hat"]] for table in found), rtol=1e-9)
    mat = ad.estimate(data / "reference/discrete.mat", method="tamsd").segments
    np.testing.assert_allclose(
        mat["D_hat"], pd.read_csv(data / "reference/discrete_estimates.csv")["D_hat"], 1e-8
    )


def test_a_saved_analysis_gives_back_its_tracks_with_their_checksum(tmp_path):
    two_populations(n_tracks=5).to_csv(tmp_path / "t.csv")
    result = paper_estimates(tmp_path / "t.csv")
    ad.save(result, tmp_path / "out")
    (before,) = result.tracks
    for path in (tmp_path / "out", tmp_path / "out/result.json"):
        after = ad.read_tracks(path)
        pd.testing.assert_frame_equal(after.to_dataframe(), before.to_dataframe())
        assert (after.source, after.sha256, after.calibration) == (
            "t.csv",
            before.sha256,
            before.calibration,
        )
