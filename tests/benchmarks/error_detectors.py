"""Each error detector within each person on real error potentials, and who passes the gate for adapting."""

import os
from pathlib import Path

import numpy as np

from bcidesk.analysis.data.recordings import TrainOptions, open_all
from bcidesk.analysis.models.training import train_on
from bcidesk.learn.adaptation.detector import calibrate_detector
from bcidesk.learn.adaptation.settings import AdaptSettings


def main():
    recordings = open_all([Path(os.environ["BCIDESK_TEST_DATA"]) / "errp"], TrainOptions())
    people, gate = dict.fromkeys(recording.subject for recording in recordings), AdaptSettings(rule="pmean")
    for name in ("erp-lda", "erp", "errp-svm"):
        models = [train_on([r for r in recordings if r.subject == person], name) for person in people]
        found = [calibrate_detector(model, gate.false_alarms) for model in models]
        each, passing = ", ".join(f"{one.auc:.3f}" for one in found), [not f.shortcoming(gate.least_auc) for f in found]
        print(f"{name}: AUC {np.mean([one.auc for one in found]):.3f} ({each}); {sum(passing)} of {len(people)} pass")


if __name__ == "__main__":
    main()
