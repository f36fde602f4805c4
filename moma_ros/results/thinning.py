"""Which samples a full history keeps."""

import numpy as np

from moma_ros.arrays import Matrix, Vector

_PASSES = 4


def survivors(numbers: Vector, features: Matrix) -> list[int]:
    """The positions of three quarters of the samples: the first, the newest eighth, and more.

    `numbers` count the samples from 1, and a row of `features` is what a sample shows. Those go
    whose neighbours lie closest, by a measure that adds time, its logarithm and change. So the
    start stays detailed, and a change is still there after weeks in which nothing happened.
    """
    changes = np.nan_to_num(abs(np.diff(features, axis=0)), nan=0.0, posinf=0.0)
    change = (changes / np.maximum(changes.sum(axis=0), 1e-300)).max(axis=1)
    measures = (np.diff(numbers), np.diff(np.log(numbers)), change)
    steps = np.sum([measure / (measure.sum() or 1) for measure in measures], axis=0)
    places = np.concatenate([[0], np.cumsum(steps)])
    count = len(numbers)
    kept = np.arange(count)
    for turn in range(_PASSES):
        # Every other one, so that no two neighbours go at once.
        candidates = np.arange(1 + turn % 2, len(kept) - count // 8, 2)
        holes = places[kept[candidates + 1]] - places[kept[candidates - 1]]
        kept = np.delete(kept, candidates[np.argsort(holes)[: count // (4 * _PASSES)]])
    return kept.tolist()
