"""One awkward study, which can be posed in several forms that must all have the same outcome."""

import dataclasses
import functools
import json
import shutil
from pathlib import Path

from commands import cli

import psoframe

# By their labels in the plain form. A label is one short word, so that LaTeX never wraps it.
OPTIMIZERS = {
    "Swarm": "pso(size=8)",
    "Blind": "random_search",
    "Quits": "quitter",
    "Flaky": "flaky",
}
PROBLEMS = {
    "pKnown": {"spec": "known", "targets": [0.5]},
    "pNoisy": {"spec": "noisy"},
    "pValue": {"spec": "unknown", "targets": [21.5]},
    "pPaired": {"spec": "paired"},
    "pLimit": {"spec": "limited", "targets": [2.0]},
}
WITHOUT_OPTIMUM = ("pValue", "pPaired")
BASELINE = "Blind"
# A noisy run is scored by the mean of a tenth as many values, and a mean of 16 is exact.
BUDGET = 160
RUNS = 8
FIRST_INSTANCE = 4

# These sort in another order than the plain labels do.
OTHER_LABELS = {
    **{"Swarm": "Alpha", "Blind": "Omega", "Quits": "Beta", "Flaky": "Kappa"},
    **{"pKnown": "qE", "pNoisy": "qC", "pValue": "qA", "pPaired": "qB", "pLimit": "qD"},
}


@dataclasses.dataclass(frozen=True)
class Form:
    """A way to pose the study. The defaults give the plain form.

    Attributes:
        maximize: Maximise -f instead of minimising f.
        value_offset: Added to f, to its optimum and to targets that are values.
        limit_offset: Added to each constraint's function and to its limits.
        relabel: Give the optimizers and problems other labels, and list them in reverse.
    """

    maximize: bool = False
    value_offset: float = 0.0
    limit_offset: float = 0.0
    relabel: bool = False

    def label(self, plain):
        return OTHER_LABELS[plain] if self.relabel else plain

    def plain_labels(self, text):
        for plain in OTHER_LABELS:
            text = text.replace(self.label(plain), plain)
        return text

    def value(self, plain):
        moved = plain + self.value_offset
        return -moved if self.maximize else moved

    def plain_value(self, value):
        return (-value if self.maximize else value) - self.value_offset

    def listed(self, by_plain_label):
        items = [(self.label(plain), item) for plain, item in by_plain_label.items()]
        return dict(reversed(items) if self.relabel else items)


class Study:
    """The study in one form, run in `folder`. Its report and exports are made when first read."""

    def __init__(self, form, folder):
        self.form, self.out = form, folder / "out"
        self._plugin = shutil.copy(Path(__file__).with_name("study_plugin.py"), folder)
        (folder / "form.json").write_text(json.dumps(dataclasses.asdict(form)))
        self.compare(form.listed(OPTIMIZERS), self.out)
        self.results = psoframe.load(self.out)
        self.export = functools.cache(self._export)

    def compare(self, optimizers, out, **keys):
        """Run `optimizers` on this form's problems."""
        value_targets = [self.form.value(target) for target in PROBLEMS["pValue"]["targets"]]
        problems = PROBLEMS | {"pValue": PROBLEMS["pValue"] | {"targets": value_targets}}
        keys |= {"budget": BUDGET, "runs": RUNS, "first_instance": FIRST_INSTANCE}
        keys |= {"plugins": [self._plugin], "out": out, "jobs": 1, "report": False}
        return psoframe.compare(optimizers, self.form.listed(problems), **keys)

    def runs(self, problem, optimizer=None):
        """The stored runs on a problem, which is named by its plain label."""
        return [
            run
            for run in self.results.runs
            if run.problem == self.form.label(problem)
            and optimizer in (None, self.form.plain_labels(run.optimizer))
        ]

    def report(self, name):
        """The text of one of the report's files."""
        if not (self.out / name).exists():
            cli("report", self.out, "--baseline", self.form.label(BASELINE))
        return (self.out / name).read_text("utf-8")

    def _export(self, file_format, *flags):
        """Export the study, and return what the command printed."""
        baseline = ("--baseline", self.form.label(BASELINE))
        result = cli("export", self.out, "--format", file_format, *baseline, *flags)
        assert result.exit_code == 0, result.output
        return result.stdout
