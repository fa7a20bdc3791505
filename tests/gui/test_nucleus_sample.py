import pytest

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.gui import samples
from napari_anomalous_diffusion.gui.layers.sources import SHOWS_TRACKS


@pytest.mark.no_cover
def test_the_nucleus_gives_the_shares_in_the_tutorial():
    ((_, options, _),) = samples.nucleus()
    result = ad.fit(options["metadata"][SHOWS_TRACKS], exposure=0.1, focal_depth=0.7, quick=True)
    assert len(result.populations) == 2 and not result.warnings
    shares = result.populations.iloc[0][["molecule_share", "track_share", "time_share"]]
    assert shares.tolist() == pytest.approx([0.30, 0.15, 0.39], abs=0.01)
