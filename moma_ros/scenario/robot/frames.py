"""The `origin` block, and the keys that name a frame."""

from moma_ros.motion.frames import Frame, Origin, Pose, known_frame, plain_frame, why_unknown
from moma_ros.scenario.fields import Field


def read_frame(field: Field, default: Frame, team: Frame, origin: Origin | None) -> Frame:
    if not field:
        return default
    name = plain_frame(field.text())
    if frame := known_frame(name, team, origin):
        return frame
    raise field.error(why_unknown(name, team))


def read_origin(block: Field) -> Origin:
    if block.is_list:
        x, y, yaw = block.vector(3, "of x, y and yaw").tolist()
        return Origin((x, y, yaw), None)
    at = block.section("x", "y", "z", "yaw", "frame").at
    x, y, yaw, z = (at(key).number(0.0) for key in Pose._fields)
    frame = plain_frame(at("frame").text("")) if "frame" in block.entries() else None
    return Origin((x, y, yaw), frame, z)
