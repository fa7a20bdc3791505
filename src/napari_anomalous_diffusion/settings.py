"""Every option of an analysis. Forms, tooltips, command options and result.json derive from it."""

import difflib
import inspect
import re
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from .messages import Cure, InputError

MAX_COMPONENTS = 8  # As many as the plots have distinct colours for.
# In µm: from thinner than an evanescent field to thicker than a cell.
FOCAL_DEPTHS = (0.03, 30.0)
CELL_SIZES = (0.1, 100.0)  # In µm. A larger number is in nm.

_Positive = Annotated[float, Field(ge=1e-9, le=1e9)]  # Wide, yet its powers cannot overflow.
_Error = Annotated[float, Field(ge=0, le=1e9)] | Literal["auto"]
_Tracked = Literal["nucleus", "membrane", "bacteria", "tracers", "loci", "cargo"]
_KINDS = ("fbm", "brownian", "confined", "directed")
_KIND_LISTS = [",".join(some) for n in range(len(_KINDS)) for some in combinations(_KINDS, n + 1)]


def _sorted_kinds(value: Any) -> str:
    """Return "auto", or a choice of kinds of motion as one of `_KIND_LISTS`."""
    parts = value if isinstance(value, list | tuple) else str(value).split(",")
    names = {str(part).strip() for part in parts}
    if names != {"auto"} and not (names and names <= set(_KINDS)):
        raise ValueError
    return ",".join(name for name in ("auto", *_KINDS) if name in names)


_Motions = Annotated[
    str,
    BeforeValidator(_sorted_kinds),
    WithJsonSchema({"type": "string", "enum": ["auto", *_KIND_LISTS]}),
]


def _cell_size(value: Any) -> str:
    """Return a cell's width and any length, in µm, as text such as "1,3"."""
    parts = value if isinstance(value, list | tuple) else re.split("[,x×]", str(value))
    sizes = [float(str(part)) for part in parts]
    if len(sizes) not in (1, 2) or not CELL_SIZES[0] <= sizes[0] <= sizes[-1] <= CELL_SIZES[1]:
        raise ValueError
    return ",".join(f"{size:g}" for size in dict.fromkeys(sizes))


def _odd(value: int) -> int:
    if value % 2 == 0:
        raise ValueError
    return value


@dataclass(frozen=True)
class Option:
    """How a setting is presented.

    Attributes
    ----------
    step
        The step of the analysis that it belongs to, such as "segments".
    label, help
        Its name in a form, and its tooltip and entry in ``--help``.
    accepts
        The end of the sentence "It must be ...".
    metavar
        What stands for its value in ``--help``. Empty for a switch or a choice of words.
    """

    step: str
    label: str
    help: str
    accepts: str
    metavar: str


def _option(default: Any, step: str, label: str, help: str, accepts: str, metavar: str = "") -> Any:
    """Return a field of `Settings` with this default, which carries what `Option` needs."""
    extra: dict[str, Any] = {"step": step, "accepts": accepts, "metavar": metavar}
    return Field(default, title=label, description=help, json_schema_extra=extra)


def _column(label: str, holds: str) -> Any:
    text = f"The column that holds {holds}: its name, its number counting from 1, or none."
    return _option(None, "columns", label, text, "a column name or number", "COLUMN")


def require_focal_depth(depth: float) -> None:
    """Raise `InputError` unless a focal plane could be ``depth`` µm thick."""
    if FOCAL_DEPTHS[0] <= depth <= FOCAL_DEPTHS[1]:
        return
    cause = "is not that of a microscope"
    if FOCAL_DEPTHS[1] < depth <= 1000 * FOCAL_DEPTHS[1]:
        cause = f"looks like nm, and would be {depth / 1000:g} in µm"
    raise InputError(
        f"A focal depth of {depth:g} {cause}.",
        Cure(
            "Give it in µm",
            "focal_depth",
            then=f", from {FOCAL_DEPTHS[0]:g} to {FOCAL_DEPTHS[1]:g}: 0.7 is typical of HILO",
        ),
    )


