import numpy as np
import pandas as pd
import pytest
from helpers import paper_estimates, two_populations

import napari_anomalous_diffusion as ad


def test_sheets_are_chosen_and_never_merged(tmp_path):
    path, tables = tmp_path / "book.xlsx", [two_populations(k, 3) for k in (0, 1)]
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="About")
        for name, table in zip(("ctrl", "drug"), tables, strict=True):
            table.to_excel(book, sheet_name=name, startrow=2, index=False)
    with pytest.raises(ad.InputError, match="ctrl, drug, or all"):
        ad.read_tracks(path)
    np.testing.assert_allclose(ad.read_tracks(path, sheet="Drug").to_dataframe(), tables[1])
    assert paper_estimates(path, sheet="all").segments["source"].value_counts().tolist() == [3, 3]
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(ad.InputError, match="cut off"):
        ad.read_tracks(path)
