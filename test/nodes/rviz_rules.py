"""What rviz demands of markers."""

import math

import numpy as np
import pytest
from visualization_msgs.msg import Marker


def assert_rviz_accepts(markers):
    keys = [(marker.ns, marker.id) for marker in markers]
    assert len(set(keys)) == len(keys)
    for marker in (m for m in markers if m.action == Marker.ADD):
        assert (marker.header.stamp.sec, marker.header.stamp.nanosec) == (0, 0)
        points = [(p.x, p.y, p.z) for p in (marker.pose.position, marker.scale, *marker.points)]
        assert np.isfinite(np.array(points, np.float32)).all()
        q = marker.pose.orientation
        assert math.hypot(q.x, q.y, q.z, q.w) == pytest.approx(1)
        for colour in (marker.color, *marker.colors):
            assert 0 <= min(colour.r, colour.g, colour.b) <= max(colour.r, colour.g, colour.b) <= 1
            assert 0 < colour.a <= 1
        assert len(marker.colors) in (0, len(marker.points))
        used = [value > 0 for value in points[1]]
        if marker.type in (Marker.LINE_LIST, Marker.LINE_STRIP):
            assert used == [True, False, False]
            assert len(marker.points) >= 2
            assert marker.type == Marker.LINE_STRIP or len(marker.points) % 2 == 0
        elif marker.type == Marker.TEXT_VIEW_FACING:
            assert used == [True, False, True]
            assert marker.text.strip() and marker.text.isascii()
        elif marker.type == Marker.TRIANGLE_LIST:
            assert all(used) and marker.points and len(marker.points) % 3 == 0
        else:
            assert all(used)
            assert not marker.points


def named(markers, ns):
    return [marker for marker in markers if marker.ns == ns and marker.action == Marker.ADD]
