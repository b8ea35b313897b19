"""Ways to split trials into those that train and those that test."""

from typing import NamedTuple

import numpy as np

from bcidesk.arrays import Array
from bcidesk.learn.assessment.examples import Examples

FOLDS = 5
_ENOUGH_TO_CHOOSE = 10


class Fold(NamedTuple):
    train: Array
    test: Array


def chronological(examples: Examples, first: int | None = None, last: int | None = None) -> list[Fold]:
    """One fold a person: the `first` trials train, or the `last` ones test. By default the split is half way."""
    folds = []
    for trials in examples.people().values():
        cut = first or (max(len(trials) - last, 0) if last else (len(trials) + 1) // 2)
        folds.append(Fold(trials[:cut], trials[cut:][-last:] if last else trials[cut:]))
    return folds


def blocks(examples: Examples, count: int = FOLDS) -> list[Fold]:
    """Each person's trials in consecutive blocks, each tested with that person's other blocks as training."""
    return [
        Fold(np.setdiff1d(trials, block), block)
        for trials in examples.people().values()
        for block in np.array_split(trials, min(count, len(trials)))
    ]


def by_subject(examples: Examples, count: int = FOLDS) -> list[Fold]:
    """Folds of whole people. With `count` people or fewer, this leaves one out at a time."""
    people = list(examples.people().values())
    tests = [np.concatenate(people[start::count]) for start in range(min(count, len(people)))]
    return [Fold(np.setdiff1d(np.arange(len(examples)), test), test) for test in tests]


def first_subjects(examples: Examples, count: int) -> list[Fold]:
    """The first `count` people train and the rest test."""
    train = np.concatenate(list(examples.people().values())[:count])
    return [Fold(train, np.setdiff1d(np.arange(len(examples)), train))]


def shuffled(examples: Examples, count: int = 10, repeats: int = 1, seed: int = 0) -> list[Fold]:
    """Repeated stratified folds. They ignore time, so slow drifts flatter them."""
    random = np.random.default_rng(seed)
    folds = []
    for _ in range(repeats):
        order = random.permutation(len(examples))
        order = order[np.argsort(examples.labels[order], kind="stable")]
        tests = [np.sort(order[start::count]) for start in range(min(count, len(order)))]
        folds += [Fold(np.setdiff1d(order, test), test) for test in tests]
    return folds


def inner_folds(examples: Examples, count: int = FOLDS) -> list[Fold]:
    """For tuning: by subject across people and in blocks within one, unless a class would then go untrained."""
    natural = by_subject(examples, count) if len(examples.people()) > 1 else blocks(examples, count)
    return natural if all_classes_train(examples, natural) else shuffled(examples, count)


def later_third(examples: Examples) -> list[Fold]:
    """For tuning against drift: the last third of the people, or of one person's trials, if that makes enough."""
    people = len(examples.people())
    folds = first_subjects(examples, 2 * people // 3) if people > 1 else chronological(examples, 2 * len(examples) // 3)
    enough = np.bincount(examples.labels[folds[0].test], minlength=len(examples.classes)).min() >= _ENOUGH_TO_CHOOSE
    return folds if enough and all_classes_train(examples, folds) else inner_folds(examples)


def all_classes_train(examples: Examples, folds: list[Fold], fewest: int = 2) -> bool:
    counts = [np.bincount(examples.labels[fold.train], minlength=len(examples.classes)) for fold in folds]
    return bool(np.min(counts) >= fewest)
