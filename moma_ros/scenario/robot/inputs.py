"""The blocks that feed an agent from its robot."""

from collections.abc import Mapping

from moma_ros.motion.frames import Frame, Origin, Pose, plain_frame
from moma_ros.motion.settings import USUAL_JUMP, BatteryInput, PoseInput, ScalarInput, ScanInput
from moma_ros.scenario.fields import Field
from moma_ros.scenario.names import read_topic
from moma_ros.scenario.robot.frames import read_frame
from moma_ros.scenario.robot.vectors import spelled_out

POSE_TYPES = ("odometry", "pose_stamped", "pose_with_covariance_stamped", "tf")
_POSE_KEYS = ("topic", "type", "into", "minus_offset", "timeout", "jump", "max_speed", "zeros")
_LEG_KEYS = ("start", "driven", "new_leg")
_NO_RETURN_CODES = ("inf", "zero", "nan", "above_max")
_TF_KEYS = ("frame", "child_frame")


def read_pose(
    block: Field,
    parameters: Mapping[str, float],
    team: Frame,
    origin: Origin | None,
    driven_speed: float,
) -> PoseInput:
    at = block.section(*_POSE_KEYS, "world", *_LEG_KEYS, *_TF_KEYS).at
    kind = at("type").choice(POSE_TYPES, "odometry")
    into = _into(spelled_out(at("into"), parameters))
    start = _into(spelled_out(at("start"), parameters))
    if at("new_leg") and not (start or at("driven")):
        raise at("new_leg").error("this is for `start` and `driven`; add one of them, or remove it")
    for key in _TF_KEYS:
        if at(key) and kind != "tf":
            raise at(key).error("this is for type: tf; a message names its own frame")
    frame = read_frame(at("frame"), origin.as_frame() if origin else team, team, origin)
    child_frame = plain_frame(at("child_frame").text("base_link"))
    if kind == "tf" and child_frame in ("", frame.name):
        raise at("child_frame").error("name the frame that moves with the robot, as in base_link")
    return PoseInput(
        topic=read_topic(at("topic"), "tf" if kind == "tf" else "odom"),
        type=kind,
        into=_names(into, parameters),
        axes=tuple(into),
        minus_offset=at("minus_offset").flag(True),
        timeout=_timeout(block),
        jump=at("jump").number(USUAL_JUMP, above=0, infinite=True),
        max_speed=at("max_speed").number(max(3.0, 2 * driven_speed), least=0),
        zeros=at("zeros").choice(("doubt", "accept", "refuse"), "doubt"),
        frame=frame.name,
        child_frame=child_frame,
        world=at("world").flag(False) if at("world") else None,
        start=_names(start, parameters),
        start_axes=tuple(start),
        driven=_driven(at("driven"), parameters),
        new_leg=at("new_leg").number(1.0, above=0, infinite=True),
    )


def _names(fields: Mapping[str, Field], parameters: Mapping[str, float]) -> tuple[str, ...]:
    return tuple(field.name_in(parameters, "parameter") for field in fields.values())


def _driven(field: Field, parameters: Mapping[str, float]) -> str:
    field = spelled_out(field, parameters)
    if field.is_list:
        raise field.error("the distance is one number; name one scalar parameter, as in driven: d")
    return field.name_in(parameters, "parameter") if field else ""


def _into(field: Field) -> dict[str, Field]:
    if field.is_mapping:
        given = {"x", "y", *field.section(*Pose._fields).entries()}
        return {axis: field.at(axis) for axis in Pose._fields if axis in given}
    if field.length not in (0, 2, 3):
        raise field.error(
            "name the parameters for x and y, or for x, y and yaw; with a height, write "
            "{x: px, y: py, z: pz, yaw: heading}"
        )
    return dict(zip(Pose._fields, field.items(), strict=False))


def read_scalar(block: Field, parameters: Mapping[str, float]) -> ScalarInput:
    at = block.section(*ScalarInput._fields).at
    into = at("into").name_in(parameters, "parameter")
    return ScalarInput(read_topic(at("topic")), into, _timeout(block))


def read_battery(block: Field, variables: Mapping[str, int]) -> BatteryInput:
    at = block.section(*BatteryInput._fields).at
    names = dict.fromkeys(scalar.partition("[")[0] for scalar in variables)
    needs = tuple(item.name_in(names, "variable") for item in at("needs").items())
    return BatteryInput(
        read_topic(at("topic"), "battery_state"),
        at("below").number(0.5, above=0, most=1),
        at("boost").number(100.0, least=1, most=1e9),
        _timeout(block),
        at("scale").number(least=1) if at("scale") else None,
        at("ignore_present").flag(False),
        needs if at("needs") else None,
    )


def read_scan(block: Field) -> ScanInput:
    at = block.section(*ScanInput._fields).at
    # A guess would put every obstacle in the wrong place, and nothing would show.
    if not at("mount"):
        raise at("mount").error(
            "missing; give the lidar's x, y and yaw on the robot, as in mount: [0, 0, 0] for one "
            "at the centre whose zero angle points forward"
        )
    x, y, yaw = at("mount").vector(3, "of x, y and yaw").tolist()
    return ScanInput(
        topic=read_topic(at("topic"), "scan"),
        mount=(x, y, yaw),
        upside_down=at("upside_down").flag(False),
        timeout=at("timeout").number(0.5, above=0, most=5),
        latency=at("latency").number(0.2, least=0, most=5),
        use_stamp=at("use_stamp").flag(True),
        no_return=at("no_return").choice(_NO_RETURN_CODES, "inf"),
        range_error=at("range_error").number(0.02, least=0, most=1),
        body_radius=at("body_radius").number(least=0) if at("body_radius") else None,
        max_gap=at("max_gap").number(0.1, least=0.02, most=1),
    )


def _timeout(block: Field) -> float | None:
    field = block.at("timeout")
    return field.number(above=0, infinite=True) if field else None
