"""The public Python API. Use it as `bcidesk.read_raw` and so on."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bcidesk.errors import BcideskError
from bcidesk.learn.model import DEFAULT_MODEL, Model
from bcidesk.storage.model_file import load_model
from bcidesk.storage.reader import find_recordings, open_recording

if TYPE_CHECKING:
    import mne

__all__ = ["BcideskError", "Trial", "decode", "load_model", "read_raw"]


@dataclass(frozen=True)
class Trial:
    """`onset` is in seconds from the file's first sample. A dropped trial has no prediction, and `problem` says why."""

    file: Path
    onset: float
    label: str | None
    predicted: str | None
    probabilities: dict[str, float]
    problem: str


def read_raw(
    path: str | Path,
    *,
    cap: str | None = None,
    events: Mapping[str, str] | None = None,
    roles: Mapping[str, str] | None = None,
    rate: float | None = None,
    stream: str | None = None,
    markers: str | Sequence[str] | None = None,
    unit: str | None = None,
) -> "mne.io.BaseRaw":
    """Any supported file, loaded, with its markers as annotations. The keywords are the command line's options."""
    from bcidesk.storage.export.mne_raw import to_raw

    recording = open_recording(path, cap, events, roles, rate, stream, markers, unit)
    _warn(f"{recording.path.name}: {text}" for text in recording.warnings)
    return to_raw(recording)


def decode(
    files: str | Path | Iterable[str | Path],
    model: Model | str | Path | None = DEFAULT_MODEL,
    *,
    adapt: str | None = None,
    cap: str | None = None,
    events: Mapping[str, str] | None = None,
    roles: Mapping[str, str] | None = None,
    rate: float | None = None,
    stream: str | None = None,
    markers: str | Sequence[str] | None = None,
    unit: str | None = None,
) -> list[Trial]:
    """The decision on every cued trial of the files or folders, exactly as `bcidesk decode` makes it."""
    from bcidesk.analysis.replay import decoding, model_choice
    from bcidesk.learn.adaptation.settings import parse_adapt

    paths = find_recordings([files] if isinstance(files, str | Path) else files)
    recordings = [open_recording(path, cap, events, roles, rate, stream, markers, unit) for path in paths]
    settings = parse_adapt(adapt, {})
    if model is None or model == "none":
        model = model_choice.model_for("none", recordings, settings)
    result = decoding.decode(recordings, model if isinstance(model, Model) else load_model(model), settings)
    _warn(result.warnings)
    return [
        Trial(run.recording.path, d.time - run.recording.start, d.label, d.predicted, d.probabilities, d.problem)
        for run in result.runs
        for d in run.decisions
    ]


def _warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(text, stacklevel=3)
