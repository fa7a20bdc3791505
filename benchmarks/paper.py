"""The paper's figures from our code, written to docs/images, and the copula's accuracy."""

from pathlib import Path

import numpy as np
import truth
from harness import main, repeat, show
from matplotlib.figure import Figure

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.motion import FBM, QuadraturePoints
from napari_anomalous_diffusion.plots.catalogue import plots_of
from napari_anomalous_diffusion.tamsd import estimators
from napari_anomalous_diffusion.tamsd.copula import CopulaTransfer
from napari_anomalous_diffusion.tamsd.hellinger import GUIDE, corrected_hellinger
from napari_anomalous_diffusion.tamsd.transfer import Design, GaussianTransfer
from napari_anomalous_diffusion.tamsd.validity import alpha_max

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
ALPHAS = (0.2, 1.0, 1.6)  # Two where the Gaussian form serves, and one that needs the copula.
TRACKS = 100_000  # Enough for smooth two-dimensional histograms.
COLOURS = {"gaussian": "#0072b2", "copula": "#e69f00", "two-moment copula": "#009e73"}


def _save(figure, name):
    IMAGES.mkdir(parents=True, exist_ok=True)
    figure.savefig(IMAGES / f"paper_{name}.png", dpi=90)


def _estimates(alpha, n_points):
    """Return (alpha_hat, Y_hat) of simulated 1-D tracks with D = 1, shaped (tracks, 2)."""
    paths = truth.paths(np.random.default_rng(1), np.full(TRACKS, alpha), 1.0, n_points, 1, dt=1)
    return estimators.alpha_and_Y(estimators.tamsd_of_paths(paths, 5))


def densities():
    figure = Figure((11, 7), layout="constrained")
    for alpha, row in zip(ALPHAS, figure.subplots(3, 4), strict=True):
        a, Y = _estimates(alpha, 100).T
        a_axis, Y_axis = (np.linspace(v.min() - 0.1, v.max() + 0.1, 200) for v in (a, Y))
        D_axis = np.linspace(0.3, 2.2, 150)
        for axes, values, label in zip(row, (a, Y), (r"$\hat\alpha$", r"$\hat Y$"), strict=False):
            axes.hist(values, 70, density=True, color="0.8")
            axes.set(xlabel=label, title=f"α = {alpha}")
        for axes, name in zip(row[2:], ("gaussian", "copula"), strict=True):
            model = ad.ErrorModel.of_fbm(alpha, 1.0, n_points=100, transfer=name)
            joint = model.density_Y(a_axis[:, None], Y_axis)
            row[0].plot(a_axis, np.trapezoid(joint, Y_axis), color=COLOURS[name], label=name)
            row[1].plot(Y_axis, np.trapezoid(joint, a_axis, axis=0), color=COLOURS[name])
            seen, *edges = np.histogram2d(
                a, np.exp(Y) / 2, [a_axis[::5], D_axis[::4]], density=True
            )
            levels = seen.max() * np.array([0.02, 0.2, 0.6])
            axes.contourf(
                *((e[1:] + e[:-1]) / 2 for e in edges),
                seen.T,
                [*levels, np.inf],
                colors=["0.9", "0.75", "0.6"],
            )
            axes.contour(
                a_axis,
                D_axis,
                model.density_D(a_axis, D_axis[:, None]),
                levels,
                colors=COLOURS[name],
            )
            axes.set(xlabel=r"$\hat\alpha$", ylabel=r"$\hat D$", title=name)
    figure.axes[0].legend()
    _save(figure, "densities")


def validity():
    figure = Figure((5, 3.3), layout="constrained")
    axes, lengths = figure.add_subplot(), np.unique(np.geomspace(12, 1000, 30).astype(int))
    for ndim in (1, 2, 3):
        axes.semilogx(lengths, [alpha_max(Design(n, 5, ndim)) for n in lengths], label=f"{ndim}-D")
    axes.set(xlabel="N", ylabel=r"$\alpha_{max}$")
    axes.legend()
    _save(figure, "alpha_max")
    show("alpha_max in 1-D at N = 20, 30, 100", [alpha_max(Design(n, 5, 1)) for n in (20, 30, 100)])


def hellinger():
    lengths, rng, found = (20, 30, 50, 100, 200), np.random.default_rng(2), {}
    for n in lengths:
        design = Design(n, 5, 1)
        forms = GaussianTransfer(design), CopulaTransfer(design), CopulaTransfer(design, 0, True)
        for alpha in ALPHAS:
            data = _estimates(alpha, n)
            for name, transfer in zip(COLOURS, forms, strict=True):
                profiles = np.repeat(
                    transfer.profiles(QuadraturePoints.of(FBM, 0.0, alpha=alpha)), 20 * TRACKS, 0
                )
                found[alpha, name, n] = corrected_hellinger(
                    data, transfer.sample(profiles, rng), rng
                )[0]
    figure = Figure((10, 3.2), layout="constrained")
    for alpha, axes in zip(ALPHAS, figure.subplots(1, 3), strict=True):
        for name, colour in COLOURS.items():
            distances = [found[alpha, name, n] for n in lengths]
            show(f"alpha {alpha}, {name}, N = {lengths}", distances)
            axes.plot(lengths, distances, "o-", color=colour, label=name)
        axes.axhline(GUIDE, color="0.5", linestyle="--")
        axes.set(xlabel="N", ylabel="corrected Hellinger distance", title=f"α = {alpha}", ylim=0)
        ratio = found[alpha, "copula", 100] / found[alpha, "gaussian", 100]
        show(f"alpha {alpha}, N = 100, copula over Gaussian", ratio, most=0.6 if alpha > 1 else 1)
    figure.axes[2].legend(loc="lower right")
    _save(figure, "hellinger")


def fits():
    for name, data, options in (
        ("discrete", truth.scenario_A(0), {"components": 3}),
        ("continuous", truth.scenario_B(0), {"components": 1, "model": "continuous"}),
    ):
        perfect = {"localization_error": 0, "exposure": 0}
        result = ad.fit(data, method="histogram", **perfect, **truth.UNITS, **options)
        for plot in plots_of(result):
            if plot.name in ("estimates", "recovered"):
                _save(plot.for_paper(), f"{name}_{plot.name}")
        print(result.populations.filter(regex="^(?!.*_(low|high))").round(3).to_string(index=False))
        show(
            "correlation of the estimates",
            result.segments[["alpha_hat", "D_hat"]].corr().iloc[0, 1],
        )


def _alpha_near_two(seed, **options):
    data = truth.mixture(seed, (1.7, 1.0, 1.0), 2000, 30, 1)
    result = ad.fit(data, components=1, seed=seed, **truth.UNITS, **options)
    return result.populations["alpha"][0]


def bias():
    for method in ("tamsd", "histogram"):
        for transfer, most in (("gaussian", None), ("copula", 0.015)):
            found = repeat(_alpha_near_two, 20, method=method, transfer=transfer)
            show(
                f"|bias| at alpha 1.7, N = 30, {method}, {transfer}",
                abs(found.mean() - 1.7),
                most=most,
            )


if __name__ == "__main__":
    main(densities, validity, hellinger, fits, bias)
