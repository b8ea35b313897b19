"""A model's trial chain with a rule inside it."""

from dataclasses import replace

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.learn.adaptation.catalogue import fit_rule
from bcidesk.learn.adaptation.rule import Evidence, Trial
from bcidesk.learn.adaptation.settings import AdaptSettings
from bcidesk.learn.model import Card, Model
from bcidesk.learn.steps.base import start_all
from bcidesk.learn.steps.linear import Linear


class AdaptingChain:
    def __init__(self, model: Model, settings: AdaptSettings) -> None:
        self._model, self._settings = model, settings
        self._fitting = fit_rule(settings, model)
        self._extract, self._conclude = start_all(self._fitting.before), start_all(self._fitting.after)
        self._trained = self._fitting.rule.step
        self.updates = 0

    def decide(self, window: Floats) -> Trial:
        step = self._fitting.rule.step
        features = self._extract(window[np.newaxis])
        probabilities = self._conclude(step.apply(features))[0]
        return Trial(np.array(features[0].ravel() if isinstance(step, Linear) else features[0]), probabilities)

    def update(self, trial: Trial, evidence: Evidence) -> str:
        """Gives the reason if nothing was learned."""
        reason = self._fitting.rule.update(trial, evidence)
        self.updates += not reason
        return reason

    def reset(self) -> None:
        """Forgets what the rule has learned. Running references in the model's own steps carry on."""
        self._fitting, self.updates = fit_rule(self._settings, self._model), 0

    @property
    def change(self) -> dict[str, float]:
        """How far each array of the adapting step has moved from its trained value, in the Euclidean norm."""
        now, trained = vars(self._fitting.rule.step), vars(self._trained)
        return {name: float(np.linalg.norm(now[name] - trained[name])) for name in now}

    def as_model(self, name: str, simulated: bool) -> Model:
        """The model as it is now. What was measured of the trained one no longer holds, and is left out."""
        model, (before, rule, after) = self._model, self._fitting
        card = Card(
            pipeline=model.card.pipeline,
            summary=f"{model.name} after {self.updates} updates by {self._settings.describe()}.",
            training_data=model.card.training_data,
            credit=model.card.credit,
            simulated=simulated or model.card.simulated,
            validation="Not validated since it adapted.",
            warnings=model.card.warnings,
            details={"adapted_from": model.digest, "adapt": self._settings.model_dump(mode="json")},
        )
        extras = {key: value for key, value in model.extras.items() if key.startswith("adapt_")} | rule.extras()
        chain = replace(model.trial, features=before, classifier=(rule.step, *after))
        return replace(model, name=name, trial=chain, card=card, extras=extras, digest="")
