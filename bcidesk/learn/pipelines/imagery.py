"""Band-power pipelines for imagined movement and attention."""

from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn import spatial
from bcidesk.learn.classifiers.catalogue import ClassifierName
from bcidesk.learn.classifiers.tuning import fit_classifier
from bcidesk.learn.examples import Examples
from bcidesk.learn.pipelines.base import Fitted, Pipeline, Sliding, Steps
from bcidesk.learn.steps.covariance import Covariance, FilteredPower
from bcidesk.learn.steps.power import Variance

_SLIDING_SECONDS = 2.0


class PowerPipeline(Pipeline):
    """Its features do not depend on the window's length, so the same steps also serve on a sliding window."""

    classifier: ClassifierName = "svm"

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        return replace(super().signal(channels), regress_eog=self.trigger == "key")

    def features(self, signal: SignalSpec) -> Steps:
        return (Covariance(0.0),)

    def fit(self, examples: Examples) -> Fitted:
        return fit_classifier(examples, self.classifier)

    def sliding(self, signal: SignalSpec) -> Sliding | None:
        return Sliding(min(self.window[1] - self.window[0], _SLIDING_SECONDS), self.features(signal))


class LogBandPower(PowerPipeline):
    name = "logbp-svm"
    summary = "Log band power of each channel into a linear SVM."

    def features(self, signal: SignalSpec) -> Steps:
        return (Variance(),)


class CspLda(PowerPipeline):
    name = "csp-lda"
    summary = "Log variance behind common spatial patterns into LDA."
    log: ClassVar[bool] = True

    classifier: ClassifierName = "lda"
    filters: int = Field(6, ge=1, le=64, description="How many spatial filters.")

    def fit(self, examples: Examples) -> Fitted:
        return fit_classifier(examples, self.classifier, self._fit_filters)

    def _fit_filters(self, examples: Examples) -> Steps:
        means = spatial.class_means(examples.features[:, 0], examples.labels)
        return (FilteredPower(spatial.csp(means, self.filters), self.log),)


class CspSvm(CspLda):
    name = "csp-svm"
    summary = "Plain variance behind common spatial patterns into a linear SVM."
    log = False

    classifier: ClassifierName = "svm"
