"""What a pipeline makes of people it was not trained on, when their recordings are altered: a smaller cap, say."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bcidesk.analysis.data.trials import Trials, gather, trial_epochs
from bcidesk.dsp.stream import Chunk
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.splits import FOLDS, by_subject
from bcidesk.learn.assessment.validation import Predictions, fit_pipeline, predict
from bcidesk.learn.pipelines.base import Pipeline
from bcidesk.progress import silent
from bcidesk.storage.recording import Recording, Samples

SMALLER_CAPS = {
    "motor layout": "F3 F4 FC5 FC1 FC2 FC6 C3 Cz C4 CP5 CP1 CP2 CP6 P3 Pz P4",
    "OpenBCI's default 16": "Fp1 Fp2 F7 F3 F4 F8 T7 C3 C4 T8 P7 P3 P4 P8 O1 O2",
    "around C3 and C4": "FC1 FC2 C3 C4 CP5 CP1 CP2 CP6",
    "OpenBCI's default 8": "Fp1 Fp2 C3 C4 P7 P8 O1 O2",
}


@dataclass(frozen=True)
class _Altered:
    original: Samples
    alter: Callable[[Chunk], Chunk]

    def __len__(self) -> int:
        return len(self.original)

    def read(self, start: int, stop: int) -> Chunk:
        return self.alter(self.original.read(start, stop))

    def index_at(self, time: float) -> int:
        return self.original.index_at(time)


def altered(recording: Recording, alter: Callable[[Chunk], Chunk]) -> Recording:
    return replace(recording, samples=_Altered(recording.samples, alter))


def with_only(recording: Recording, names: Sequence[str]) -> Recording:
    picks = [recording.info.names.index(name) for name in names]
    info = replace(recording.info, channels=tuple(recording.info.channels[index] for index in picks))
    return replace(altered(recording, lambda chunk: Chunk(chunk.samples[:, picks], chunk.stamps)), info=info)


class HeldOut:
    """A fit for each fold of people, always on the recordings as they were."""

    def __init__(self, pipeline: Pipeline, trials: Trials, folds: int = FOLDS) -> None:
        self._pipeline, self._trials = pipeline, trials
        examples = trials.examples
        self._fits = [
            (examples.subjects[fold.test], fit_pipeline(pipeline, examples[fold.train]))
            for fold in by_subject(examples, folds)
        ]

    def predict(self, examples: Examples) -> Predictions:
        """Each person's trials, from the fit that never saw that person."""
        probabilities = np.zeros((len(examples), len(examples.classes)))
        for people, fitted in self._fits:
            if len(theirs := np.flatnonzero(np.isin(examples.subjects, people))):
                probabilities[theirs] = predict(fitted, examples, theirs)
        return Predictions(examples.having(probabilities), np.arange(len(examples)), examples.interval())

    def decode(self, recordings: Iterable[Recording]) -> Predictions:
        pipeline, signal, classes = self._pipeline, self._trials.examples.signal, self._trials.examples.classes
        cut = partial(trial_epochs, signal=signal, trigger=pipeline.trigger, span=pipeline.span, classes=classes)
        return self.predict(gather(list(recordings), cut, pipeline.features(signal), classes, signal, silent).examples)

    def on_cap(self, names: Sequence[str]) -> Predictions:
        return self.decode(with_only(recording, names) for recording in self._trials.recordings)
