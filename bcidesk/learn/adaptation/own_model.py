"""A person's own classifier, learned one trial at a time, and how far to follow it."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.learn.maths.anatomy import are_placed, mirror_class, mirror_electrode, nearness
from bcidesk.learn.maths.matrices import reordered_pairs, unvectorise, vectorise
from bcidesk.learn.steps.linear import Softmax

MOST_TRIALS = 300
_PENALTY = 2.0
_SHARPNESS = 2.0

# The weights that are tried, each with its share of the prior.
_SHIPPED_WEIGHTS = {0.0: 1.5, 0.25: 1.5, 0.5: 2.0, 0.75: 2.0, 1.0: 2.0, 1.4: 1.5, 2.0: 1.0}
_OWN_WEIGHTS = {0.0: 6.0, 1.0: 1.0, 2.0: 1.0, 3.0: 1.0, 4.5: 1.0, 6.5: 1.0, 9.0: 0.5}
# Many people have no pattern of their own to learn, which makes two zeros this much likelier than their product.
_NOTHING_TO_LEARN = 4.0
# After each trial this share of the belief returns to the prior, as people and their models change.
_CHANGE = 0.005


class _Ridge:
    """Kernel ridge regression on the last few hundred trials: W = Tᵀ(XXᵀ + λ/r)⁻¹X, with r each trial's reliability."""

    def __init__(self, size: int, classes: int) -> None:
        self._features: Floats = np.zeros((0, size), np.float32)
        self._targets: Floats = np.zeros((0, classes))
        self._gram: Floats = np.zeros((0, 0))
        self._reliability: Floats = np.zeros(0)

    def add(self, features: Floats, targets: Floats, reliability: Floats) -> None:
        kept = slice(-MOST_TRIALS, None)
        known, new = self._features, features.astype(np.float32)
        across = known @ new.T
        self._gram = np.block([[self._gram, across], [across.T, new @ new.T]])[kept, kept]
        self._features, self._targets = np.vstack([known, new])[kept], np.vstack([self._targets, targets])[kept]
        self._reliability = np.append(self._reliability, reliability)[kept]

    def weights(self) -> Floats:
        dual = np.linalg.solve(self._gram + np.diag(_PENALTY / self._reliability), self._targets)
        return (dual.T.astype(np.float32) @ self._features).astype(float)


class OwnModel:
    """Scores each class from a trial's relative covariances (bands, channel pairs), scaled to length one.

    A rhythm comes from a few sources, so the true weights are matrices of low rank while their noise has full rank.
    Each eigenvalue v of the fitted weights therefore becomes v|v|, at the same overall size.
    """

    def __init__(self, channels: Sequence[str], classes: Sequence[str], bands: int) -> None:
        self._shape = (len(classes), bands, len(channels) * (len(channels) + 1) // 2)
        self._weights: Floats = np.zeros((len(classes), bands * self._shape[2]))
        self._ridges: dict[int, _Ridge] = {}

    def learn(self, features: Floats, beliefs: Floats, reliability: Floats) -> None:
        """From trials (trials, bands, channel pairs) and the probability of each of their classes."""
        parts, targets = self._parts(features), self._targets(beliefs - 1 / beliefs.shape[1])
        for key, part in parts.items():
            ridge = self._ridges.setdefault(key, _Ridge(part.shape[1], beliefs.shape[1]))
            ridge.add(part, targets[key], reliability)
        if self._ridges:
            fitted = sum(ridge.weights() for ridge in self._ridges.values())
            self._weights = _sharpened(np.reshape(fitted, self._shape)).reshape(self._weights.shape)

    def scores(self, features: Floats) -> Floats:
        return sum((self._weights @ part[0] for part in self._parts(features[None]).values()), np.zeros(self._shape[0]))

    def _parts(self, features: Floats) -> dict[int, Floats]:
        """The inputs of the regressions whose weights add up."""
        return {0: _unit(features)}

    def _targets(self, targets: Floats) -> dict[int, Floats]:
        return {0: targets}


class MirroredModel(OwnModel):
    """The same for a typical head, which takes fewer trials to learn and cannot learn an unusual one.

    The two sides mirror each other, distant electrodes have little in common, and the bands tend to move together.
    What a mirror reverses (-1) and what it leaves alone (1) are fitted apart.
    """

    def __init__(self, channels: Sequence[str], classes: Sequence[str], bands: int) -> None:
        super().__init__(channels, classes, bands)
        electrodes, self._classes = _mirror(channels, mirror_electrode), _mirror(classes, mirror_class)
        paired = np.array([mirror_electrode(name) in channels for name in channels])
        self._twins = reordered_pairs(electrodes)
        self._scale = (nearness(channels) ** 2 * np.outer(paired, paired))[np.triu_indices(len(channels))]
        is_closed = all(mirror_class(name) in classes for name in classes)
        codes = self._targets(np.eye(len(classes)) - 1 / len(classes))
        self._signs = [sign for sign, code in codes.items() if code.any() and is_closed and are_placed(channels)]

    def _parts(self, features: Floats) -> dict[int, Floats]:
        shaped = self._scale * (features + features.mean(axis=1, keepdims=True))
        return {sign: _unit(shaped + sign * shaped[..., self._twins]) for sign in self._signs}

    def _targets(self, targets: Floats) -> dict[int, Floats]:
        return {sign: (targets + sign * targets[:, self._classes]) / 2 for sign in (1, -1)}


def _mirror(names: Sequence[str], twin: Callable[[str], str]) -> Array:
    return np.array([names.index(twin(name) if twin(name) in names else name) for name in names])


def _unit(features: Floats) -> Floats:
    flat = features.reshape(len(features), -1)
    return flat / np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-6)


