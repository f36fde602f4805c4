"""What a link does in a round of relaxed ADMM."""

import numpy as np

RELAXATION = 0.8


def relaxed(own: np.ndarray, theirs: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """v, from the two ends' dual variables u and the penalty times the gap between their copies."""
    return own + RELAXATION * (stretch - theirs - own)
