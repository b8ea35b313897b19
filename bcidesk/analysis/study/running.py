"""Carrying out a plan: what each run is given, the training between runs, and a whole session."""

import itertools
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from bcidesk.analysis.study import learning
from bcidesk.analysis.study.debriefing import debriefs, disclosure
from bcidesk.analysis.study.design import run_seed
from bcidesk.analysis.study.folder import Study, Turn
from bcidesk.analysis.study.plan import PlanStep
from bcidesk.analysis.study.register import FINISHED, Slot, Training
from bcidesk.engine import messages as m
from bcidesk.engine.session import Listener, RunResult
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.settings import parse_adapt
from bcidesk.progress import Report, silent
from bcidesk.sources.settings import SourceSettings
from bcidesk.stage.plan import RunPlan
from bcidesk.stage.texts import english
from bcidesk.storage.names import safe_label, task_label

if TYPE_CHECKING:
    from bcidesk.analysis.data.recordings import TrainOptions
    from bcidesk.learn.model import Model

NO_MODEL = "none"


class Run(NamedTuple):
    plan: RunPlan
    use: m.UseModel
    plan_version: int
    # What the register notes of it besides.
    facts: dict[str, Any]


def prepare_run(study: Study, turn: Turn, source: SourceSettings, headless: bool = False) -> Run:
    """Call it while holding the subject's visit."""
    from bcidesk.analysis.checks.timing_check import kept_delay

    subject, (code, session, name) = study.subject(turn.slot.subject), turn.slot
    if subject.withdrawn:
        raise BcideskError(f"{code} has been withdrawn ({subject.withdrawn}). Reinstate them to go on.")
    if study.plan.groups and subject.group not in study.plan.groups:
        raise BcideskError(
            f"{code} was enrolled when the plan had other groups, and is in none of today's. Put the groups back, "
            "or withdraw them and enrol them under a new code."
        )
    models = {needed: _trained_model(study, turn.slot, needed) for needed in study.plan.models_needed(turn.step)}
    stage: dict[str, Any] = {"language": subject.language or study.plan.language}
    stage["headless"] = headless or study.plan.stage.headless
    if "display_delay_ms" not in study.plan.stage.model_fields_set:
        stage["display_delay_ms"] = kept_delay(source.source, study.plan.stage.monitor) or 0.0
    version = study.note_plan()
    place = {"name": study.plan.name, "step": name, "group": subject.group, "position": turn.number}
    told = {"debriefing": debriefs(study, turn)} if disclosure(turn.step, english()) else {}
    plan = RunPlan(
        turn.step.paradigm,
        turn.step.settings | told,
        code,
        study.folder,
        run_seed(study.plan, code, session, name, len(turn.attempts)),
        str(session),
        study.plan.stage.model_copy(update=stage),
        header={"study": place | {"plan_version": version}},
        study=study.home,
    )
    use, facts = learning.handed_on(study, turn, model_for(turn.step, plan, models))
    return Run(plan, use, version, facts | ({"debriefs": True} if told.get("debriefing") else {}))


def model_for(step: PlanStep, plan: RunPlan, trained: Mapping[str, str]) -> m.UseModel:
    """`trained` has the model files of the training steps that this one names."""

    def located(name: str) -> str:
        beside = Path(plan.study or "") / name
        return trained.get(name) or (str(beside) if beside.is_file() else name)

    model = None if step.model == NO_MODEL else located(step.model) if step.model else plan.default_model()
    options = {key: located(str(value)) if key == "detector" else value for key, value in step.adapt_settings.items()}
    return plan.use_model(model, parse_adapt(step.adapt or plan.default_rule(), options), is_default=not step.model)


def _trained_model(study: Study, slot: Slot, name: str) -> str:
    if training := study.model_of(slot, name):
        return str(study.folder / training.path)
    raise BcideskError(f"{slot.step} needs the model of the step {name}, which has not been trained. Do that first.")


def training_options(step: PlanStep) -> "TrainOptions":
    from bcidesk.analysis.data.recordings import TrainOptions

    parameters = dict(step.settings)
    lists = {key: parameters.pop(key, ()) for key in ("classes", "channels")}
    classes, channels = (value.split(",") if isinstance(value, str) else value for value in lists.values())
    if not isinstance(classes, list | tuple) or not isinstance(channels, list | tuple):
        raise BcideskError("`classes` and `channels` are lists of names.")
    classes, channels = (tuple(str(name).strip() for name in names) for names in (classes, channels))
    return TrainOptions(classes, channels, parameters)


