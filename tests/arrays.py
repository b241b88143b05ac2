"""Designs and values for tests of the statistics."""

import numpy as np
from scipy import ndimage

from mne_ncsde._stats import cluster_test as engine
from mne_ncsde._stats.design import Design

CHAIN = abs(np.arange(8)[:, None] - np.arange(8)) == 1


def smooth_noise(rng, n_rows):
    return 4 * ndimage.gaussian_filter(rng.normal(size=(n_rows, 8, 10)), (0, 1.5, 1))


def p_value(design, values, rng, count=40, statistic="patches"):
    outcome = engine.permutation_test(design, values, CHAIN, statistic, count, rng)
    return outcome.p_value


def paired(n_pairs):
    return Design.two_samples(np.arange(n_pairs), np.arange(n_pairs))


def groups(n_a, n_b):
    return Design.two_samples(np.arange(n_a), n_a + np.arange(n_b))