def _sharpened(weights: Floats) -> Floats:
    values, vectors = np.linalg.eigh(unvectorise(weights))
    sharp = np.sign(values) * np.abs(values) ** _SHARPNESS
    sharp *= np.linalg.norm(values) / (np.linalg.norm(sharp) + 1e-300)
    return vectorise((vectors * sharp[..., None, :]) @ vectors.swapaxes(-1, -2))


class Trust:
    """A Bayesian belief about how to weigh the shipped model and the two own ones, learned from decided trials.

    Each candidate w gives the probabilities softmax(wᵀS) for the models' scores S (models, classes). They are averaged
    by the belief, which each outcome multiplies by the probability that the candidate had given it. No weight is
    negative, and all may be zero: that is where the belief goes for someone whom no model can read.
    """

    _AXES = (_SHIPPED_WEIGHTS, _OWN_WEIGHTS, _OWN_WEIGHTS)
    _CANDIDATES = np.array(list(product(*_AXES)))
    _PRIOR = np.prod(list(product(*(axis.values() for axis in _AXES))), axis=1)
    _PRIOR *= np.where(_CANDIDATES[:, 1:].any(axis=1), 1, _NOTHING_TO_LEARN)
    _PRIOR /= _PRIOR.sum()

    def __init__(self, belief: Floats | None = None) -> None:
        self.belief = self._PRIOR if belief is None else belief.reshape(self._PRIOR.shape)

    def probabilities(self, scores: Floats) -> Floats:
        return self.belief @ Softmax().apply(self._CANDIDATES @ scores)

    def learn(self, scores: Floats, outcome: Floats) -> None:
        """`outcome` (classes,) is the likelihood of each class. `scores` must be from before it was known."""
        belief = self.belief * (Softmax().apply(self._CANDIDATES @ scores) @ outcome + 1e-300)
        self.belief = (1 - _CHANGE) * belief / belief.sum() + _CHANGE * self._PRIOR

    @property
    def weights(self) -> Floats:
        return self.belief @ self._CANDIDATES

    def for_another_model(self) -> "Trust":
        """What was earned by the own models stays."""
        belief, prior = (values.reshape(len(_SHIPPED_WEIGHTS), -1) for values in (self.belief, self._PRIOR))
        return Trust(np.outer(prior.sum(axis=1), belief.sum(axis=0)))