def train_step(folder: Path, slot: Slot, report: Report = silent, home: Path | None = None) -> Training:
    """Saves the model under `models/`. It takes a folder, and no Study, so that another process can do it."""
    from bcidesk.analysis.models.training import train
    from bcidesk.storage.model_file import save_model

    study = Study(folder, home)
    step = study.turn(slot).step
    if not (sources := study.sources(slot, step)):
        raise BcideskError(f"{slot.step} has nothing to learn from: no run of {', '.join(step.on)} counts. Repeat one.")
    model = train([study.folder / path for path in sources], step.train, training_options(step), report)
    stem = f"sub-{safe_label(slot.subject)}_ses-{slot.session}_{task_label(slot.step)}"
    with study.register.changing():
        paths = (study.folder / "models" / f"{stem}-{number}.zip" for number in itertools.count(1))
        path = next(path for path in paths if not path.exists())
        path.parent.mkdir(exist_ok=True)
        save_model(replace(model, name=path.stem), path)
        training = Training(study.relative(path), sources, *_judge(model))
        study.register.add("trained", **slot._asdict(), **training._asdict())
    return training


def _judge(model: "Model") -> tuple[str, bool]:
    from bcidesk.learn.assessment.metrics import Scores

    scores, simulated = Scores(**model.card.details["scores"]), " (simulated)" if model.card.simulated else ""
    usable = scores.above_chance or scores.auc >= scores.chance_auc()
    text = f"{scores.accuracy:.0%} of {scores.trials} held-out trials correct, AUC {scores.auc:.2f}{simulated}."
    return " ".join([text, *model.card.warnings]), usable


@dataclass
class SessionOutcome:
    """How a session went. It ends at the first run that does not finish, and `outcome` is that run's."""

    session: int
    runs: dict[str, RunResult] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    trainings: dict[str, Training] = field(default_factory=dict)
    outcome: str = FINISHED
    problem: str = ""


class Audience(Protocol):
    """Whoever follows a session. `report` has a training's progress, and `rest` returns when the break is over."""

    report: Report

    def before(self, turn: Turn) -> Listener: ...

    def after_run(self, turn: Turn, result: RunResult) -> None: ...

    def after_training(self, training: Training) -> None: ...

    def rest(self, seconds: float) -> None: ...


def run_session(
    study: Study,
    code: str,
    source: SourceSettings,
    audience: Audience,
    fast: bool = False,
    headless: bool = False,
    publish: bool = False,
) -> SessionOutcome:
    """Runs what is left of the subject's next unfinished session."""
    from bcidesk.stage.live import perform

    with study.visit(code):
        if (session := study.next_session(code)) is None:
            raise BcideskError(f"{code} has finished every session of {study.plan.name}. Name another subject.")
        visit = SessionOutcome(session)
        while visit.outcome == FINISHED and (turn := study.next_turn(code, session)):
            listen = audience.before(turn)
            if turn.step.train:
                started = time.monotonic()
                training = train_step(study.folder, turn.slot, audience.report, study.home)
                visit.trainings[turn.slot.step], visit.seconds[turn.slot.step] = training, time.monotonic() - started
                study.register.refresh()
                audience.after_training(training)
            else:
                run = prepare_run(study, turn, source, headless or fast)
                clerk = _Clerk(study, turn, run, listen)
                result = perform(run.plan, source, run.use, fast, publish, clerk)
                study.note_end(result.recording, result.outcome)
                visit.runs[turn.slot.step], visit.seconds[turn.slot.step] = result, result.samples / clerk.rate
                visit.outcome, visit.problem = result.outcome, result.problem
                audience.after_run(turn, result)
            if turn.step.break_seconds and visit.outcome == FINISHED and study.next_turn(code, session):
                audience.rest(turn.step.break_seconds)
    return visit


@dataclass
class _Clerk:
    """Enters a run in the register as soon as its file is open, so that a crash cannot hide it."""

    study: Study
    turn: Turn
    run: Run
    listen: Listener
    rate: float = 1.0

    def __call__(self, message: m.Message) -> None:
        match message:
            case m.Connected(info):
                self.rate = info.rate
            case m.RecordingStarted(path):
                self.study.note_start(self.turn, path, self.run.plan_version, **self.run.facts)
        self.listen(message)
