"""What an analysis found, apart from its tables. The fields are the keys of ``result.json``."""

from typing import Any, Literal

from pydantic import BaseModel

# `Findings` as users see it: only the fields that were set, as nested dictionaries.
Summary = dict[str, Any]
# The p-value under which a misfit is real: for four checks, a false alarm in 2% of fits at most.
CERTAIN = 0.005


class Units(BaseModel):
    """The names of the units, such as µm, s and µm²/s^α."""

    length: str
    time: str
    D: str


class FitCheck(BaseModel):
    """How far one statistic of the data is from that of data simulated from the fit."""

    size: float
    matters_above: float
    p_value: float

    @property
    def verdict(self) -> str:
        """A real misfit "matters" or is "slight". Any other is "chance", or "unsure" if large."""
        is_large = self.size > self.matters_above
        if self.p_value < CERTAIN:
            return "matters" if is_large else "slight"
        return "unsure" if is_large else "chance"


class GoodnessOfFit(BaseModel):
    """The paper's corrected Hellinger distance, and further ``checks`` with their joint p-value."""

    hellinger: float | None
    hellinger_guide: float
    p_value: float | None
    checks: dict[str, FitCheck] = {}


class MapSize(BaseModel):
    """The rounds of sharpening that a nonparametric map got, and the segments it was made from."""

    rounds: int
    n_segments: int


class Resampling(BaseModel):
    """The coarsest unit that intervals come from (segment, track or file), and their number."""

    resampled_by: str
    clusters: int


class SpreadVerdict(BaseModel):
    """Whether the estimates' spread is real, and of which kind. Evidence is a difference in BIC."""

    verdict: Literal["single", "discrete", "continuous", "heterogeneous", "undecided"]
    evidence_for_spread: float | None
    evidence_for_continuous: float | None
    # In words for a reader of result.json. Filled in as the messages of notices are.
    sentence: str = ""


class Candidate(BaseModel):
    """A fit that was tried: a row of ``candidates.csv``.

    ``delta_bic`` is how far it is behind the best. Unless it ``converged``, it was given up early,
    and its ``log_likelihood`` is a lower limit.
    """

    model: str
    components: int
    n_parameters: int
    n_segments: int
    log_likelihood: float
    delta_bic: float
    converged: bool


class Decision(BaseModel):
    """One choice that was made on the way to the result.

    Attributes
    ----------
    question
        What was decided. The notes below list the options and reasons of each.
    options, chosen
        What was chosen among, the simplest first, and the outcome. That may be "undecided".
    reason
        What settled it. For "evidence", the last option won if ``evidence`` passed ``needed``.
    evidence, needed
        The evidence for the last option over the first, as a difference in BIC, and its threshold.
    model, population
        The model that it is about, and the number from 1 of a population of that model.
    candidates
        For a "ranking", all the fits that were weighed.

    Notes
    -----
    Each question, with its options, and then its reasons other than "evidence":

    - error_column (stated, fitted): all_alike, too_small, too_large, too_few_segments.
    - transfer (gaussian, copula): gaussian_valid, gaussian_invalid, given, given_but_invalid.
    - count (numbers of populations): not_distinct if the larger won but its populations overlap;
      stopped_early if it lost before it had converged. With one option: given, limit,
      too_few_segments, wrong_error, fewer_than_slices.
    - kind (two kinds of motion): frames_too_slow, shared_flow, goes_nowhere.
    - error_spread (none, fitted): beyond_doubt, changes_alpha.
    - own_error (shared, own).
    - shape (discrete, spread, continuous): wide_spread, too_few_segments, nothing_moves.
    - real_spread (single, several): weak_evidence, too_few_data, all_segments, number_of_states.
    - kind_of_spread (discrete, and spread or continuous): weak_evidence.
    - switching (wrong_links or mixture, and switching; last the verdict, none or switching):
      even_steps, no_changes, too_few_steps, pixel_locking, faint, not_distinct, wrong_links,
      slight, mixture_as_good, runs.
    - study (the numbers of populations alone and in the study): given.
    - ranking (the models tried): choice, switching or spread, by what they were fitted for.
    """

    question: Literal[
        "error_column", "transfer", "count", "kind", "error_spread", "shape", "ranking",
        "real_spread", "kind_of_spread", "own_error", "study", "switching",
    ]  # fmt: skip
    options: list[int | str]
    chosen: int | str
    reason: str
    evidence: float | None = None
    needed: float | None = None
    model: str = ""
    population: int | None = None
    candidates: list[Candidate] = []


