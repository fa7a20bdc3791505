"""Errors of the fitted populations on the simulated scenarios."""

import truth
from harness import main, repeat, rms, show

import napari_anomalous_diffusion as ad


def _errors_A(seed, **options):
    result = ad.fit(truth.scenario_A(seed), components=3, **truth.UNITS, **options)
    return truth.errors(result.populations, truth.A)


def _errors_B(seed, **options):
    data = truth.scenario_B(seed)
    row = ad.fit(data, model="continuous", components=1, **truth.UNITS, **options).populations
    return [row[name][0] - value for name, value in truth.B.items()]


def _A_and_B(targets_A, targets_B, **options):
    show("A, RMSE of alpha, ln D, weight", rms(repeat(_errors_A, 30, **options), (0, 1)), targets_A)
    show(f"B, RMSE of {', '.join(truth.B)}", rms(repeat(_errors_B, 30, **options)), targets_B)


def histogram():
    _A_and_B(None, None, method="histogram")


def tamsd():
    _A_and_B([0.015, 0.056, 0.029], [0.012, 0.010, 0.03, 0.055, 0.14], method="tamsd")


if __name__ == "__main__":
    main(histogram, tamsd)
