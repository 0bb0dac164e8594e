"""Typical wrong answers to the exercises of "Experiments"."""

import numpy as np

import ifmlib as ifm
from ifmlib.norms import relative_error


def first_differences(v, weight, order):
    D = np.diff(np.eye(len(v)), axis=0)
    return np.linalg.solve(np.eye(len(v)) + weight * D.T @ D, v)


def default_feedback_function(F, h, truth, delta, factors):
    runs = [ifm.feedback(F, h, noise=factor * delta) for factor in factors]
    return [relative_error(F.t, run.source, truth) for run in runs]


def own_data_twice(A, truth, exact):
    f = np.linalg.solve(A[1:, 1:], (A @ truth)[1:])
    error = np.linalg.norm(f - truth[1:]) / np.linalg.norm(truth[1:])
    return error, error


def ignores_smoothing(A, h, alpha, weight):
    return np.linalg.solve(A, h)


def assumes_second_order(coarse, medium, fine):
    return np.log2((medium - coarse) / (fine - medium)), fine + (fine - medium) / 3


WRONG = {
    "richardson": (assumes_second_order, "assumed an order of 2"),
    "smoothing-step": (first_differences, "differences of order 1"),
    "wrong-noise-level": (default_feedback_function, "feedback function"),
    "inverse-crime": (own_data_twice, "both of your tests"),
    "resting-place": (ignores_smoothing, "smoothing moves the fixed point"),
}