class Settings(BaseModel):
    """The options of an analysis: frozen, validated, and named as the command's options are.

    `read_tracks`, `estimate`, `fit` and `compare` take a `Settings`, keyword options, or both.

    Parameters
    ----------
    {parameters}

    Raises
    ------
    InputError
        If a name is unknown, a value is unusable, or two values do not go together.

    Examples
    --------
    >>> import napari_anomalous_diffusion as ad
    >>> settings = ad.Settings(dt=0.03, pixel_size=0.16, exposure=1)
    >>> settings.replace(components=2).components
    2
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    dt: _Positive | None = _option(
        None, "tracks", "Frame interval (s)",
        "Seconds from one frame to the next. Overrides the file's own. Without it, results are "
        "per frame.",
        "a positive number of seconds", "SECONDS",
    )  # fmt: skip
    pixel_size: _Positive | None = _option(
        None, "tracks", "Pixel size (µm)",
        "Micrometres per pixel. Overrides the file's own. Coordinates that are already in µm or "
        "nm are never scaled again. Without it, results are in pixels.",
        "a positive number of µm", "UM",
    )  # fmt: skip
    pixel_size_z: _Positive | None = _option(
        None, "tracks", "Slice spacing (µm)",
        "Micrometres per slice along z, for 3-D tracks.",
        "a positive number of µm", "UM",
    )  # fmt: skip
    z_factor: _Positive | None = _option(
        None, "tracks", "Factor for z",
        "Multiplies z, for example by 0.7 to correct for the refractive index of a sample in water "
        "under an oil objective.",
        "a positive number", "FACTOR",
    )  # fmt: skip
    axes: Literal["x", "xy", "xyz"] | None = _option(
        None, "tracks", "Axes",
        "The coordinates to analyse. Default: those that vary.",
        "x, xy or xyz",
    )  # fmt: skip
    length_unit: Literal["px", "um", "nm", "mm", "cm", "m", "inch"] | None = _option(
        None, "columns", "Positions are in",
        "The unit of the coordinates, where the file states none or a wrong one.",
        "px, um, nm, mm, cm, m or inch",
    )  # fmt: skip
    time_unit: Literal["s", "ms", "min", "h", "us"] | None = _option(
        None, "columns", "Times are in",
        "The unit of the time column, where the file states none or a wrong one.",
        "s, ms, min, h or us",
    )  # fmt: skip
    sheet: str | None = _option(
        None, "columns", "Sheet",
        "The sheet of a workbook, the variable of a MAT or HDF5 file, or the file in an archive to "
        "read. all reads each one with tracks as its own recording.",
        "the name of a sheet, or all", "NAME|all",
    )  # fmt: skip
    id_column: str | None = _column("Track id", "the track id")
    frame_column: str | None = _column("Frame", "the frame number")
    time_column: str | None = _column("Time", "the time")
    x_column: str | None = _column("x", "x")
    y_column: str | None = _column("y", "y")
    z_column: str | None = _column("z", "z")
    state_column: str | None = _column("State", "your own segmentation, to cut at its changes")
    error_column: str | None = _column("Localisation error", "each spot's localisation error")
    keep_filled: bool = _option(
        False, "columns", "Keep filled-in points",
        "Keep the points that look like padding or interpolation. They are left out otherwise, "
        "because no camera saw them.",
        "true or false",
    )  # fmt: skip
    channel: Annotated[int, Field(ge=0, le=999)] | None = _option(
        None, "columns", "Channel",
        "The channel with the spots, in a movie that has several. The first is 0, as in napari.",
        "a whole number, counting from 0", "NUMBER",
    )  # fmt: skip
    diameter: Annotated[int, Field(ge=3, le=101), AfterValidator(_odd)] | None = _option(
        None, "locate", "Spot diameter (px)",
        "For movies: an odd number, a little more than a spot's width. Default: measured.",
        "an odd number of pixels, from 3 to 101", "PIXELS",
    )  # fmt: skip
    min_brightness: Annotated[float, Field(ge=0)] | None = _option(
        None, "locate", "Minimum brightness",
        "For movies: the least summed intensity that counts as a spot. Default: what best tells "
        "the spots from the noise.",
        "a number, 0 or more", "COUNTS",
    )  # fmt: skip
    dark_spots: bool = _option(
        False, "locate", "Dark spots",
        "For movies: the particles are darker than the background.",
        "true or false",
    )  # fmt: skip
    search_range: _Positive | None = _option(
        None, "link", "Search range",
        "Link spots that have no track id, with trackpy. The farthest a particle moves between "
        "frames, in pixels (in µm if the positions have a physical unit). For movies it is "
        "measured by default.",
        "a positive distance", "DISTANCE",
    )  # fmt: skip
    memory: Annotated[int, Field(ge=0, le=100)] = _option(
        0, "link", "Memory (frames)",
        "When linking, the number of frames for which a particle may vanish.",
        "a whole number from 0 to 100", "FRAMES",
    )  # fmt: skip

    n_points: Annotated[int, Field(ge=3, le=100_000)] | Literal["all", "fixed"] | None = _option(
        None, "segments", "Points per segment (N)",
        "Tracks are split at gaps and cut to this many points. fixed suggests the number from "
        "the lengths. all keeps whole tracks, gaps included (exact method only). Default: fixed "
        "where that keeps 90% of the steps, else all.",
        "all, fixed, or a whole number from 3 to 100,000", "N",
    )  # fmt: skip
    min_points: Annotated[int, Field(ge=2, le=100_000)] = _option(
        2, "segments", "Shortest whole track",
        "With whole tracks, leave out those of fewer points. Short tracks are the fast ones, so "
        "leaving them out biases the shares.",
        "a whole number, 2 or more", "POINTS",
    )  # fmt: skip
    stray_steps: Literal["cut", "keep"] = _option(
        "cut", "segments", "Stray steps",
        "cut leaves out single steps that are far too long for their track, such as mislinks, "
        "and keeps the rest of the track (exact method only).",
        "cut or keep",
    )  # fmt: skip
    windows: Literal["all", "first"] = _option(
        "all", "segments", "Segments per track",
        "Use all non-overlapping segments of a track, or only its first.",
        "all or first",
    )  # fmt: skip
    drift: bool = _option(
        False, "segments", "Remove drift",
        "Subtract the motion that all particles of a recording share. Each particle is "
        "corrected by the others alone.",
        "true or false",
    )  # fmt: skip
    runs: bool = _option(
        False, "segments", "Find runs and pauses",
        "For vesicles and motors: cut each track into straight runs and pauses, and give the share "
        "of time in runs, their speed, length and duration.",
        "true or false",
    )  # fmt: skip
    changepoints: bool = _option(
        False, "segments", "Cut at changes",
        "Cut tracks where α or D changes, as when a molecule binds. All that this needs is "
        "learnt from the data.",
        "true or false",
    )  # fmt: skip
    sensitivity: Annotated[float, Field(ge=0.01, le=0.9)] = _option(
        0.5, "segments", "Sensitivity to changes",
        "A track is cut where the chance that nothing changed is under this.",
        "a number from 0.01 to 0.9", "CHANCE",
    )  # fmt: skip

    min_lag: Annotated[int, Field(ge=1, le=49)] = _option(
        1, "estimates", "First lag, as measured",
        "The first lag of the numbers as measured (D_eff, and α and D of the pooled MSD). A later "
        "one lessens the effect of localisation error on them. The fit does not use it.",
        "a whole number from 1 to 49", "L",
    )  # fmt: skip
    max_lag: Annotated[int, Field(ge=2, le=50)] = _option(
        5, "estimates", "Longest lag (τmax)",
        "The number of lags of the MSD from which each segment's α and D are estimated, and the "
        "last lag of the numbers as measured.",
        "a whole number from 2 to 50", "L",
    )  # fmt: skip
    exposure: Annotated[float, Field(ge=0, le=1)] | Literal["auto"] = _option(
        "auto", "estimates", "Exposure",
        "The fraction of each frame for which the sample is lit and recorded; it blurs the "
        "motion. auto fits it, but a typed value is always better.",
        "auto, or a fraction from 0 to 1", "FRACTION",
    )  # fmt: skip
    localization_error: _Error = _option(
        "auto", "estimates", "Localisation error (µm)",
        "The standard deviation of a measured position along one axis, in µm (in pixels without "
        "a pixel size). auto fits it.",
        "auto, or a length of 0 or more", "UM",
    )  # fmt: skip
    localization_error_z: _Error | None = _option(
        None, "estimates", "Error in z (µm)",
        "The localisation error along z. Default: fitted by the exact method, unless the "
        "localisation error is 0; for the other methods, as along x and y.",
        "auto, or a length of 0 or more", "UM",
    )  # fmt: skip
    error_spread: Annotated[float, Field(ge=0, le=0.8)] | Literal["auto"] = _option(
        "auto", "estimates", "Spread of the error",
        "How the localisation error varies between tracks, as the standard deviation of its "
        "logarithm; 0 gives all tracks one error. auto takes it from the file's error column, or "
        "else fits it (exact method only).",
        "auto, or a number from 0 to 0.8", "SD",
    )  # fmt: skip
    max_step: _Positive | Literal["auto", "none"] | None = _option(
        None, "estimates", "Longest link (µm)",
        "The search range with which the spots were linked, in µm (in pixels without a pixel "
        "size). Longer steps are missing, and the fit allows for that. auto finds it from where "
        "the steps end, and none ignores it. Default: that of the linking or the file, else auto.",
        "auto, none, or a positive length", "UM|auto|none",
    )  # fmt: skip

    tracked: _Tracked | None = _option(
        None, "populations", "What was tracked",
        "Molecules in a nucleus or the cytoplasm, in a membrane, or in bacteria; tracer particles; "
        "loci; or cargo. It assumes no calibration. In a membrane or in bacteria, molecules are "
        "taken to stay in focus.",
        "nucleus, membrane, bacteria, tracers, loci or cargo",
    )  # fmt: skip
    focal_depth: _Positive | None = _option(
        None, "populations", "Focal depth (µm)",
        "The thickness of the slab in which spots are found: 0.7 µm is typical of HILO. Fast "
        "molecules leave it sooner, and the shares of molecules allow for that. Leave it out "
        "where molecules stay in focus, as in a membrane.",
        "a positive number of µm", "UM",
    )  # fmt: skip
    cell_size: Annotated[str, BeforeValidator(_cell_size)] | None = _option(
        None, "populations", "Cell size (µm)",
        "For bacteria and yeast nuclei, whose wall keeps the molecules in: the diameter of a "
        "sphere, or the width and the whole length of a rod, as in 1,3. Motion is then Brownian, "
        "and D is the free D inside. Not for molecules in the membrane.",
        "a width, or a width and a greater length, from 0.1 to 100 µm, as in 0.9,3",
        "WIDTH[,LENGTH]",
    )  # fmt: skip
    model: Literal["auto", "discrete", "spread", "continuous", "nonparametric"] = _option(
        "auto", "populations", "Model",
        "auto picks the shape that the data support. discrete: each population has one α and one "
        "D. spread: one α and a spread of D. continuous: a spread of both. nonparametric: a "
        "distribution with no assumed shape or number of populations.",
        "auto, discrete, spread, continuous or nonparametric",
    )  # fmt: skip
    motion: _Motions | None = _option(
        None, "populations", "Motion",
        "The kinds allowed; a list with commas allows several. fbm (fractional Brownian motion) "
        "fits α, and brownian holds it at 1. confined is diffusion in a well, and directed is "
        "diffusion plus a speed. auto keeps fbm unless one of those two is clearly better. "
        "Immobile particles are always allowed for. Default: auto with the auto model, else fbm.",
        "auto, or any of fbm, brownian, confined and directed, with commas between",
    )  # fmt: skip
    switching: Literal["auto", "on", "off"] | None = _option(
        None, "populations", "Switching",
        "Whether molecules may change population within a track, as when they bind and let go. "
        "auto allows that if the steps show it. on always fits the rates, or limits on them. "
        "Default: on with change points, auto with the auto model and no runs, else off.",
        "auto, on or off",
    )  # fmt: skip
    components: Annotated[int, Field(ge=1, le=MAX_COMPONENTS)] | Literal["auto"] = _option(
        "auto", "populations", "Populations (K)",
        "The number of populations, immobile ones included. auto takes as many as the data "
        "support, up to 6.",
        f"auto, or a whole number from 1 to {MAX_COMPONENTS}", "K",
    )  # fmt: skip
    method: Literal["exact", "tamsd", "histogram"] = _option(
        "exact", "estimates", "Method",
        "exact: the likelihood of every step, allowing for the camera. "
        "tamsd: maximum likelihood on each segment's MSD estimates. histogram: the paper's "
        "least squares on their histogram.",
        "exact, tamsd or histogram",
    )  # fmt: skip
    transfer: Literal["gaussian", "copula"] | None = _option(
        None, "populations", "Transfer function",
        "The error model of the tamsd and histogram methods. Default: Gaussian, or the copula "
        "where a population is too close to α = 2 for that.",
        "gaussian or copula",
    )  # fmt: skip
    beta_form: Literal["four-moment", "two-moment"] = _option(
        "four-moment", "populations", "Copula's law of α",
        "four-moment matches the skewness and kurtosis of the α estimates; two-moment takes "
        "their range as the bounds of the Beta law.",
        "four-moment or two-moment",
    )  # fmt: skip
    d_law: Literal["lognormal", "rice"] = _option(
        "lognormal", "populations", "Law of D",
        "The shape of the spread of D in a continuous population.",
        "lognormal or rice",
    )  # fmt: skip
    bins: Annotated[int, Field(ge=5, le=200)] | None = _option(
        None, "populations", "Histogram bins",
        "Bins along each axis, for the histogram method. Default: 19 for 1,000 segments, "
        "growing with the fourth root of their number.",
        "a whole number from 5 to 200", "BINS",
    )  # fmt: skip
    seed: Annotated[int, Field(ge=0, lt=2**63)] = _option(
        0, "populations", "Random seed",
        "The same data, settings and seed give the same numbers.",
        "a whole number, 0 or more", "S",
    )  # fmt: skip
    quick: bool = _option(
        False, "populations", "Quick, no checks",
        "Point estimates only: no intervals, checks or report.",
        "true or false",
    )  # fmt: skip

    spatial_map: bool = _option(
        False, "populations", "Map over the image",
        "Map the apparent D and the slow share over each recording, and test whether the pattern "
        "is real.",
        "true or false",
    )  # fmt: skip
    steps: bool = _option(
        False, "export", "Each step",
        "Also write steps.csv: every step, with its population and the probability of that.",
        "true or false",
    )  # fmt: skip

    msd_lag: _Positive | None = _option(
        None, "compare", "Compare MSD at (s)",
        "The lag at which conditions' MSDs are compared, in seconds (in frames without a frame "
        "interval). Default: 3 frames.",
        "a positive number of seconds", "SECONDS",
    )  # fmt: skip

    control: str | None = _option(
        None, "compare", "Control",
        "The condition that the others are tested against. Default: the first.",
        "the name of a condition", "NAME",
    )  # fmt: skip
    file_is: Literal["cell", "field", "replicate"] = _option(
        "cell", "compare", "Each file is a",
        "What one recording holds: a cell, a field of several cells, or a whole replicate. The "
        "results and the methods use this word. Each counts once, whichever it is.",
        "cell, field or replicate",
    )  # fmt: skip

    def __init__(self, **options: Any) -> None:
        try:
            super().__init__(**options)
        except ValidationError as error:
            raise _explain(error) from None

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if self.focal_depth is not None:
            require_focal_depth(self.focal_depth)
        if self.min_lag >= self.max_lag:
            raise InputError(
                f"A slope needs two lags, but the first lag is {self.min_lag} and the longest is "
                f"{self.max_lag}.",
                Cure("Choose an earlier first lag", "min_lag"),
                Cure("a later longest one", "max_lag"),
            )
        if isinstance(self.n_points, int) and self.n_points <= self.max_lag + 1:
            raise InputError(
                f"Segments of {self.n_points} points are too short for a longest lag of "
                f"{self.max_lag}.",
                Cure(f"Use at least {self.max_lag + 2} points", "n_points"),
                Cure("a shorter lag", "max_lag"),
            )
        if self.n_points == "all" and self.method != "exact":
            raise InputError(
                f"The {self.method} method needs segments of one length.",
                Cure("Give a number of points", "n_points"),
                Cure("use the exact method", method="exact"),
            )
        if self.model == "nonparametric" and self.method == "histogram":
            raise InputError(
                "A nonparametric distribution needs the exact or the tamsd method.",
                Cure("Choose one of those", "method"),
            )
        kinds = set(self._motions)
        if not kinds & {"auto", "fbm"} and self.model in ("continuous", "nonparametric"):
            raise InputError(
                f"The {self.model} model lets α vary, so fbm must be among the kinds of motion.",
                Cure(
                    f"For {self.motion} motion with a spread of D, use the spread model",
                    model="spread",
                ),
            )
        if self.method != "exact" and kinds - {"auto"} not in ({"fbm"}, {"brownian"}, set()):
            raise InputError(
                f"The {self.method} method knows only one kind of motion, fbm or brownian.",
                Cure(f"For {self.motion}, use the exact method", method="exact"),
            )
        return self

    @model_validator(mode="after")
    def _check_switching(self) -> Self:
        if self.switching == "on" and self.method != "exact":
            raise InputError(
                f"The {self.method} method cannot fit switching.",
                Cure("Use the exact method", method="exact"),
            )
        if self.switching == "on" and self.model in ("continuous", "nonparametric"):
            raise InputError(
                f"The {self.model} model has no distinct states for molecules to switch between.",
                Cure("Use the auto model", model="auto"),
                Cure("leave switching off", switching="off"),
            )
        if self.switching == "on" and self.components == 1:
            raise InputError(
                "Molecules cannot switch with only one population.",
                Cure("Ask for two or more, or auto", "components"),
                Cure("leave switching off", switching="off"),
            )
        return self

    @model_validator(mode="after")
    def _check_cell(self) -> Self:
        is_brownian = self.motion in (None, "auto", "brownian")
        has_one_alpha = self.model not in ("continuous", "nonparametric")
        if self.cell_size and not (is_brownian and has_one_alpha and self.method == "exact"):
            raise InputError(
                "A cell's wall can be allowed for only in Brownian motion, by the exact method.",
                Cure("Use the defaults", method="exact", model="auto", motion="auto"),
                Cure("leave out the cell's size", "cell_size"),
            )
        return self

    @property
    def _stays_in_focus(self) -> bool:
        """Whether the user has said that molecules cannot leave the focal plane."""
        return self.tracked in ("membrane", "bacteria") and self.focal_depth is None

    @property
    def _cell(self) -> tuple[float, float] | None:
        """The width and the length of the cell in µm, if they are given."""
        sizes = [float(size) for size in self.cell_size.split(",")] if self.cell_size else []
        return (sizes[0], sizes[-1]) if sizes else None

    @property
    def _switching(self) -> str:
        """The setting ``switching``, with its default filled in. It is off where it cannot be."""
        has_states = self.model in ("auto", "discrete", "spread") and self.components != 1
        if self.method != "exact" or not has_states:
            return "off"
        if self.changepoints and self.model != "spread":
            return self.switching or "on"
        return self.switching or ("auto" if self.model == "auto" and not self.runs else "off")

    @property
    def _motions(self) -> list[str]:
        """The names of the kinds of motion that are allowed, or auto alone."""
        if self.cell_size:
            return ["brownian"]
        by_default = "auto" if self.model == "auto" else "fbm"
        return (self.motion or by_default).split(",")

    def replace(self, **changes: Any) -> "Settings":
        """Return a copy with some options changed.

        Parameters
        ----------
        **changes
            New values, by the names of the options.

        Returns
        -------
        Settings
            Validated afresh. The original is unchanged.

        Raises
        ------
        InputError
            If the new settings are unusable.
        """
        return Settings(**{**self.model_dump(), **changes})


_SCHEMA = Settings.model_json_schema()["properties"]
OPTIONS = {
    name: Option(spec["step"], spec["title"], spec["description"], spec["accepts"], spec["metavar"])
    for name, spec in _SCHEMA.items()
}


def allowed(name: str) -> tuple[list[str], str | None]:
    """Return the words that a setting accepts, and the JSON type of any other value, or None."""
    words: list[str] = []
    kind = None
    for choice in _SCHEMA[name].get("anyOf", [_SCHEMA[name]]):
        if "enum" in choice or "const" in choice:
            words += choice.get("enum") or [choice["const"]]
        elif choice["type"] != "null":
            kind = choice["type"]
    return words, kind


def of_steps(settings: Settings, *steps: str) -> dict[str, Any]:
    """Return the values, by name, of the settings that belong to these steps."""
    return {name: getattr(settings, name) for name in OPTIONS if OPTIONS[name].step in steps}


def merged(settings: Settings | None, options: dict[str, Any]) -> Settings:
    """Return ``settings``, or the defaults, overridden by ``options``."""
    return settings.replace(**options) if settings else Settings(**options)


class UnusableValue(InputError):
    """The value given for one ``setting`` is outside what it accepts."""

    setting: str


def _explain(error: ValidationError) -> InputError:
    """Return pydantic's first complaint as an error that names the option and the cure."""
    problem = error.errors()[0]
    if not problem["loc"]:
        return problem["ctx"]["error"]  # Raised by the check of combinations.
    name = str(problem["loc"][0])
    if name not in OPTIONS:
        close = difflib.get_close_matches(name, OPTIONS, 1)
        cause = f"There is no setting called {name!r}."
        if close:
            return InputError(f"{cause} Did you mean {close[0]!r}?")
        return InputError(cause, Cure("See the options of anomdiff fit", "help"))
    option = OPTIONS[name]
    cause = f"{option.label} cannot be {problem['input']!r}."
    unusable = UnusableValue(cause, Cure(f"It must be {option.accepts}", name))
    unusable.setting = name
    return unusable


def _numpydoc_entry(name: str) -> str:
    """Return a setting's entry under Parameters, so that its help is written only once."""
    words, kind = allowed(name)
    option = OPTIONS[name]
    words = [word for word in words if "," not in word]
    types = " or ".join([kind, *map(repr, words)] if kind else map(repr, words))
    heading = f"{name} : {types}, default {_SCHEMA[name]['default']!r}"
    return f"{heading}\n    {option.help} It must be {option.accepts}."


_PARAMETERS = "\n".join(map(_numpydoc_entry, OPTIONS))
Settings.__doc__ = inspect.cleandoc(Settings.__doc__ or "").format(parameters=_PARAMETERS)
