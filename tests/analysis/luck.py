"""One draw of random labels through a report's own statistics. Each function says whether an effect is claimed."""

from dataclasses import replace

import numpy as np

from bcidesk.analysis.reports.numbers.contrast import contrast
from bcidesk.analysis.reports.numbers.loc import LocStudy
from bcidesk.analysis.reports.numbers.player import PIPELINES
from bcidesk.analysis.reports.numbers.tasks import TaskChoice, score_pairs
from bcidesk.analysis.reports.pages import tasks
from bcidesk.learn.classifiers.discriminant import lda
from bcidesk.learn.pipelines.base import Fitted, Pipeline
from bcidesk.learn.steps.linear import Softmax


class PlainLda(Pipeline):
    """What ts-lda decides by, on features that are already in the tangent space."""

    def fit(self, examples):
        return Fitted((), (lda(examples.flat, examples.labels, shrink=True), Softmax()))


def relabelled(examples, classes, random):
    labels = random.permutation(np.arange(len(examples)) % classes)
    return replace(examples, labels=labels, classes=tuple("abcde"[:classes]))


def task_choice(examples, classes, random):
    results, _ = score_pairs(PlainLda(), relabelled(examples, classes, random), np.full(len(examples), "1"))
    return TaskChoice(PlainLda(), results, [])


def tasks_claim(choices):
    page = tasks.page_of({str(number): choice for number, choice in enumerate(choices)})
    return any(person["control"] for person in page.numbers["subjects"].values())


def loc_claim(players, random, triples=5):
    """Under random labels, each block's AUC scatters about a half."""
    decoding = {
        (name, "AUC", False): contrast({p: random.normal(0.5, 0.05, (2, triples)) for p in range(players)})
        for name in PIPELINES
    }
    return LocStudy({}, decoding, {}, {}, []).verdict == "effect"
