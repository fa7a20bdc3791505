"""Errors of the fitted populations on the simulated scenarios."""

import numpy as np
import truth
from harness import data_folder, main, repeat, rms, show
from scipy import special

import napari_anomalous_diffusion as ad

QUICK = truth.UNITS | truth.PLAIN | {"quick": True}
SHARP = QUICK | truth.SHARP
PERFECT = {"localization_error": 0, "exposure": 0}


def _errors_A(seed, **options):
    """Return each population's errors in alpha, ln D, weight, and weight against that drawn."""
    errors = truth.errors(
        ad.fit(truth.scenario_A(seed), components=3, **SHARP, **options).populations, truth.A
    )
    alpha, D = truth.members(np.random.default_rng(seed), truth.A, 1000)
    drawn = np.array([np.mean((alpha == row[0]) & (row[1] == D)) for row in truth.A])
    return np.column_stack([errors, errors[:, 2] + truth.A[:, 2] - drawn])


def _errors_B(seed, **options):
    """Return the error of each quantity in ``truth.B``."""
    row = ad.fit(truth.scenario_B(seed), model="continuous", components=1, **QUICK, **options)
    return [row.populations[name][0] - value for name, value in truth.B.items()]


def _A_and_B(targets_A, targets_B, **options):
    found = rms(repeat(_errors_A, 30, **options), (0, 1))
    show("A, RMSE of alpha, ln D, weight", found[:3], most=targets_A)
    show("A, RMSE of weight against the shares actually drawn", found[3])
    show(f"B, RMSE of {', '.join(truth.B)}", rms(repeat(_errors_B, 30, **options)), most=targets_B)


def histogram():
    _A_and_B(None, None, method="histogram")


def tamsd():
    _A_and_B([0.015, 0.056, 0.029], [0.012, 0.010, 0.03, 0.055, 0.14], method="tamsd")
    errors = repeat(_errors_B, 30, method="tamsd", transfer="gaussian")
    show("B with the Gaussian transfer function forced", rms(errors))


def exact():
    _A_and_B([0.013, 0.050, 0.029], [0.011, 0.009, 0.03, 0.05, 0.09], **PERFECT)


def _errors_C(seed, true_exposure, ragged=False, **options):
    """Return the errors of both alphas, then that of the localisation error in nm."""
    if ragged:
        data = truth.thinned(seed, truth.scenario_C(seed, true_exposure, 20_000, 100), 10, 0.1)
    else:
        data = truth.scenario_C(seed, true_exposure)
    result = ad.fit(data, components=2, n_points="all" if ragged else 30, **SHARP, **options)
    sigma = 1000 * (result.summary["localization_error"] - truth.C_SIGMA)
    return [*truth.errors(result.populations, truth.C)[:, 0], sigma]


def camera():
    for e in (0, 1):
        found = rms(repeat(_errors_C, 30, true_exposure=e, exposure=e))
        show(f"C, e = {e} given: RMSE of both alphas, sigma (nm)", found, most=[0.017, 0.017, 2])
        found = repeat(_errors_C, 30, true_exposure=e).mean(axis=0)[:2]
        show(f"C, e = {e} fitted: bias of both alphas", found, most=0.025, least=-0.025)
        found = repeat(_errors_C, 30, true_exposure=e, **PERFECT).mean(axis=0)[:2]
        show(f"C, e = {e}, camera ignored: bias of both alphas", found)


def ragged():
    for e in (0, 1):
        found = repeat(_errors_C, 10, true_exposure=e, ragged=True, exposure=e).mean(axis=0)[:2]
        show(
            f"C, e = {e}, 20,000 short tracks with gaps: bias of both alphas",
            found,
            most=0.02,
            least=-0.02,
        )


