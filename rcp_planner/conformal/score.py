"""The nonconformity score: a rollout's largest prediction error."""

import numpy as np

from rcp_planner.arrays import Array


def prediction_errors(predicted: Array, actual: Array) -> Array:
    """Distances ‖ŷ − y‖₂ in metres: (..., dim) positions in one frame give (...)."""
    difference = predicted - actual
    errors: Array = np.sqrt(np.sum(difference * difference, axis=-1))
    return errors


def rollout_scores(predicted: Array, actual: Array) -> Array:
    """s = max over agents i and steps t of ‖ŷᵢₜ − yᵢₜ‖₂.

    Taking the maximum over agents inside each rollout makes the guarantee a joint one.

    Args:
        predicted, actual: (..., agents, steps + 1, dim), metres, one frame; they broadcast.

    Returns:
        (...) scores in metres. A NaN position gives a NaN score, which the quantile refuses.
    """
    scores: Array = prediction_errors(predicted, actual).max(axis=(-2, -1))
    return scores
