"""Second-order baselining with the SVM for dependent trials."""

from bcidesk.learn.classifiers.catalogue import ClassifierName
from bcidesk.learn.pipelines.sob import SobSvm


class SobDsvm(SobSvm):
    name = "sob-dsvm"
    summary = "Covariances whitened by a running baseline, into the SVM for dependent trials."

    classifier: ClassifierName = "dsvm"
