"""Band-power and covariance pipelines for imagined movement."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from bcidesk.arrays import Floats
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.classifiers.catalogue import ClassifierName
from bcidesk.learn.classifiers.tuning import fit_classifier
from bcidesk.learn.maths import matrices, spatial
from bcidesk.learn.pipelines.base import Fitted, Pipeline, Sliding, Steps
from bcidesk.learn.steps.covariance import Covariance, FilteredPower, WhitenedCovariance

_SLIDING_SECONDS = 2.0
# Above a half, the filters can fail without cross-validation noticing.
_INVARIANCES = (0.0, 0.1, 0.2, 0.35, 0.5)


class PowerPipeline(Pipeline):
    """Its features do not depend on the window's length, so the same steps also serve on a sliding window."""

    classifier: ClassifierName = "svm"

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        return replace(super().signal(channels), regress_eog=self.trigger == "key")

    def sliding(self, signal: SignalSpec) -> Sliding | None:
        return Sliding(min(self.window[1] - self.window[0], _SLIDING_SECONDS), self.features(signal))


def class_covariances(examples: Examples) -> Floats:
    return spatial.class_means(examples.features[:, 0], examples.labels)


class CspLda(PowerPipeline):
    name = "csp-lda"
    summary = "Log variance behind common spatial patterns, into LDA."
    log: ClassVar[bool] = True

    classifier: ClassifierName = "lda"
    filters: int = Field(6, ge=1, le=64, description="How many spatial filters.")

    def features(self, signal: SignalSpec) -> Steps:
        return (Covariance(0.0),)

    def fit(self, examples: Examples) -> Fitted:
        return fit_classifier(examples, self.classifier, self._fit_filters)

    def _fit_filters(self, examples: Examples) -> Steps:
        return (FilteredPower(spatial.csp(class_covariances(examples), self.filters), self.log),)


class CspSvm(CspLda):
    name = "csp-svm"
    summary = "Plain variance behind common spatial patterns, into a linear SVM."
    log = False

    classifier: ClassifierName = "svm"


class MulticlassCsp(CspLda):
    name = "mcsp-lda"
    summary = "Multiclass CSP by joint diagonalisation, into pairwise shrinkage LDA."

    classifier: ClassifierName = "pairwise-lda"

    def _fit_filters(self, examples: Examples) -> Steps:
        return (FilteredPower(spatial.multiclass_csp(class_covariances(examples), self.filters)),)


class InvariantCsp(PowerPipeline):
    name = "icsp-lda"
    summary = "CSP that ignores a disturbance, learnt from the resting or sham recordings among the files, into LDA."
    uses_disturbance = True

    classifier: ClassifierName = "lda"
    invariance: float | None = Field(
        None, ge=0, le=1, description="ξ: 0 is plain CSP. Left empty, it is chosen by cross-validation."
    )

    def features(self, signal: SignalSpec) -> Steps:
        return (Covariance(0.0),)

    def fit(self, examples: Examples) -> Fitted:
        """Only the training people's own disturbances are used. Without any, this is four-filter CSP."""
        known = [examples.disturbances[name] for name in examples.people() if name in examples.disturbances]
        disturbance = np.mean(known, axis=0) if known else np.eye(len(examples.signal.channels))
        choices = (0.0,) if not known else _INVARIANCES if self.invariance is None else (self.invariance,)

        def fit_filters(training: Examples, invariance: float) -> Steps:
            return (FilteredPower(spatial.invariant_csp(class_covariances(training), disturbance, invariance)),)

        return fit_classifier(examples, self.classifier, fit_filters, [{"invariance": value} for value in choices])


class WhitenedSvm(PowerPipeline):
    name = "whcov-svm"
    summary = "Covariances whitened by their training mean, into a linear SVM."

    def features(self, signal: SignalSpec) -> Steps:
        return (Covariance(),)

    def fit(self, examples: Examples) -> Fitted:
        steps = (self._whitening(examples.features[:, 0]),)
        return fit_classifier(examples.through(steps), self.classifier).after(steps)

    def _whitening(self, covariances: Floats) -> WhitenedCovariance:
        return WhitenedCovariance(matrices.inverse_root(covariances.mean(axis=0)))


class WhitenedDsvm(WhitenedSvm):
    name = "whcov-dsvm"
    summary = "Whitened covariances, into the SVM for dependent trials."

    classifier: ClassifierName = "dsvm"


class TangentLda(WhitenedSvm):
    name = "ts-lda"
    summary = "Covariances in the tangent space at their Riemannian mean, into pairwise shrinkage LDA."

    classifier: ClassifierName = "pairwise-lda"

    def _whitening(self, covariances: Floats) -> WhitenedCovariance:
        return WhitenedCovariance(spatial.tangent_whitener(covariances), log=True)
