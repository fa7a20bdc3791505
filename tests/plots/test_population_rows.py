import numpy as np
import pandas as pd

from napari_anomalous_diffusion.plots.population_rows import population_rows

TABLE = pd.DataFrame(
    {"population": [1, 2], "weight": [0.4, 0.6], "alpha": [np.nan, 0.8], "D": [0.0, 0.2]}
    | {"jitter": [0.03, np.nan]}
)


def test_an_immobile_population_is_named_and_has_no_place_on_the_plane():
    rows = population_rows(TABLE)
    assert [row.label for row in rows] == ["1: 40% immobile", "2: 60%"]
    assert [row.on_plane for row in rows] == [False, True]


def test_intervals_are_read_where_the_table_has_them():
    assert population_rows(TABLE)[1].intervals == {}
    bounded = TABLE.assign(D_low=[0, 0.1], D_high=[0, 0.3])
    assert population_rows(bounded)[1].intervals == {"D": (0.1, 0.3)}


def test_estimates_alone_have_no_rows():
    assert population_rows(None) == []
