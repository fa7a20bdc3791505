"""Steps 2 to 4: segments, estimates and populations."""

from ...messages import counted
from ...tracks.segments import RELIABLE_POINTS
from ..session import EXPOSURE_MS, Session
from .colour_controls import ColourControls
from .compare_panel import ComparePanel
from .form import SettingsForm
from .parts import Choice, button, labelled
from .step import STALE, Step


class SegmentsStep(Step):
    """Says at once what a choice of N keeps."""

    key = "segments"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "2  Segments")
        self.main = SettingsForm(session, "n_points", "drift", "changepoints")
        self.rest = SettingsForm(session, "windows", "sensitivity")
        self.region = Choice("Use only the points inside a Labels or Shapes layer.")
        self.states = Choice(
            "A feature with your own segmentation. Tracks are cut where it changes."
        )
        for choice in (self.region, self.states):
            choice.currentIndexChanged.connect(self._take)
        self._region_row = labelled({"Only inside": self.region})
        self.assemble(
            [self.main, self._region_row], [self.rest, labelled({"Own states": self.states})]
        )
        session.inputs.listed.connect(self.refresh)

    def _take(self) -> None:
        inputs, name = self.session.inputs, self.region.currentData()
        inputs.region = next((own for own in inputs.regions if own.name == name), None)
        inputs.state_feature = self.states.currentData() or None
        inputs.invalidate()

    def _offer_layers(self) -> None:
        inputs = self.session.inputs
        regions = {own.name: own.name for own in inputs.regions}
        self.region.offer(
            {"": "everywhere"} | regions, "" if inputs.region is None else inputs.region.name
        )
        self._region_row.setVisible(bool(regions))
        features = {
            str(n): str(n) for own in inputs.chosen for n in own.features if n != "track_id"
        }
        self.states.offer({"": "none"} | features, inputs.state_feature or "")

    def update_controls(self) -> tuple[str, str]:
        self._offer_layers()
        preview, cutting = self.session.preview, self.session.settings.changepoints
        self.rest.show_only(sensitivity=cutting)
        suggested = preview.n_points and self.session.settings.n_points is None
        hint = f"{preview.n_points} (suggested), or all" if suggested else "a number, or all"
        self.main.controls["n_points"].setPlaceholderText(hint)
        if preview.problem:
            return preview.problem, "error"
        if not preview.text:
            return ("Counting…" if self.session.tracks else "Needs tracks."), "plain"
        if isinstance(preview.n_points, int) and preview.n_points < RELIABLE_POINTS:
            return (
                f"{preview.text}. Under {RELIABLE_POINTS} points, estimates are noisy.",
                "warning",
            )
        return f"{preview.text}{', before cutting at changes' * cutting}.", "plain"


class EstimatesStep(Step):
    """Each segment's own alpha and D, on the movie."""

    key = "estimates"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "3  Estimates")
        hint = "Estimate α and D for each segment, and colour the tracks by them."
        self.run = button("Estimate α and D", hint, self.compute)
        self.colours = ColourControls(session.display)
        self.rest = SettingsForm(
            session, "localization_error", "localization_error_z", "method", "max_lag"
        )
        self.assemble([SettingsForm(session, EXPOSURE_MS), self.run, self.colours], [self.rest])
        self.colours.refresh()

    def update_controls(self) -> tuple[str, str]:
        self.run.setEnabled(self.can_run)
        self.rest.show_only(
            localization_error_z=any("z" in own.axes for own in self.session.tracks)
        )
        if (analysis := self.session.display.analysis) is None:
            return self.session.obstacle(), "plain"
        if self.session.is_stale(self.key):
            return f"{STALE} {self.session.obstacle()}", "warning"
        known = int(analysis.segments["alpha_hat"].count())
        missing = len(analysis.segments) - known
        rest = f"; {missing:,} motionless or too sparse" if missing else ""
        return f"Estimates for {counted(known, 'segment')}{rest}.", "plain"


class PopulationsStep(Step):
    """The fit."""

    key = "populations"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "4  Populations")
        hint = "Remove the estimation error and recover the true populations."
        self.run = button("Fit populations", hint, self.compute)
        self.main = SettingsForm(session, "model", "components")
        self.rest = SettingsForm(session, "transfer", "beta_form", "d_law", "bins", "seed", "quick")
        self.assemble([self.main, self.run], [self.rest])

    def update_controls(self) -> tuple[str, str]:
        self.run.setEnabled(self.can_run)
        settings, analysis = self.session.settings, self.session.display.analysis
        paper = settings.method != "exact"
        self.main.show_only(components=settings.model != "nonparametric")
        self.rest.show_only(
            transfer=paper,
            beta_form=paper and settings.transfer != "gaussian",
            d_law=settings.model == "continuous",
            bins=settings.method == "histogram",
        )
        if analysis is None or analysis.populations is None:
            return self.session.obstacle(), "plain"
        if self.session.is_stale(self.key):
            return f"{STALE} {self.session.obstacle()}", "warning"
        text = f"{counted(len(analysis.populations), 'population')}"
        if analysis.warnings:
            return f"{text}, {counted(len(analysis.warnings), 'warning')}: see Results.", "warning"
        return f"{text}: see Results.", "plain"


class CompareStep(Step):
    """Optional, so all of it is folded away."""

    key = "compare"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Compare conditions")
        self.panel = ComparePanel(session)
        self.assemble([], [self.panel])
        self.panel.refresh()

    def update_controls(self) -> tuple[str, str]:
        if (comparison := self.session.display.comparison) is None:
            return "", "plain"
        if self.session.is_stale("populations"):
            return STALE, "warning"
        return f"{counted(len(comparison.conditions), 'condition')} compared: see Results.", "plain"
