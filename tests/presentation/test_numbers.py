from math import inf, nan

import pytest

from napari_anomalous_diffusion.presentation.numbers import Number


@pytest.mark.parametrize(
    ("number", "text", "limits"),
    [
        (Number(1.633, 1.337, 2.231, "firm", "size"), "1.6", "1.3–2.2"),
        (Number(0.05012, 0.04981, 0.05044, "firm", "size"), "0.0501", "0.0498–0.0504"),
        (Number(1234, 700, 2300, "rough", "size"), "1200", "700–2300"),
        (Number(2.31e-8, scale="size"), "2.3e-08", ""),
        (Number(0.167, 0, 1.065, "undetermined", "size"), "–", "under 1.1"),
        (Number(0.167, 0, inf, "undetermined", "size"), "–", ""),
        (Number(0.9, 0.832, 0.956, "firm"), "0.90", "0.83–0.96"),
        (Number(0.656, 0.425, 1.166, "undetermined"), "–", "0.4–1.2"),
        (Number(-0.2, -0.51, 0.1), "-0.2", "-0.5 to 0.1"),
        (Number(0.769, 0.733, 0.811, "firm", "share"), "77%", "73–81%"),
        (Number(0.003, 0, 0.06, "firm", "share"), "0.3%", "0–6%"),
        (Number(1, 1, 1, "firm", "share"), "100%", ""),
        (Number(nan), "–", ""),
    ],
)
def test_digits_suit_the_range(number, text, limits):
    assert (number.text, number.range_text) == (text, limits)
