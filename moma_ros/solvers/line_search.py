"""Where a line's slope turns upward, from samples of it. Near a minimum, values would not do:
they drown in rounding while the point is still 1e-8 away."""

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Vector
from moma_ros.solvers.constants import FIRST_SAMPLES, FLAT, HUGE, NARROW, NEGLIGIBLE

SPAN = FIRST_SAMPLES[1] / FIRST_SAMPLES[0]


class Search(NamedTuple):
    """Either the samples to take next, or the length to go. Infinite if the slope only fades."""

    near: float = 0.0
    far: float = 0.0
    length: float | None = None


def narrowed(lengths: Vector, slopes: Vector, first_slope: float) -> Search:
    """`lengths` rise, and the slope at 0 is `first_slope`, which is negative."""
    if (slopes < 0).all():
        return Search(lengths[-1], lengths[-1] * SPAN)
    turn = int(np.argmax(slopes >= 0))
    ratio = lengths[1] / lengths[0]
    if turn == 0 and ratio < 2:
        return Search(length=lengths[0])
    if turn == 0:
        is_over = lengths[0] < EPSILON * NEGLIGIBLE
        return Search(length=0.0) if is_over else Search(lengths[0] / SPAN, lengths[0])
    low, high = lengths[turn - 1 : turn + 1]
    down, up = slopes[turn - 1 : turn + 1]
    if up == 0 and down > 1e-100 * first_slope:  # It has underflowed.
        return Search(length=np.inf)
    if up >= HUGE / 2:  # The edge of the domain.
        return Search(length=low) if ratio < NARROW else Search(low, high)

    # A slope that rises ever faster has met a constraint. To land just beyond that, where Newton's
    # next step will know of it, follow the slope back from there.
    length = low + (high - low) * down / (down - up)
    is_straight = False
    if turn + 2 < len(lengths) and slopes[turn + 2] < HUGE / 2:
        near, next_ = np.diff(slopes[turn : turn + 3]) / np.diff(lengths[turn : turn + 3])
        if near > 0:
            length = max(length, high - up / near)
            is_straight = abs(next_ - near) <= NEGLIGIBLE * near and high - up / near >= low
    is_gentle = up * (high - low) <= -first_slope * low / 4 and ratio < NARROW
    if is_straight or is_gentle or ratio < 1 + FLAT:
        return Search(length=length)
    return Search(low, high * ratio**0.25)
