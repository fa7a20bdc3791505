"""Steps 2 to 4 (segments, estimates, populations) and the comparison of conditions.

Each names its main settings. All its others appear in the part that folds away.
"""

from ...messages import counted
from ...presentation.dock import IN_STEP_1
from ...tracks.segments import RELIABLE_POINTS
from ..session import Session
from ..widgets.colour_controls import ColourControls
from ..widgets.compare_panel import ComparePanel
from ..widgets.controls import Choice, form
from ..widgets.opener import Opener
from ..widgets.parts import button
from ..widgets.region_names import RegionNames
from ..widgets.settings_form import SettingsForm, settings_of
from .step import STALE, Step


class SegmentsStep(Step):
    """Says at once what a choice of N keeps."""

    key = "segments"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        main = "n_points", "drift", "runs", "changepoints"
        self.main = SettingsForm(session, *main)
        self.rest = SettingsForm(session, *settings_of(self.key, without=main))
        self.region = Choice("Only inside", "Use only the points inside a Labels or Shapes layer.")
        hint = "A feature with your own segmentation. Tracks are cut where it changes."
        self.states = Choice("Own states", hint)
        for choice in (self.region, self.states):
            choice.changed.connect(self._take)
        self._region_row = form(self.region)
        self.region_names = RegionNames(session)
        self.assemble(
            "2  Segments",
            [self.main, self._region_row, self.region_names],
            [self.rest, form(self.states)],
        )
        session.inputs.listed.connect(self.refresh)

    def _take(self) -> None:
        inputs = self.session.inputs
        name = self.region.value
        inputs.region = next((layer for layer in inputs.regions if layer.name == name), None)
        inputs.state_feature = self.states.value or None
        inputs.invalidate()

    def _offer_layers(self) -> None:
        inputs = self.session.inputs
        regions = {layer.name: layer.name for layer in inputs.regions}
        chosen = "" if inputs.region is None else inputs.region.name
        self.region.offer({"": "everywhere"} | regions, chosen)
        self._region_row.visible = bool(regions)
        names = [str(name) for layer in inputs.chosen for name in layer.features]
        features = {name: name for name in names if name != "track_id"}
        self.states.offer({"": "none"} | features, inputs.state_feature or "")

    def update_controls(self) -> tuple[str, str]:
        self._offer_layers()
        self.main.show_only(**self.session.in_sight)
        preview = self.session.preview
        settings = self.session.settings
        cutting = settings.changepoints
        whole = "all" in (preview.n_points, settings.n_points)
        self.rest.show_only(
            sensitivity=cutting,
            min_points=whole,
            stray_steps=settings.method == "exact" and not cutting,
        )
        hint = "a number, or all"
        if preview.n_points and settings.n_points is None:
            hint = "all (suggested)" if whole else f"{preview.n_points} (suggested), or all"
        self.main.suggest("n_points", hint)
        if preview.problem:
            return preview.problem, "error"
        if not preview.text:
            return ("Counting…" if self.session.tracks else "Needs tracks."), "plain"
        if isinstance(preview.n_points, int) and preview.n_points < RELIABLE_POINTS:
            doubt = f"Under {RELIABLE_POINTS} points, estimates are noisy."
            return f"{preview.text}. {doubt}", "warning"
        return preview.text + (", before cutting at changes." if cutting else "."), "plain"


class EstimatesStep(Step):
    """Each segment's own alpha and D, on the movie."""

    key = "estimates"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        hint = "Estimate α and D for each segment, and colour the tracks by them."
        self.run = button("Estimate α and D", hint, self.compute)
        self.colours = ColourControls(session.display)
        self.rest = SettingsForm(session, *settings_of(self.key, without=("exposure",)))
        main = [self.run, self.colours]
        self.assemble("3  Estimates", main, [self.rest])
        self.colours.refresh()

    def update_controls(self) -> tuple[str, str]:
        self.run.setEnabled(self.can_run)
        exact = self.session.settings.method == "exact"
        self.rest.show_only(localization_error_z=self.session.has_z, error_spread=exact)
        if (analysis := self.session.display.analysis) is None:
            return self.session.obstacle(), "plain"
        if self.session.is_stale(self.key):
            return f"{STALE} {self.session.obstacle()}", "warning"
        known = int(analysis.segments["alpha_hat"].count())
        missing = len(analysis.segments) - known
        rest = f"; {missing:,} too short or still for a raw α" if missing else ""
        return f"Estimates for {counted(known, 'segment')}{rest}.", "plain"


class PopulationsStep(Step):
    """Fits the populations, and shows only the settings that the chosen model and method use."""

    key = "populations"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        hint = "Remove the estimation error and recover the true populations."
        self.run = button("Fit populations", hint, self.compute)
        main = "model", "components", "motion", "switching"
        self.main = SettingsForm(session, *main)
        self.rest = SettingsForm(session, *settings_of(self.key, without=(*main, *IN_STEP_1)))
        self.assemble("4  Populations", [self.main, self.run], [self.rest])

    def update_controls(self) -> tuple[str, str]:
        self.run.setEnabled(self.can_run)
        settings = self.session.settings
        analysis = self.session.display.analysis
        paper = settings.method != "exact"
        has_states = not paper and settings.model not in ("continuous", "nonparametric")
        self.main.show_only(
            components=settings.model != "nonparametric",
            motion=self.session.in_sight["motion"],
            switching=(has_states and self.session.in_sight["switching"])
            or settings.switching == "on",
        )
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
        text = counted(len(analysis.populations), "population")
        if analysis._findings.switching_model:
            text += " that exchange" * (analysis._findings.switching == "found")
        elif settings.model == "auto" and (model := analysis._findings.model):
            text += f" ({model})"
        if analysis.warnings:
            return f"{text}, {counted(len(analysis.warnings), 'warning')}: see Results.", "warning"
        return f"{text}: see Results.", "plain"


class CompareStep(Step):
    """Optional, so all of it is folded away."""

    key = "compare"

    def __init__(self, session: Session, opener: Opener) -> None:
        super().__init__(session)
        self.panel = ComparePanel(session, opener)
        self.assemble("Compare conditions", [], [self.panel])
        self.panel.refresh()

    def update_controls(self) -> tuple[str, str]:
        if (comparison := self.session.display.study) is None:
            return "", "plain"
        if self.session.is_stale("populations"):
            return STALE, "warning"
        return f"{counted(len(comparison.conditions), 'condition')} fitted: see Results.", "plain"
