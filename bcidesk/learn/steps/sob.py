"""Second-order baselining (Reuderink et al. 2011): covariances seen relative to a person's own recent ones."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.maths import matrices
from bcidesk.learn.steps.base import Step, Transform

# Start and stop, in samples from the beginning of a window.
Part = tuple[int, int]

_TINY = np.finfo(float).tiny
_RANK_TOLERANCE = 1e-11
_NOTHING_YET: Floats = np.zeros(())


def forgetting_factor(half_life: float) -> float:
    """Weight of the newest window, such that a window's influence halves every `half_life` windows."""
    return 1 - 0.5 ** (1 / half_life)


class _OneByOne:
    """A transform that takes its windows in turn, because each changes how the next is seen."""

    def __call__(self, trials: Floats) -> Floats:
        return np.array([self._transform(window) for window in trials])

    def _transform(self, window: Floats) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class BaselineWhitening(Step):
    """Windows (trials, bands, channels, samples) to vectors of P S P, as published.

    S is the covariance of `part`. P whitens a running mean of `baseline` covariances, taken from `every`th window.
    """

    kind = "baseline-whitening"
    baseline: Part
    part: Part
    half_life: float
    every: int = 1

    def start(self) -> Transform:
        return _BaselineWhitening(self)


class _BaselineWhitening(_OneByOne):
    def __init__(self, step: BaselineWhitening) -> None:
        self._step = step
        self._seen = 0
        self._mean = self._whitener = _NOTHING_YET

    def _transform(self, window: Floats) -> Floats:
        step = self._step
        if self._seen % step.every == 0:
            rate = forgetting_factor(step.half_life) if self._seen else 1.0
            baseline = matrices.ledoit_wolf(window[..., slice(*step.baseline)])
            self._mean = rate * baseline + (1 - rate) * self._mean
            self._whitener = matrices.inverse_root(self._mean)
        self._seen += 1
        trial = matrices.ledoit_wolf(window[..., slice(*step.part)])
        return matrices.vectorise(self._whitener @ trial @ self._whitener)


@dataclass(frozen=True, eq=False)
class RelativeCovariances(Step):
    """Windows (trials, bands, channels, samples) to (trials, parts, bands, channel pairs), zero where nothing changed.

    Each of `parts` is whitened by a running geometric mean of `every`th window's `baselines` and `parts`, scaled to
    a level of one, and has its eigenvalues v mapped to (1 + k)(v - 1) / (v + k), with k the `knee`. That
    does the job of the logarithm for the price of an inverse, and is bounded, so that no artifact can dominate.

    Directions that a window lacks, because of the average reference or an interpolated electrode, count as unknown
    rather than as silent: they give zero and leave the running mean alone. Their absence shrinks a linear score, so
    the result is multiplied by (channels / directions present) ** `make_up` to keep its probabilities calibrated.
    """

    kind = "relative-covariances"
    baselines: tuple[Part, ...]
    parts: tuple[Part, ...]
    half_life: float
    every: int = 1
    shrinkage: float = 0.03
    knee: float = 2.0
    make_up: float = 0.2

    def start(self) -> Transform:
        return _RelativeCovariances(self)


