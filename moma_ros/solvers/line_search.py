"""Where a line's slope turns upward, from samples of it. Near a minimum, values would not do:
they drown in rounding while the point is still 1e-8 away."""

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector

# Stands for a slope outside the domain. Its square, summed over a message, must stay finite.
STEEP = 1e140
SPAN = 4.0**11  # Of the first samples.


class Search(NamedTuple):
    """Either the samples to take next, or the length to go. Infinite if the slope only fades."""

    near: float = 0.0
    far: float = 0.0
    length: float | None = None


def narrowed(lengths: Vector, slopes: Vector, first_slope: float) -> Search:
    """`lengths` rise, and the slope at 0 is `first_slope`, which is negative."""
    if (slopes < 0).all():
        return Search(lengths[-1], lengths[-1] * SPAN)
    turn, ratio = int(np.argmax(slopes >= 0)), lengths[1] / lengths[0]
    if turn == 0:
        is_over = ratio < 2 or lengths[0] < 1e-22
        return (
            Search(length=lengths[0] * (ratio < 2))
            if is_over
            else Search(lengths[0] / SPAN, lengths[0])
        )
    (low, high), (down, up) = lengths[turn - 1 : turn + 1], slopes[turn - 1 : turn + 1]
    if up == 0 and down > 1e-100 * first_slope:
        return Search(length=np.inf)
    if up >= STEEP / 2:  # The edge of the domain.
        return Search(length=low) if ratio < 1.2 else Search(low, high)

    # A slope that rises ever faster has met a wall. To land just beyond that, where Newton's next
    # step will know of it, follow the slope back from there.
    length = low + (high - low) * down / (down - up)
    is_straight = False
    if turn + 2 < len(lengths) and slopes[turn + 2] < STEEP / 2:
        near, next_ = np.diff(slopes[turn : turn + 3]) / np.diff(lengths[turn : turn + 3])
        if near > 0:
            length = max(length, high - up / near)
            is_straight = abs(next_ - near) <= 1e-6 * near and high - up / near >= low
    is_gentle = up * (high - low) <= -first_slope * low / 4 and ratio < 1.2
    if is_straight or is_gentle or ratio < 1 + 1e-9:
        return Search(length=length)
    return Search(low, high * ratio**0.25)