class StraySteps(BaseModel):
    """The stray steps that were left out, the tracks that they were in, and their share of all."""

    steps: int
    tracks: int
    share: float


class PlainNumbers(BaseModel):
    """The numbers of ``measured.csv`` for all recordings together. None where there is no value.

    ``n_long_tracks`` counts the tracks that are long enough for ``D_eff``.
    """

    n_long_tracks: int
    D_eff: float | None
    D_eff_low: float | None
    D_eff_high: float | None
    alpha_msd: float | None
    alpha_msd_low: float | None
    alpha_msd_high: float | None
    D_msd: float | None
    D_msd_low: float | None
    D_msd_high: float | None


class Transport(BaseModel):
    """Runs and pauses, in the units of the result. None where the data cannot tell.

    The share of the time in runs, the mean speed over that time, and the mean length and durations
    allow for runs that were missed or cut short. ``time_share_seen`` does not. Unless the tracks
    ``has_runs``, the few that were found may be chance.

    The slowest speed that shows is that of a run of the duration ``slowest_speed_over``, and the
    briefest duration that of a run at the speed ``briefest_duration_at``.
    """

    time_share: float
    time_share_low: float | None
    time_share_high: float | None
    speed: float | None
    speed_low: float | None
    speed_high: float | None
    run_length: float | None
    run_length_low: float | None
    run_length_high: float | None
    run_duration: float | None
    run_duration_low: float | None
    run_duration_high: float | None
    pause_duration: float | None
    pause_duration_low: float | None
    pause_duration_high: float | None
    time_share_seen: float
    has_runs: bool
    n_runs: int
    n_tracks: int
    n_short_tracks: int
    slowest_speed: float
    slowest_speed_over: float
    briefest_duration: float
    briefest_duration_at: float


class MappedRecording(BaseModel):
    """The map of the recording with this ``index`` among the sources.

    It has ``shape`` rows and columns of squares, whose ``side`` is in length. ``p_value`` is that
    of no pattern, corrected for the number of recordings.
    """

    index: int
    side: float
    shape: tuple[int, int]
    p_value: float
    has_pattern: bool


class SpatialPattern(BaseModel):
    """The maps over the image, and the ``p_value`` of no pattern in any of them."""

    p_value: float
    recordings: list[MappedRecording]


