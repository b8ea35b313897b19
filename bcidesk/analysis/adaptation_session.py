"""The guided session: what its runs are, and the training between them. Light to import."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bcidesk.errors import BcideskError
from bcidesk.folders import models_folder
from bcidesk.learn.adaptation.settings import AdaptSettings
from bcidesk.learn.model import Model
from bcidesk.progress import Report, share, silent
from bcidesk.storage.model_file import save_model

if TYPE_CHECKING:
    from bcidesk.storage.recording import Recording


class Task(NamedTuple):
    """`calibration` and `feedback` are the paradigm's settings in the two kinds of run."""

    title: str
    paradigm: str
    pipeline: str
    calibration: dict[str, object]
    feedback: dict[str, object]


class Trained(NamedTuple):
    """`model` is the saved model's name, and `usable` says that it beat chance on held-out trials."""

    model: str
    usable: bool
    model_quality: str
    detector_quality: str
    adapt: AdaptSettings


TASKS = (
    Task(
        "Covert attention",
        "covert-attention",
        "attention-lr",
        {"runs": 2, "verdicts": "scripted"},
        {"runs": 2, "verdicts": "classifier"},
    ),
    Task(
        "Motor imagery",
        "motor-imagery",
        "csp-lda",
        {"trials": 120, "break_every": 40, "feedback": "scripted"},
        {"trials": 80, "break_every": 40, "feedback": "verdict"},
    ),
)
DETECTORS = {"Evoked response (erp-lda)": "erp-lda", "Covariances (erp)": "erp", "Band power (errp-svm)": "errp-svm"}
GUIDED_RULE = "cmac"


def free_model_path(stem: str) -> Path:
    """STEM-N.zip among the user's models, with the first N that is free."""
    models_folder().mkdir(parents=True, exist_ok=True)
    return next(path for number in count(1) if not (path := models_folder() / f"{stem}-{number}.zip").exists())


def train_both(paths: Sequence[Path], task: Task, detector: str, report: Report = silent) -> Trained:
    """Trains and saves the task's classifier and the error detector, and settles how they will adapt."""
    from bcidesk.analysis.training import train_on
    from bcidesk.analysis.trial_options import TrainOptions, open_all

    recordings = open_all(paths, TrainOptions(), share(report, 0, 0.05))
    model = train_on(recordings, task.pipeline, report=share(report, 0.05, 0.5))
    adapt, quality = _train_detector(recordings, detector, model, share(report, 0.5, 1))
    return Trained(_save(model, recordings), *_judge(model), quality, adapt)


def _train_detector(
    recordings: "Sequence[Recording]", pipeline: str, model: Model, report: Report
) -> tuple[AdaptSettings, str]:
    from bcidesk.analysis.training import train_on
    from bcidesk.analysis.trial_options import TrainOptions
    from bcidesk.learn.adaptation.plan import plan_adaptation

    two_classes = len(model.classes) == 2
    try:
        detector = train_on(recordings, pipeline, TrainOptions(parameters={"trigger": "feedback"}), report)
    except BcideskError as error:
        adapt = AdaptSettings(rule="pmean" if two_classes else "mpmlda")
        return adapt, f"No error detector could be trained. {error} Adapting by {adapt.describe()} instead."
    name = _save(detector, recordings)
    asked = AdaptSettings(rule=GUIDED_RULE if two_classes else "csem", detector=name)
    plan = plan_adaptation(model, asked, replace(detector, name=name))
    return plan.settings, plan.fallback or plan.quality


def _save(model: Model, recordings: "Sequence[Recording]") -> str:
    from bcidesk.storage.names import safe_label

    path = free_model_path(f"{safe_label(recordings[0].subject or 'subject')}-{model.card.pipeline}")
    save_model(replace(model, name=path.stem), path)
    return path.stem


def _judge(model: Model) -> tuple[bool, str]:
    scores, simulated = model.card.details["scores"], " (simulated)" * model.card.simulated
    low, high = scores["interval"]
    usable = scores["accuracy"] >= scores["chance"]
    text = f"Task: {scores['accuracy']:.0%} of {scores['trials']} held-out trials correct{simulated}"
    advice = "" if usable else " That is no better than chance. Add a calibration before giving feedback."
    return usable, f"{text}, 95% interval {low:.0%} to {high:.0%}.{advice}"
