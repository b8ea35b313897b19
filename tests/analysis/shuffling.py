"""Evaluating with labels that mean nothing."""

from dataclasses import replace

import numpy as np

from bcidesk.analysis.data.trials import load_trials
from bcidesk.analysis.models.schemes import Scheme
from bcidesk.learn.assessment.validation import cross_validate
from bcidesk.learn.pipelines.registry import make_pipeline


def shuffled_results(recordings, name, options, folds=None, seed=0):
    """For each scheme, which test trials were decided correctly. The last recording serves as the test file."""
    pipeline = make_pipeline(name, options.parameters)
    trials = load_trials(recordings, pipeline, options)
    labels, random = trials.examples.labels.copy(), np.random.default_rng(seed)
    for theirs in trials.examples.people().values():
        labels[theirs] = random.permutation(labels[theirs])
    examples, tested = replace(trials.examples, labels=labels), recordings[-1].path
    schemes = (
        Scheme("chronological"),
        Scheme("nested", folds),
        Scheme("cross-subject", folds),
        Scheme("test-files", test=(tested,)),
    )
    return {s.name: cross_validate(pipeline, examples, s.split(trials, frozenset([tested]))).correct for s in schemes}
