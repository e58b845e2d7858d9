"""PCA Identity Check: whether samples have the composition of a reference."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import chain
from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QLabel
from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, Output, OWWidget

from ..api.identity import compare_in_detail
from ..core.axis import stretch
from ..core.identity.factors import FACTOR_NAMES
from ..core.identity.verdict import Criteria
from ..tables.columns import RUN, labels
from ..tables.identity import GRADE, IDENTICAL, LIMIT_COLUMNS, R_COLUMNS, REASON
from .common.base import ChromatographyWidget, Job
from .common.controls import Form, ResultView
from .common.plot import Plot
from .common.selectors import ShowBox, TimeRange
from .parts.identity.plots import draw_eigenvalues, draw_factors, draw_gap, draw_matrix

METHODS = {"default": "Aligned, by peaks", "published": "As published"}
# Each limit of the default procedure: its label, its step and what it means.
_LIMITS = {
    "max_drift": ("Retention drift up to", 0.5, "Percent of the last major peak's time."),
    "peak_limit": ("New or missing from", 0.1, "Percent of the main peak's height."),
    "share_tolerance": ("Changed share from", 1.0, "Percent of the peak's own share."),
    "least_change": ("Least change", 0.5, "Percent of the main peak's area."),
}


class OWIdentity(ChromatographyWidget):
    name = "PCA Identity Check"
    description = "Check whether samples have the same composition as a reference."
    icon = "icons/identity.svg"
    priority = 150
    keywords = "identity, compare, fingerprint, principal components, pca, impurity, chromatography"

    class Inputs:
        reference = Input("Reference", Table, default=True)
        samples = Input("Samples", Table)

    class Outputs:
        comparison = Output("Comparison", Table, default=True)
        differences = Output("Differences", Table)
        factors = Output("Factors", Table)
        loadings = Output("Loadings", Table)

    class Information(OWWidget.Information):
        input_missing = Msg("Connect chromatograms to {}.")

    method = Setting("default")
    threshold_f1 = Setting(Criteria.thresholds[0])
    threshold_f2 = Setting(Criteria.thresholds[1])
    threshold_f3 = Setting(Criteria.thresholds[2])
    max_drift = Setting(Criteria.max_drift)
    peak_limit = Setting(Criteria.peak_limit)
    share_tolerance = Setting(Criteria.share_tolerance)
    least_change = Setting(Criteria.least_change)
    time_range = Setting(None, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.reference: Table | None = None
        self.samples: Table | None = None

        form = Form(self, "Comparison")
        form.choice("Procedure", "method", METHODS)
        self.range = TimeRange(form, "time_range")
        form = Form(self, "Least correlation")
        for name in FACTOR_NAMES:
            form.number(f"r for {name}", f"threshold_{name.lower()}", 0, 1, 0.005)
        self.limit_note = form.note("Noise and the references' scatter can lower these limits.")
        self.peak_form = Form(self, "Peaks")
        for setting, (label, step, meaning) in _LIMITS.items():
            self.peak_form.number(label, setting, 0, 1000, step, "%").setToolTip(meaning)
        self.show_box = ShowBox(self, channels=False, callback=self._draw)
        self.controlArea.layout().addStretch()

        self.plot = Plot()
        self.factors = self.plot.add_panel("Factors", stretch=3)
        self.gap = self.plot.add_panel("Difference (%)", stretch=3)
        self.scree = self.plot.add_panel(
            "Eigenvalue (%)", "", linked=False, stretch=3, row=0, col=1
        )
        self.matrix = self.plot.add_panel(
            "r with reference", "Sample", linked=False, stretch=3, row=1, col=1
        )
        for column, share in enumerate((5, 3)):
            self.plot.ci.layout.setColumnStretchFactor(column, share)
        self.view = ResultView()
        self.view.selectionModel().currentRowChanged.connect(self._row_chosen)
        self.verdict_label = QLabel(wordWrap=True, textFormat=Qt.PlainText, margin=3)
        self.mainArea.layout().addWidget(self.verdict_label)
        self.mainArea.layout().addWidget(self.plot, stretch=1)
        self.mainArea.layout().addWidget(self.view)
        self.recompute()

    @Inputs.reference
    def set_reference(self, reference: Table | None) -> None:
        self.reference = reference
        self.plot.reset_view()

    @Inputs.samples
    def set_samples(self, samples: Table | None) -> None:
        self.samples = samples

    def job(self) -> Job | None:
        missing = [name for name in ("Reference", "Samples") if getattr(self, name.lower()) is None]
        self.Information.input_missing(" and ".join(missing), shown=bool(missing))
        if missing:
            return None
        limits = {setting: getattr(self, setting) for setting in _LIMITS}
        options = {
            "method": self.method,
            "thresholds": self._thresholds,
            "window": self.range.value,
        }
        return partial(compare_in_detail, self.reference, self.samples, **options, **limits)

    def show_result(self) -> None:
        result = self.result
        self.peak_form.box.setEnabled(self.method == "default")
        self.limit_note.setVisible(self.method == "default")
        self.show_box.runs.set_options([v.run for v in result.verdicts] if result else [])
        count = max(len(verdict.r) for verdict in result.verdicts) if result else 0
        factors = chain(*zip(R_COLUMNS[:count], LIMIT_COLUMNS, strict=False))
        shown = result and result.comparison
        self.view.show_table(shown, (RUN, IDENTICAL, *factors, GRADE, REASON))
        self._draw()

    def output_tables(self) -> Mapping[Any, Table | None]:
        names = ("comparison", "differences", "factors", "loadings")
        return {getattr(self.Outputs, name): getattr(self.result, name) for name in names}

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        yield "Procedure", METHODS[self.method]
        yield "Least r for F1 to F3", ", ".join(f"{r:g}" for r in self._thresholds)
        if self.method == "default":
            for setting, (label, _, _) in _LIMITS.items():
                yield label, f"{getattr(self, setting):g}%"
        span = self.range.value
        yield "Time range", stretch(*span) if span else "whole run"
        yield "Run in the plot", self.show_box.runs.currentText()

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        yield "Comparison", self.result.comparison
        if len(self.result.differences):
            yield "Differences", self.result.differences

    @property
    def _thresholds(self) -> tuple[float, float, float]:
        return self.threshold_f1, self.threshold_f2, self.threshold_f3

    def _row_chosen(self, index: Any) -> None:
        if self.result and index.isValid():
            self.shown_run = self.result.verdicts[
                self.view.model().mapToSourceRows(index.row())
            ].run
            self._draw()

    def _draw(self) -> None:
        self.plot.clear_panels()
        self.verdict_label.clear()
        if self.result is None:
            return
        row = self.show_box.runs.currentIndex()
        verdict, reason = self.result.verdicts[row], labels(self.result.comparison, REASON)[row]
        answer = "identical" if verdict.identical else "not identical"
        self.verdict_label.setText(f"{verdict.run} is {answer}. {reason}")
        draw_factors(self.factors, verdict)
        draw_gap(self.gap, verdict)
        draw_eigenvalues(self.scree, verdict)
        draw_matrix(self.matrix, verdict)
        self.range.draw(self.factors, float(verdict.time[0]), float(verdict.time[-1]))
