"""Which flickering light somebody looks at, if any, by filter-bank CCA (after Chen et al. 2015)."""

import hashlib
import re
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.epochs import Span
from bcidesk.dsp.spec import SignalSpec
from bcidesk.errors import BcideskError
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.flicker import IDLE, check_frequencies, class_name, frequency_of
from bcidesk.learn.model import Card, Model
from bcidesk.learn.pipelines.base import Band, Fitted, Pipeline, WindowSeconds
from bcidesk.learn.steps.evoked import SharedWeights, SubbandCorrelations
from bcidesk.learn.steps.linear import Softmax

OCCIPITAL = ("Oz", "O1", "O2", "POz", "PO3", "PO4", "PO7", "PO8", "Iz", "O9", "O10", "PO9", "PO10")
_RATE = 256.0
_MOST_CHANNELS = 16
# The spread of the Gaussian prior on each weight.
_PRIOR = 10.0


class FilterBankCca(Pipeline):
    name = "fbcca"
    summary = "Filter-bank CCA for flicker (SSVEP). Classes are frequencies, such as 13hz, and perhaps idle."
    other_windows: ClassVar[dict[str, Span]] = {}

    band: Band = (7.0, _RATE / 2)
    window: WindowSeconds = (1.0, 5.0)
    harmonics: int = Field(default=3, ge=1, le=5, description="How many multiples of a frequency count, with itself.")

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        """The occipital electrodes, which a later cap need not share. Without any, all that were given."""
        spec = SignalSpec(channels, (self.band,), _RATE, order=2, average_reference=False)
        if occipital := tuple(name for name in channels if name in OCCIPITAL):
            return replace(spec, channels=occipital, essential=())
        if len(channels) > _MOST_CHANNELS:
            raise BcideskError(
                f"fbcca finds no occipital electrode, such as Oz, among these {len(channels)} channels. Choose a cap "
                f"(--cap), or name up to {_MOST_CHANNELS} channels at the back of the head (--channels)."
            )
        return spec

    def fit(self, examples: Examples) -> Fitted:
        """Only the weights of the harmonics and the threshold for idle are fitted."""
        frequencies, idle = _read_classes(examples.classes)
        step = SubbandCorrelations(frequencies, examples.signal.rate, examples.features.shape[-1], self.harmonics)
        weights = _fit_weights(examples.through((step,)).features, examples.labels, idle)
        return Fitted((step,), (SharedWeights(weights, idle), Softmax()), {"weights": weights.round(3).tolist()})


def _read_classes(classes: tuple[str, ...]) -> tuple[tuple[float, ...], int | None]:
    others = [name for name in classes if frequency_of(name) is None]
    if others not in ([], [IDLE]):
        raise BcideskError(
            f"fbcca reads each class's frequency from its name, such as 13hz, and cannot do so for "
            f"{', '.join(name for name in others if name != IDLE)}. Rename them (--events 1=13hz,2=17hz,3={IDLE})."
        )
    return tuple(filter(None, map(frequency_of, classes))), classes.index(IDLE) if others else None


def _fit_weights(features: Floats, labels: Array, idle: int | None) -> Floats:
    """Conditional logistic regression, in which every class weighs the same."""
    from scipy.optimize import minimize
    from scipy.special import log_softmax

    counts = np.bincount(labels)
    shares = counts.mean() / counts[labels]

    def loss(weights: Floats) -> float:
        likelihoods = log_softmax(SharedWeights(weights, idle).apply(features), axis=1)[np.arange(len(labels)), labels]
        return float(weights @ weights / (2 * _PRIOR**2) - shares @ likelihoods)

    return np.asarray(minimize(loss, np.zeros(features.shape[-1])).x)


def retuned(model: Model, text: str) -> Model:
    """An fbcca model with the same weights, listening for the frequencies in `text`, such as "10,12,15"."""
    name, correlations, scores = f"{model.name}:{text}", model.trial.steps[0], model.trial.classifier[0]
    if not (isinstance(correlations, SubbandCorrelations) and isinstance(scores, SharedWeights)):
        raise BcideskError(f"There is no model {name!r}: only an fbcca model takes frequencies after its name.")
    try:
        if not re.fullmatch(r"\d+(\.\d+)?(hz)?(, ?\d+(\.\d+)?(hz)?)*", text):
            raise ValueError("give numbers with commas between them, such as 10,12,15")
        frequencies = tuple(float(part.removesuffix("hz")) for part in text.split(","))
        check_frequencies(frequencies)
    except ValueError as error:
        raise BcideskError(f"The frequencies of {name} are wrong: {error}.") from error
    idle = () if scores.idle is None else (IDLE,)
    # Idle stays as likely beforehand as it was, however many lights share the rest.
    weights = np.append(
        scores.weights[:-1], scores.weights[-1] - np.log(len(frequencies) / len(correlations.frequencies))
    )
    chain = replace(
        model.trial,
        classes=(*map(class_name, frequencies), *idle),
        features=(replace(correlations, frequencies=frequencies),),
        classifier=(SharedWeights(weights, len(frequencies) if idle else None), Softmax()),
    )
    card = Card(
        pipeline=model.card.pipeline,
        summary=f"{model.name}, listening for {', '.join(f'{hz:g}' for hz in frequencies)} Hz.",
        training_data=model.card.training_data,
        credit=model.card.credit,
        simulated=model.card.simulated,
        validation="Not validated at these frequencies.",
        warnings=model.card.warnings,
    )
    digest = hashlib.sha256(f"{model.digest}{frequencies}".encode()).hexdigest()
    return replace(model, name=name, trial=chain, card=card, extras={}, digest=digest)
