"""BCI Competition II, data set IV. The training trials choose a pipeline, and only that one meets the test trials."""

import os
from pathlib import Path

import numpy as np
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score

from bcidesk.estimators import PipelineClassifier
from bcidesk.learn.assessment.metrics import wilson_interval

CANDIDATES = (
    ("self-paced", {}),
    ("self-paced", {"classifier": "svm"}),
    ("self-paced", {"filters": 0}),
    ("lrp-svm", {}),
    ("erp", {}),
    ("csp-lda", {}),
    ("ts-lda", {}),
)


def main():
    data = np.load(Path(os.environ["BCIDESK_TEST_DATA"]) / "self-paced" / "competition2_set4.npz")
    train, results = (data["x_train"], data["y_train"]), []
    for name, parameters in CANDIDATES:
        model = PipelineClassifier(name, 100.0, channels=data["channels"].tolist(), parameters=parameters)
        folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0)
        results.append((cross_val_score(model, *train, cv=folds, error_score="raise").mean(), model))
        print(f"{name} {parameters or ''}: {results[-1][0]:.1%} on the training trials", flush=True)
    best = max(results, key=lambda result: result[0])[1].fit(*train)
    hits = best.predict(data["x_test"]) == data["y_test"]
    low, high = wilson_interval(int(hits.sum()), len(hits))
    print(
        f"Chosen: {best.pipeline} {best.parameters or ''}: {hits.mean():.0%} ({low:.0%}-{high:.0%}) on the test trials"
    )


if __name__ == "__main__":
    main()
