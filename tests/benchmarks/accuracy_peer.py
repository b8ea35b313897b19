"""The peer of the accuracy benchmark: MNE and pyRiemann, with recentring, tangent space and logistic regression."""

import mne
import numpy as np
from pyriemann.estimation import Covariances, Shrinkage
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold

from bcidesk.dsp.electrodes import standard_name
from bcidesk.learn.steps.sob import forgetting_factor

mne.set_log_level("error")


def epochs(path, channels, bands, span, order, phase):
    """(trials, bands, channels, samples) at 128 Hz, and 1 for each right-hand trial."""
    raw = mne.io.read_raw_edf(path, preload=True)
    raw.rename_channels(standard_name).pick(list(channels)).set_eeg_reference().resample(128)
    events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
    cuts = []
    for band in bands:
        filtered = raw.copy().filter(*band, method="iir", phase=phase, iir_params={"order": order, "ftype": "butter"})
        cuts.append(mne.Epochs(filtered, events, tmin=span[0], tmax=span[1] - 1 / 128, baseline=None, preload=True))
    return np.stack([cut.get_data(units="uV") for cut in cuts], axis=1), cuts[0].events[:, 2] - 1


def covariances(windows, shrinkage=0.01):
    return Shrinkage(shrinkage).transform(Covariances("scm").transform(windows))


def centred_on_everything(matrices):
    return tangent_space(matrices, mean_riemann(matrices, tol=1e-4))


def centred_on_the_past(matrices):
    """On the running mean of this and the earlier trials."""
    mean, vectors = matrices[0], []
    for seen, matrix in enumerate(matrices, 1):
        mean = geodesic_riemann(mean, matrix, 1 / seen)
        vectors.append(tangent_space(matrix[None], mean)[0])
    return np.array(vectors)


def tuned(features, labels, subjects):
    search = GridSearchCV(
        LogisticRegression(max_iter=300), {"C": (0.003, 0.03, 0.3)}, scoring="neg_log_loss", cv=GroupKFold(5)
    )
    return search.fit(features, labels, groups=subjects)


def held_out(features, labels, subjects, folds):
    probabilities = np.zeros((len(labels), 2))
    for train, test in folds:
        probabilities[test] = tuned(features[train], labels[train], subjects[train]).predict_proba(features[test])
    return probabilities


class Bank:
    """The features of `sob-bank` for one person, as pyRiemann gives them: with the logarithm, and with no repair."""

    def __init__(self, step):
        self._step, self._means, self._weight = step, {}, 0.0

    def __call__(self, window):
        step = self._step
        self._weight = 1 + self._weight * (1 - forgetting_factor(step.half_life))
        pooled = np.concatenate([window[..., start:stop] for start, stop in step.baselines + step.parts], axis=-1)
        parts = np.stack([covariances(window[..., start:stop], step.shrinkage) for start, stop in step.parts], axis=1)
        for band, matrix in enumerate(covariances(pooled, step.shrinkage)):
            self._means[band] = geodesic_riemann(self._means.get(band, matrix), matrix, 1 / self._weight)
        return np.concatenate([tangent_space(parts[band], mean).ravel() for band, mean in self._means.items()])
