"""From a fully specified run to its recording: load the model, check, ask, and only then open a file."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication

from bcidesk.console.toolkit.widgets import confirm
from bcidesk.engine import messages as m
from bcidesk.errors import BcideskError
from bcidesk.learn.provenance import owner
from bcidesk.markers import Event, bad_channel_label
from bcidesk.storage.names import known_subject, same_subject, similar_subject

if TYPE_CHECKING:
    from bcidesk.console.state import ConsoleState
    from bcidesk.stage.plan import RunPlan


@dataclass(frozen=True)
class Launch:
    """`title` is shown during the run, and `home` is the page to return to."""

    plan: "RunPlan"
    use: m.UseModel
    title: str = ""
    home: str = "Run"
    # A check of the equipment has none, and leaves whoever is in the chair there.
    has_subject: bool = True


class Confirmation(NamedTuple):
    """`topic` tells it from the others that one subject may raise. Each is asked until it has been agreed to."""

    topic: str
    text: str
    yes: str


class Launcher(QObject):
    def __init__(self, state: "ConsoleState") -> None:
        super().__init__(state)
        self._state = state
        self.pending: Launch | None = None
        self._agreed: set[tuple[str, str]] = set()
        # Whose run each electrode was last marked bad in.
        self._marked_for: dict[str, str] = {}
        state.message.connect(self._hear)
        state.run_ended.connect(self._note_marks)
        state.disconnected.connect(self._give_up)

    def launch(self, launch: Launch) -> None:
        state = self._state
        if not state.running:
            state.launched = launch
        if reason := state.why_not_ready():
            state.launch_failed.emit(reason)
            return
        self.pending = replace(
            launch, plan=replace(launch.plan, subject=known_subject(launch.plan.out, launch.plan.subject))
        )
        if launch.use != state.requested_model or state.model_problem:
            state.request_model(launch.use)
        elif not state.loading_model:
            self._begin()

    def approve(self, subject: str, out: Path, caution: str = "", enrolled: bool = False) -> bool:
        """Asks about whatever might have come along from somebody else."""
        for question in self._questions(subject, out, caution, enrolled):
            if (subject.casefold(), question.topic) not in self._agreed:
                if not confirm(QApplication.activeWindow(), question.text, question.yes):
                    return False
                self._agreed.add((subject.casefold(), question.topic))
        self._ask_about_marks(subject)
        return True

    def _questions(self, subject: str, out: Path, caution: str, enrolled: bool) -> Iterator[Confirmation]:
        if not enrolled and (folder := similar_subject(out, subject)):
            text = f"{subject} is a new code, but {folder} has recordings already. Is this somebody else?"
            yield Confirmation("code", text, "Somebody else")
        for kind, name, person in self._owners():
            if person and not same_subject(person, subject):
                text = f"The {kind} {name} was trained on {person}. Its accuracy says nothing about {subject}."
                yield Confirmation(name, text, f"Use it for {subject}")
        if caution:
            yield Confirmation(caution, caution, "Start")

    def _owners(self) -> Iterator[tuple[str, str, str | None]]:
        from bcidesk.storage.model_file import load_model

        model, adapt = self._state.model, self._state.adapt
        if model is not None:
            yield "model", model.name, owner(model.card)
        if adapt is not None and adapt.detector:
            with suppress(BcideskError):
                yield "error detector", Path(adapt.detector).name, owner(load_model(adapt.detector).card)

    def _ask_about_marks(self, subject: str) -> None:
        marked = self._state.feed.bad_channels
        inherited = sorted(name for name in marked if not same_subject(self._marked_for.get(name, subject), subject))
        if not inherited:
            return
        text = f"Still marked bad from {self._marked_for[inherited[0]]}'s run: {', '.join(inherited)}."
        keep = confirm(QApplication.activeWindow(), text, f"Bad for {subject} too", "Use them again")
        for name in inherited:
            del self._marked_for[name]
            if not keep:
                self._state.send(m.Mark(bad_channel_label(name, False)))

    def _note_marks(self) -> None:
        self._marked_for = dict.fromkeys(self._state.feed.bad_channels, self._state.recorded_subject)

    def _hear(self, message: object) -> None:
        match message:
            case m.ModelReady() | m.Refused(m.UseModel()) if self.pending and not self._state.loading_model:
                # A question must not hold up the messages that came with this one.
                QTimer.singleShot(0, self, self._begin)
            case Event(label=label) if label.startswith("channel/good/"):
                self._marked_for.pop(message.channel, None)

    def _begin(self) -> None:
        if (launch := self.pending) is None:
            return
        try:
            command = self._prepare(launch)
        except (BcideskError, OSError) as error:
            self._fail(str(error))
        except Exception:
            self._fail("The paradigm could not be set up.")
            raise
        else:
            if command is None:
                self._fail("")
            elif self.pending is launch:
                self.pending = None
                self._state.start_run(command, launch.plan, launch)

    def _prepare(self, launch: Launch) -> m.StartRecording | None:
        from bcidesk.stage.registry import load_paradigm

        state, plan = self._state, launch.plan
        if state.model_problem:
            raise BcideskError(state.model_problem)
        plan.check(state.model, len(QApplication.screens()))
        caution, enrolled = load_paradigm(plan.paradigm).caution, launch.home != "Run"
        if launch.has_subject and not self.approve(plan.subject, plan.out, caution, enrolled):
            return None
        return plan.start_command()

    def _give_up(self) -> None:
        self._marked_for = {}
        self._fail("The source was disconnected before the run began.")

    def _fail(self, reason: str) -> None:
        if self.pending is not None:
            self.pending = None
            self._state.changed.emit()
            self._state.launch_failed.emit(reason)
