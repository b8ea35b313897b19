"""The imagery pipelines on PhysioNet, within and across people. Arguments, if any, name the pipelines."""

import os
import sys
from pathlib import Path

from bcidesk.analysis.data.recordings import TrainOptions, open_all
from bcidesk.analysis.data.trials import load_trials
from bcidesk.learn.assessment import splits
from bcidesk.learn.assessment.validation import cross_validate
from bcidesk.learn.pipelines.registry import make_pipeline

PIPELINES = (
    "logbp-svm csp-lda csp-svm mcsp-lda icsp-lda whcov-svm whcov-dsvm ts-lda sob-svm sob-dsvm sob-bank "
    "welch-svm csp-welch-svm ica-welch-svm erp-erd"
)


def cell(pipeline, examples, folds):
    scores = cross_validate(pipeline, examples, folds).overall()
    return f"{100 * scores.accuracy:.1f} ± {50 * (scores.interval[1] - scores.interval[0]):.1f}"


def row(recordings, name):
    pipeline = make_pipeline(name)
    sides = load_trials(recordings, pipeline, TrainOptions(classes=("left_hand", "right_hand"))).examples
    limbs = load_trials(recordings, pipeline, TrainOptions(classes=("hands", "feet"))).examples
    return (
        cell(pipeline, sides, splits.chronological(sides, last=22)),
        cell(pipeline, sides, splits.by_subject(sides)),
        cell(pipeline, limbs, splits.by_subject(limbs)),
    )


def main():
    recordings = open_all([Path(os.environ["BCIDESK_TEST_DATA"]) / "physionet"], TrainOptions())
    print("| Pipeline | Left/right, within | Left/right, across | Fists/feet, across |\n|---|---|---|---|")
    for name in sys.argv[1:] or PIPELINES.split():
        print(f"| `{name}` | {' | '.join(row(recordings, name))} |", flush=True)


if __name__ == "__main__":
    main()
