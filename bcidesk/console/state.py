"""What every page shares: the engine, the run in hand and the way to the other pages."""

import threading
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from bcidesk.console.feed import Feed
from bcidesk.console.preferences import Preferences
from bcidesk.dsp.stream import Chunk, StreamInfo
from bcidesk.engine import messages as m
from bcidesk.engine.client import EngineClient
from bcidesk.engine.session import RunResult
from bcidesk.learn.adaptation.settings import AdaptSettings
from bcidesk.learn.results import Logged, Output
from bcidesk.sources.settings import SourceSettings

if TYPE_CHECKING:
    from bcidesk.stage.plan import RunPlan
    from bcidesk.stage.process import StageProcess

POLL_MILLISECONDS = 16


class ConsoleState(QObject):
    changed = Signal()
    # Every message from the engine but chunks and outputs, once the state has taken it in.
    message = Signal(object)
    disconnected = Signal()
    run_ended = Signal(object)
    models_changed = Signal()
    notified = Signal(str, str)
    # A page's name, and optionally one of its methods with arguments.
    page_wanted = Signal(str, str, object)

    def __init__(self) -> None:
        super().__init__()
        self.preferences = Preferences()
        self.feed = Feed()
        self.source: SourceSettings | None = None
        self.last_recording: Path | None = None
        self.result: RunResult | None = None
        self.alarms: dict[str, str] = {}
        # Why the last connection failed or ended.
        self.connection_problem = ""
        self._notice_is_about_a_run = False
        self._engine: EngineClient | None = None
        self._stage: StageProcess | None = None
        self._timer = QTimer(self, interval=POLL_MILLISECONDS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)
        self._forget_engine()

    def _forget_engine(self) -> None:
        self.info: StreamInfo | None = None
        self.model: m.ModelInfo | None = None
        self.adapt: AdaptSettings | None = None
        self.model_problem = ""
        # What the engine was last asked for, whether or not it has answered.
        self.requested_model: m.UseModel | None = None
        self.publishing = False
        self.status: m.Status | None = None
        self.recording: Path | None = None
        self.plan: RunPlan | None = None
        self.progress: m.Progress | None = None
        self._ending = m.StageEnded("finished")
        self._wanted = self._starting = False
        self._model_requests: list[m.UseModel] = []

    @property
    def connecting(self) -> bool:
        return self._wanted and self.info is None

    @property
    def running(self) -> bool:
        """From the request to record until the file is closed."""
        return self._starting or self.recording is not None

    @property
    def loading_model(self) -> bool:
        return bool(self._model_requests)

    def connect_source(self, source: SourceSettings, publish: bool = False) -> None:
        self.prepare_to_connect()
        self.start_engine(source, publish)

    def prepare_to_connect(self) -> None:
        """For a source that has to be started before the engine is."""
        self.disconnect_source()
        self._wanted = True
        # A warning about the last source must not be read as one about this.
        self.notify("")
        # The scope's filters are slow to import, and the engine is about to keep us waiting anyway.
        threading.Thread(target=import_module, args=("bcidesk.dsp.filters",)).start()
        self.changed.emit()

    def start_engine(self, source: SourceSettings, publish: bool) -> None:
        self.source, self._engine = source, EngineClient(source, publish=publish)
        self.publishing = publish
        self._timer.start()

    def disconnect_source(self) -> None:
        """A recording under way is closed properly."""
        if self._engine is not None and self.running:
            self.plan = None
            self.take([message for message in self._engine.close() if not isinstance(message, m.Closed)])
        self._release_engine()
        self.alarms, self.connection_problem = {}, ""
        self.feed.reset(None)
        self.changed.emit()

    def send(self, command: m.Command) -> None:
        if self._engine is not None:
            self._engine.send(command)

    def use_model(self, model: str | None, adapt: AdaptSettings | None = None) -> None:
        self.requested_model = m.UseModel(model, adapt)
        self._model_requests.append(self.requested_model)
        self.send(self.requested_model)
        self.changed.emit()

    def start_run(self, command: m.StartRecording, plan: "RunPlan | None" = None) -> None:
        """Record, and with a plan open the subject's window as soon as the file is open."""
        if self._notice_is_about_a_run:
            self.notify("")
        self.plan, self.progress, self._starting = plan, None, True
        self.send(command)
        self.changed.emit()

    def notify(self, text: str, role: str = "muted") -> None:
        self._notice_is_about_a_run = self.running
        self.notified.emit(text, role)

    def show_page(self, name: str) -> None:
        self.page_wanted.emit(name, "", ())

    def open_replay(self, path: Path, import_settings: dict[str, Any] | None = None) -> None:
        """Without import settings, those that were last used for this file apply."""
        if import_settings is not None:
            self.preferences.keep_import_settings(path, import_settings)
        self.preferences.add_recent_file(path)
        self.page_wanted.emit("Replay", "open", (path,))

    def offer_report(self, path: Path) -> None:
        self.page_wanted.emit("Reports", "offer", (path,))

    def offer_training(self, path: Path) -> None:
        self.page_wanted.emit("Models", "offer", (path,))

    def offer_model(self, model: str | Path | None, adapt: AdaptSettings | None = None) -> None:
        self.page_wanted.emit("Run", "offer_model", (model and str(model), adapt))

    def offer_run(self, paradigm: str, settings: dict[str, object]) -> None:
        self.page_wanted.emit("Run", "offer_run", (paradigm, settings))

    def take(self, messages: list[m.Message]) -> None:
        """Take in what the engine has said, in order."""
        signals: list[m.Message] = []
        for message in messages:
            signals.append(message)
            if not isinstance(message, Chunk | Output):
                self.feed.push(signals)
                signals = []
                self._absorb(message)
                self.message.emit(message)
        if signals:
            self.feed.push(signals)

    def _poll(self) -> None:
        if self._engine is not None:
            self.take(self._engine.receive())

    def _absorb(self, message: m.Message) -> None:
        match message:
            case m.Status():
                self.status = message
                return
            case m.Progress():
                self.progress = message
                return
            case Logged(record={"kind": "warning", "text": text}):
                self.notify(str(text), "warning")
                return
            case m.Connected(info):
                self.info = info
                self.feed.reset(info)
            case m.ModelReady(model):
                self._model_ready(model)
            case m.RecordingStarted(path):
                self._recording_started(path)
            case Logged(record={"kind": "end", "outcome": outcome, "reason": reason}):
                self._ending = m.StageEnded(outcome, reason)
            case m.RecordingStopped(path, samples, problem):
                self._recording_stopped(path, samples, m.StageEnded("failed", problem) if problem else self._ending)
            case m.Alarm(topic, text):
                self.alarms = {name: words for name, words in (self.alarms | {topic: text}).items() if words}
                self.feed.stall("stream" in self.alarms)
            case m.Refused(command, reason):
                self._refused(command, reason)
            case m.Closed(reason):
                self._closed(reason)
            case _:
                return
        self.changed.emit()

    def _model_ready(self, model: m.ModelInfo | None) -> None:
        if self._model_requests:
            self.adapt = self._model_requests.pop(0).adapt
        self.model, self.model_problem = model, ""
        self.feed.forget_results()

    def _recording_started(self, path: Path) -> None:
        self.recording, self._starting = path, False
        self.feed.forget_results()
        if self.plan is not None and self._engine is not None and self.info is not None:
            from bcidesk.stage.process import StageProcess

            self._stage = StageProcess(self._engine, self.plan, self.model, self.info.simulated)

    def _recording_stopped(self, path: Path, samples: int, ending: m.StageEnded) -> None:
        self._close_stage()
        self.recording, self.plan, self.last_recording = None, None, path
        simulated, failure = bool(self.info and self.info.simulated), ending.reason * (ending.outcome == "failed")
        self.result = RunResult(path, simulated, samples, list(self.feed.decisions), ending.outcome, failure)
        self.preferences.add_recent_file(path)
        if failure and not self.alarms:
            self.notify(f"The run failed. {failure}", "bad")
        self.run_ended.emit(path)

    def _refused(self, command: m.Command | None, reason: str) -> None:
        if command is None:
            self.connection_problem = reason
        elif isinstance(command, m.UseModel):
            del self._model_requests[:1]
            self.model, self.adapt, self.model_problem = None, None, reason
            self.feed.forget_results()
        else:
            if isinstance(command, m.StartRecording):
                self.plan, self._starting = None, False
            self.notify(reason, "bad")

    def _closed(self, reason: str) -> None:
        was_connected, unfinished, status = self.info is not None, self.recording, self.status
        self.connection_problem = self.connection_problem or reason
        self.alarms = {}
        self.feed.stall(True)
        if was_connected and reason:
            kept = f" The recording is {unfinished.name}." if unfinished else ""
            self.alarms["engine"] = f"{reason}{kept} Connect again to carry on."
        elif was_connected:
            self.notify("The source has ended. Connect again to carry on.")
        if unfinished:
            self._recording_stopped(unfinished, status.recorded if status else 0, m.StageEnded("failed", reason))
        self._release_engine()

    def _close_stage(self) -> None:
        stage, self._stage = self._stage, None
        if stage is not None:
            stage.close()

    def _release_engine(self) -> None:
        self._timer.stop()
        engine, self._engine = self._engine, None
        if engine is not None:
            engine.close()
        self._close_stage()
        self._forget_engine()
        self.disconnected.emit()