class Findings(BaseModel):
    """The facts of one analysis. A field keeps its default until the step that finds it has run.

    Lengths are in ``units.length``, ``dt`` is in seconds and exposures are fractions of a frame.
    Where the files hold only every fifth frame, ``frame_step`` is 5 and "a frame" means five.
    Names that end in ``_low`` and ``_high`` are the ends of 95% intervals.
    """

    units: Units
    axes: str
    ndim: int
    dt: float | None
    frame_step: int = 1
    n_tracks: int
    n_segments: int
    # The two counts in words. Filled in as the messages of notices are.
    segmentation: str = ""
    left_out: dict[str, int]

    # Results of formats 1 and 2 have none.
    measured: PlainNumbers | None = None

    stray_steps: StraySteps | None = None
    # The search range, and whether it was "typed", "stated" by the source or found in the "data".
    max_step: float | None = None
    max_step_origin: str | None = None
    # For each population, the share of its steps that the range and the focal plane take away.
    lost_to_range: list[float] = []
    lost_to_focus: list[float] = []
    # The share of the steps that count towards the shares of molecules, but were not fitted.
    unfitted_steps_counted: float = 0.0

    model: str = ""
    n_components: int = 0
    weight_is_share_of: str = ""
    # Whether molecules change population. None where that was not looked for.
    switching: Literal["found", "not_found", "undetermined"] | None = None
    switching_model: bool = False
    # Of a switching model: the share of the steps that it takes for wrong links, and the numbers of
    # the populations whose alpha it held at 1.
    wrong_link_share: float | None = None
    alpha_held: list[int] = []
    converged: bool = False
    log_likelihood: float | None = None
    # The fit's MSD over one frame, over the measured one.
    step_ratio: float | None = None

    localization_error: float | None = None
    exposure: float | None = None
    localization_error_z: float | None = None
    localization_error_spread: float | None = None
    # The fitted median error over the median that the files state, if their errors were used.
    stated_error_factor: float | None = None
    camera_fitted: list[str] = []

    transfer: str | None = None
    goodness_of_fit: GoodnessOfFit | None = None
    map: MapSize | None = None

    intervals: Resampling | None = None
    localization_error_low: float | None = None
    localization_error_high: float | None = None
    localization_error_z_low: float | None = None
    localization_error_z_high: float | None = None
    localization_error_spread_low: float | None = None
    localization_error_spread_high: float | None = None
    exposure_low: float | None = None
    exposure_high: float | None = None
    spread: SpreadVerdict | None = None
    # The other assumptions that the data could not rule out, and that the ranges span.
    rivals: list[str] = []
    # What widens each range most, under keys such as ``alpha.2``: an `Assumption`.
    widened_by: dict[str, str] = {}

    spatial: SpatialPattern | None = None
    transport: Transport | None = None

    # The log of model choice, in order. Results of formats 1 and 2 have none.
    decisions: list[Decision] = []

    # In a study: the numbers of the populations that count as bound in all its conditions, and of
    # those that these tracks lack, so that only their shares were fitted.
    bound_in_study: list[int] | None = None
    held_populations: list[int] = []
    # The names that the user gave, by the populations' numbers.
    population_names: dict[str, str] = {}

    # Written by `batch`, to tell whether a saved result is still up to date.
    batch_key: str | None = None

    def counts_towards_misfit(self, check: str) -> bool:
        """Return whether the check of this name has a say in the verdict on the fit."""
        # Up to version 0.2.0, a switching model was checked on the pieces between its cuts. Changes
        # too brief to cut out distorted all checks but one.
        return check == "autocorrelation" or not self.switching_model or self.switching is not None

    @property
    def error_too_small_to_tell(self) -> bool:
        """Whether the localisation error was fitted, and could not be told from zero."""
        lowest = self.localization_error_low
        lowest = self.localization_error if lowest is None else lowest
        return "localization_error" in self.camera_fitted and not lowest


class StudyPopulation(BaseModel):
    """One population of a study's model, with the values that one of its conditions has.

    Attributes
    ----------
    law, motion
        "sharp", "spread" or the name of a continuous law of D; and the kind of motion.
    cell
        If a wall keeps it in, the cell's width and length in µm, and the number of axes.
    wells_vary, own_error
        Whether its wells vary in size, and whether it has a localisation error of its own.
    values
        Its parameters by name, in the form in which they are fitted.
    dt, exposure, localization_error
        Those of that condition: in the unit of time, as a fraction of a frame, and in length.
    """

    law: str
    motion: str
    cell: tuple[float, float, int] | None = None
    wells_vary: bool = False
    own_error: bool = False
    values: dict[str, float]
    dt: float
    exposure: float
    localization_error: float


class Study(BaseModel):
    """The facts of a comparison, under ``study`` in its ``result.json``.

    Attributes
    ----------
    populations
        The one model of all conditions. Empty for a map, and for a model of switching.
    leading
        The fitted quantities whose tests are shown and counted.
    lag_was_given
        Whether the user chose the lag of the MSD. If not, it must not pass to other data.
    left_out
        The condition and the name of each recording that the user left out.
    panels, order, labels
        The user's figure: the quantities of its panels, the order of the conditions, and by each
        condition's name any other to show for it. Empty for the usual ones.
    """

    populations: list[StudyPopulation] = []
    leading: list[str] = []
    lag_was_given: bool = False
    left_out: list[tuple[str, str]] = []
    panels: list[str] = []
    order: list[str] = []
    labels: dict[str, str] = {}