def _map_and_posterior(seed):
    """Return the map's two distances, then RMSE over that of alpha_hat: on A, C, and C at best."""
    data, known = truth.scenario_C(seed), {"localization_error": truth.C_SIGMA, "exposure": 0}
    table = ad.fit(data, model="nonparametric", **known, **QUICK).tables["map"]
    segments = ad.fit(data, components=2, exposure=0, **SHARP).segments
    alpha = truth.members(np.random.default_rng(seed), truth.C, 2000)[0]
    ideal = truth.ideal_alpha(data, truth.C, truth.C_SIGMA)
    on_C = [
        rms(best - alpha) / rms(segments["alpha_hat"] - alpha)
        for best in (segments["alpha"], ideal)
    ]
    segments = ad.fit(truth.scenario_A(seed), components=3, **PERFECT, **SHARP).segments
    alpha = truth.members(np.random.default_rng(seed), truth.A, 1000)[0]
    on_A = rms(segments["alpha"] - alpha) / rms(segments["alpha_hat"] - alpha)
    return [*truth.distances(table["alpha"], table["D"], table["weight"], truth.C), on_A, *on_C]


def sharpness():
    found = repeat(_map_and_posterior, 10).mean(axis=0)
    show("C, Wasserstein distance of the map in alpha, ln D", found[:2], most=[0.051, 0.155])
    show("A, RMSE of posterior alpha over that of alpha_hat", found[2], most=0.5)
    show("C, the same", found[3], most=0.5)
    show("C, the same for the ideal estimator, which knows the truth", found[4])


def _bound(rows, n_tracks, n_points, ndim, sigma):
    """Return the Cramér-Rao bound on alpha, ln D and weight, from a large sample's scores."""
    data = truth.mixture(12345, rows, 100_000, n_points, ndim, sigma=sigma)
    theta = np.concatenate([rows[:, 0], np.log(rows[:, 1]), rows[:-1, 2], [sigma] if sigma else []])
    k = len(rows)

    def terms(theta):
        weights = np.append(theta[2 * k : 3 * k - 1], 1 - theta[2 * k : 3 * k - 1].sum())
        table = np.column_stack([theta[:k], np.exp(theta[k : 2 * k]), weights])
        densities = truth.log_densities(data, table, theta[-1] if sigma else 0)
        return special.logsumexp(densities, axis=1)

    here = terms(theta)
    scores = np.array([terms(theta + h) - here for h in 1e-6 * np.eye(len(theta))]) / 1e-6
    covariance = np.linalg.inv(np.cov(scores)) / n_tracks
    last_weight = covariance[2 * k : 3 * k - 1, 2 * k : 3 * k - 1].sum()
    return np.sqrt(
        np.append(np.diag(covariance)[: 3 * k - 1], last_weight).reshape(3, k).mean(axis=1)
    )


def _errors_C_rows(seed):
    return truth.errors(
        ad.fit(truth.scenario_C(seed), components=2, exposure=0, **SHARP).populations, truth.C
    )


def efficiency():
    for name, errors, bound in (
        ("A", repeat(_errors_A, 200, **PERFECT)[..., :3], _bound(truth.A, 1000, 50, 1, 0.0)),
        ("C", repeat(_errors_C_rows, 200), _bound(truth.C, 2000, 30, 2, truth.C_SIGMA)),
    ):
        show(f"{name}, Cramér-Rao bound on alpha, ln D, weight", bound)
        show(f"{name}, RMSE over the bound", rms(errors, (0, 1)) / bound, most=1.1)


def beads():
    path = data_folder() / "experiments/beads_glycerol.csv"
    for count in (3, 4):
        result = ad.fit(
            path, **(SHARP | {"dt": 0.05, "pixel_size": 0.55}), n_points=30, components=count
        )
        table = result.populations
        mobile = table[table["D"] > 0]
        show(f"beads, K = {count}: alpha", mobile["alpha"], most=1.05, least=0.95)
        show("  ratio of D", mobile["D"].max() / mobile["D"].min(), most=2.2, least=1.9)
        show("  immobile share", 1 - mobile["weight"].sum())


if __name__ == "__main__":
    main(histogram, tamsd, exact, camera, ragged, sharpness, efficiency, beads)