class _RelativeCovariances(_OneByOne):
    def __init__(self, step: RelativeCovariances) -> None:
        self._step = step
        self._reference = _Reference(step.half_life)
        self._unused: Floats | None = None
        self._seen = 0

    def __deepcopy__(self, _: object) -> "_RelativeCovariances":
        """Each glance at a trial makes one. No array is changed in place, so they can be shared."""
        twin = copy(self)
        twin._reference = copy(self._reference)
        return twin

    def _transform(self, window: Floats) -> Floats:
        self.tidy()
        step, reference = self._step, self._reference
        cuts = [window[..., start:stop] for start, stop in step.baselines + step.parts]
        scatters = np.array([cut @ cut.swapaxes(-1, -2) for cut in cuts])
        pooled = scatters.sum(axis=0)
        is_new = reference.look_at(pooled)
        present = reference.present
        if is_new or step.every == 1:
            reference.update(self._regularised(pooled, present))
        elif self._seen % step.every == 0:
            self._unused = pooled
        self._seen += 1
        parts = self._regularised(scatters[len(step.baselines) :], present)
        whitened = _unit_level(reference.whitener @ parts @ reference.whitener, present)
        identity, top = np.eye(len(present)), 1 + step.knee
        bounded = top * identity - top**2 * np.linalg.inv(whitened + (top * identity - present))
        return matrices.vectorise(bounded) * (len(present) / present.trace()) ** step.make_up

    def tidy(self) -> None:
        """A sliding window renews the reference only for the next, so that its own output need not wait."""
        if self._unused is not None:
            self._reference.update(self._regularised(self._unused, self._reference.present))
            self._unused = None

    def _regularised(self, scatters: Floats, present: Floats) -> Floats:
        return _unit_level(scatters, present) + self._step.shrinkage * present


class _Reference:
    """A running geometric mean of covariances (bands, channels, channels), each known only in some directions."""

    def __init__(self, half_life: float) -> None:
        self._keep = 1 - forgetting_factor(half_life)
        self._mean = self._evidence = self.present = self.whitener = _NOTHING_YET

    def look_at(self, scatters: Floats) -> bool:
        """Makes `present` the projector onto the directions that these hold. True if that is a change."""
        total = scatters.sum(axis=0)
        if not self._mean.ndim:
            self._mean = np.broadcast_to(np.eye(len(total)), scatters.shape)
        elif _spans_exactly(total, self.present):
            return False
        self.present = _projector(total)
        self.whitener = matrices.inverse_root(self.present @ self._mean @ self.present)
        return True

    def update(self, covariances: Floats) -> None:
        """One step along the geodesic from the mean M to C: M ← M^½ (M^-½ C M^-½)^r M^½ in the directions present.

        It is applied as M ← T M Tᵀ with T = M^½ (M^-½ C M^-½)^(r/2) M^-½, and T = I in the absent directions. The rate
        r is one over the discounted number of windows seen, so the first few are averaged evenly.
        """
        present, absent = self.present, np.eye(len(self.present)) - self.present
        self._evidence = self._keep * self._evidence + present
        # The direction that has been seen least sets the pace, so an electrode that starts to work is soon learned.
        rate = 1 / np.linalg.eigvalsh(present @ self._evidence @ present + self._evidence.trace() * absent + absent)[0]
        values, vectors = np.linalg.eigh(self.whitener @ covariances @ self.whitener + absent)
        part_way = (vectors * np.maximum(values, _TINY)[:, None, :] ** (rate / 2)) @ vectors.swapaxes(-1, -2)
        move = present @ self._mean @ self.whitener @ part_way @ self.whitener + absent
        self._mean = move @ self._mean @ move.swapaxes(-1, -2)
        self.whitener = matrices.inverse_root(present @ self._mean @ present)


def _projector(scatter: Floats) -> Floats:
    """Onto the directions that hold any variance."""
    values, vectors = np.linalg.eigh(scatter)
    basis = vectors[:, values >= _RANK_TOLERANCE * values.sum()]
    return basis @ basis.T


def _spans_exactly(scatter: Floats, present: Floats) -> bool:
    """Whether `_projector` would give `present` again, at a tenth of its cost."""
    level = scatter.trace()
    if level - np.vdot(scatter, present) > _RANK_TOLERANCE * level:
        return False
    try:
        np.linalg.cholesky(scatter + level * (np.eye(len(present)) - (1 + _RANK_TOLERANCE) * present))
    except np.linalg.LinAlgError:
        return False
    return True


def _unit_level(scatters: Floats, present: Floats) -> Floats:
    """Scaled so that the typical channel has a power of one, which a few noisy channels hardly change."""
    shares = np.maximum(present.diagonal(), _RANK_TOLERANCE)
    levels = np.log(np.maximum(scatters.diagonal(0, -2, -1), _TINY) / shares) @ (shares / shares.sum())
    return scatters / np.exp(levels)[..., None, None]
