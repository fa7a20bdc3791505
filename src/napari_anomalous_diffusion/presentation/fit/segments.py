"""Each segment's values, as far as they may be shown."""

import numpy as np
import pandas as pd

from ...results import Analysis
from .rows import population_rows


def shown_segments(analysis: Analysis) -> pd.DataFrame:
    """Return the table of segments, with the raw ``D_apparent_hat`` and the best ``D_apparent``.

    Best values lean on those of the population, so they are blank where those are undetermined.
    """
    table, dt = analysis.segments.copy(), analysis._findings.dt or 1
    table["D_apparent_hat"] = table["D_hat"] * dt ** (table["alpha_hat"] - 1)
    if "alpha" not in table:
        return table
    table["D_apparent"] = table["D"] * dt ** (table["alpha"] - 1)
    for row in population_rows(analysis):
        members = ((table["population"] == row.number) & ~table["outlier"]).fillna(False)
        if row.moves_without_alpha:  # Such segments have only their population's values.
            table.loc[members, "D_apparent"] = row.leading_D.value
        for number, columns in (
            (row.alpha, ["alpha", "alpha_low", "alpha_high"]),
            (row.D, ["D", "D_low", "D_high"]),
            (row.leading_D, ["D_apparent"]),
        ):
            if number.undetermined:
                table.loc[members, columns] = np.nan
    return table
