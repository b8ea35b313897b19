"""The dSVM against the plain dense cvxopt call: 2,250 trials with the 528 features of 32 channels."""

import time

import numpy as np

from bcidesk.learn.classifiers.dsvm import dsvm
from tests.learn.dense_dsvm import dense_dsvm

TRIALS, FEATURES = 2250, 528


def main():
    random = np.random.default_rng(0)
    labels, times = random.permutation(np.arange(TRIALS) % 2), np.arange(float(TRIALS))
    features = (random.normal(size=(TRIALS, FEATURES)) + 0.05 * labels[:, None]) / np.sqrt(FEATURES)
    for cost, reach in ((1.0, 4.0), (1.0, 64.0)):
        start = time.process_time()
        fast = dsvm(features, labels, times, np.zeros(TRIALS), cost, reach)
        middle = time.process_time()
        dense = dense_dsvm(features, labels, times, cost, reach)
        quick, slow = middle - start, time.process_time() - middle
        error = np.linalg.norm(np.append(fast.weights, fast.bias) - dense) / np.linalg.norm(dense)
        print(f"b = {reach:g}: {quick:.2f} s against {slow:.1f} s of CPU, {slow / quick:.0f} times; off by {error:.0e}")


if __name__ == "__main__":
    main()
