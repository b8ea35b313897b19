"""Leads through a session: calibration, training in the break, and feedback that adapts."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from bcidesk.analysis.adaptation_session import DETECTORS, TASKS, Task, Trained, free_model_path, train_both
from bcidesk.console.files import choose_recordings
from bcidesk.console.jobs import JobBar
from bcidesk.console.state import ConsoleState
from bcidesk.console.widgets import Button, Choice, Label, column, fields, row
from bcidesk.engine.messages import RecordingStarted, SaveModel
from bcidesk.learn.results import Logged

INTRODUCTION = "Calibrate, then give feedback that learns from the subject's reaction to mistakes."
CALIBRATE = "The calibration is set up, with scripted verdicts. Its length is under Settings. Press Start."
ANOTHER = "Start adds another."
POOR_DETECTOR = "More trials may mend it: another calibration adds to those recorded."
WAITING = "Both classifiers are trained when a calibration ends."
FEEDBACK = "Press Start: {model} will adapt by {rule}."


class Guide(QWidget):
    """It fills in the Run page and hears how each run ends. Starting a run is left to the experimenter."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._state = state
        self._forget()
        self.task = Choice({task.title: task for task in TASKS}).shrinkable()
        self.detector = Choice(DETECTORS).shrinkable()
        self.calibrate = Button("Set up a calibration", self._set_up_calibration)
        self.earlier = Button("Use files…", self._use_files, tip="Train on calibrations that were recorded before.")
        self.train = Button("Train", self._train)
        self.feedback = Button("Set up feedback", self._set_up_feedback)
        self.job, self.introduction = JobBar(), Label(role="muted", wrap=True)
        self.recorded, self.ready, self.model_quality, self.detector_quality = (Label(wrap=True) for _ in range(4))
        self._lay_out()
        self.task.currentIndexChanged.connect(self._start_over)
        self.detector.currentIndexChanged.connect(lambda: self._train() if self._recordings else None)
        self.job.done.connect(self._take_trained)
        self.job.busy_changed.connect(self._refresh)
        state.message.connect(self._hear)
        state.run_ended.connect(self._run_ended)
        self._refresh()

    def _lay_out(self) -> None:
        choices = fields({"Task": self.task, "Detector": self.detector})
        steps = {
            "1. Calibrate": (row(self.calibrate, self.earlier), self.recorded),
            "2. Train in the break": (self.job, self.model_quality, self.detector_quality, self.train),
            "3. Give feedback": (self.feedback, self.ready),
        }
        parts = [column(Label(title, "heading"), *widgets, spacing=4) for title, widgets in steps.items()]
        self.setLayout(column(self.introduction, choices, *parts, None, spacing=8))

    @property
    def _task(self) -> Task:
        task: Task = self.task.value()
        return task

    def _forget(self) -> None:
        self._recordings: list[Path] = []
        self._trained: Trained | None = None
        self._subject: str | None = None
        # What the Run page has been set up for, and what the run under way is: "calibration", "feedback" or "".
        self._prepared = self._running = ""
        self._saving: Path | None = None
        # The model that the next feedback run starts from.
        self._model = ""

    def _start_over(self) -> None:
        self.job.cancel()
        self._forget()
        self._refresh()

    def _set_up_calibration(self) -> None:
        self._prepared = "calibration"
        self._state.offer_run(self._task.paradigm, self._task.calibration)
        self._state.offer_model(None)
        self._refresh()

    def _use_files(self) -> None:
        if paths := choose_recordings(self, self._state):
            self._recordings, self._subject = paths, None
            self._train()

    def _train(self) -> None:
        self._trained, self._prepared = None, "calibration" * (self._prepared == "calibration")
        self.job.start(train_both, self._recordings, self._task, self.detector.value())

    def _take_trained(self, trained: Trained) -> None:
        self._trained, self._model = trained, trained.model
        self._state.models_changed.emit()
        if trained.usable and not self._state.running:
            self._set_up_feedback()
        self._refresh()

    def _set_up_feedback(self) -> None:
        if self._trained is not None:
            self._prepared = "feedback"
            self._state.offer_run(self._task.paradigm, self._task.feedback)
            self._state.offer_model(self._model, self._trained.adapt)
        self._refresh()

    def _hear(self, message: object) -> None:
        match message:
            case RecordingStarted():
                self._run_started()
            case Logged(record={"kind": "adaptation", "step": "update", "updates": updates}) if self._running:
                self._saving = free_model_path(f"{self._trained.model}-adapted") if self._trained and updates else None
            case Logged(record={"kind": "adaptation", "step": "reset"}):
                self._saving = None
            case Logged(record={"kind": "model_saved", "path": path}) if self._saving == Path(path):
                self._model, self._saving = Path(path).stem, None
                self._state.models_changed.emit()
                self._state.offer_model(self._model, self._state.adapt)
                self._refresh()

    def _run_started(self) -> None:
        plan, prepared = self._state.plan, self._prepared
        self._running, self._saving = "", None
        if plan is None or plan.paradigm != self._task.paradigm or not prepared:
            return
        if prepared == "feedback" and (self._state.model is None or self._state.model.name != self._model):
            self._prepared = ""
            self._refresh()
            return
        if self._subject not in (None, plan.subject):
            self._start_over()
            if prepared == "feedback":
                self._state.notify("This model was calibrated on another subject. Calibrate under Guide.", "warning")
                return
        self._subject, self._running, self._prepared = plan.subject, prepared, prepared

    def _run_ended(self, path: Path) -> None:
        ended, self._running = self._running, ""
        if ended == "calibration":
            self._recordings.append(path)
            self._train()
        elif ended == "feedback" and self._saving:
            # Each recording starts from a file, so that it can be replayed alone.
            self._state.send(SaveModel(self._saving))

    def _refresh(self) -> None:
        counted = f"Calibration recordings: {len(self._recordings)}." * bool(self._recordings)
        advice = (ANOTHER if counted else CALIBRATE) * (self._prepared == "calibration")
        self.introduction.say("" if counted else INTRODUCTION)
        self.recorded.say(f"{counted} {advice}".strip(), "muted" if counted else "good")
        self.train.setVisible(bool(counted) and not self._trained and not self.job.busy)
        self.feedback.setVisible(self._prepared != "feedback")
        self.feedback.block("" if self._trained else "Calibrate and train first.")
        self._show_training(self._trained)

    def _show_training(self, trained: Trained | None) -> None:
        if trained is None:
            self.model_quality.say("" if self._recordings else WAITING, "muted")
            self.detector_quality.say("")
            self.ready.say("")
            return
        self.model_quality.say(trained.model_quality, "" if trained.usable else "bad")
        if trained.adapt.detector:
            self.detector_quality.say(trained.detector_quality, "")
        else:
            self.detector_quality.say(f"{trained.detector_quality} {POOR_DETECTOR}", "warning")
        ready = FEEDBACK.format(model=self._model, rule=trained.adapt.rule)
        self.ready.say(ready * (self._prepared == "feedback"), "good")
