"""Which samples a full history keeps."""

import numpy as np

from moma_ros.problem.arrays import Matrix, Vector


def survivors(numbers: Vector, features: Matrix) -> list[int]:
    """The positions of at most two thirds of the samples, the first and the last among them.

    `numbers` count the samples from 1, and a row of `features` is what a sample shows. Equal
    shares go to the newest samples, the start of the run, its whole length, and each kind of
    change: so a change of priorities is still there after weeks in which nothing happened.
    """
    count, share = len(numbers), len(numbers) // 8
    kept = {0, *range(count - share, count)}
    for steps in (np.diff(numbers), np.diff(np.log(numbers))):
        kept.update(_evenly(steps, share).tolist())
    changes = np.nan_to_num(abs(np.diff(features, axis=0)), nan=0.0, posinf=0.0)
    totals = changes.sum(axis=0)
    before = _evenly(changes @ (1 / np.where(totals > 1e-300, totals, np.inf)), share)
    return sorted(kept.union(before.tolist(), (before + 1).tolist()))


def _evenly(steps: Vector, count: int) -> np.ndarray:
    """The steps in which marks at equal distances along their sum fall."""
    travelled = np.cumsum(steps)
    return np.searchsorted(travelled, (np.arange(count) + 0.5) / count * travelled[-1])
