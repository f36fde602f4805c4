"""Small elements of SDF, the format of Gazebo's worlds, as text."""

from moma_ros.viz.palette import Colour


def pose(
    x: float = 0.0, y: float = 0.0, z: float = 0.0, roll: float = 0.0, yaw: float = 0.0
) -> str:
    return f"<pose>{_numbers(x, y, z, roll, 0.0, yaw)}</pose>"


def cylinder(radius: float, length: float) -> str:
    sizes = f"<radius>{_numbers(radius)}</radius><length>{_numbers(length)}</length>"
    return f"<geometry><cylinder>{sizes}</cylinder></geometry>"


def sphere(radius: float) -> str:
    return f"<geometry><sphere><radius>{_numbers(radius)}</radius></sphere></geometry>"


def material(colour: Colour) -> str:
    levels = _numbers(*colour)
    return f"<material><ambient>{levels}</ambient><diffuse>{levels}</diffuse></material>"


def inertial(mass: float, radius: float, centre: str = "") -> str:
    """That of a solid sphere. `centre` is a pose."""
    moment = _numbers(0.4 * mass * radius**2)
    moments = "".join(f"<{axis}>{moment}</{axis}>" for axis in ("ixx", "iyy", "izz"))
    return f"<inertial>{centre}<mass>{mass}</mass><inertia>{moments}</inertia></inertial>"


def plugin(library: str, name: str, **settings: float | str) -> str:
    """One of Gazebo's own systems."""
    texts = {
        key: value if isinstance(value, str) else _numbers(value) for key, value in settings.items()
    }
    inner = "".join(f"<{key}>{text}</{key}>" for key, text in texts.items())
    attributes = f'filename="gz-sim-{library}-system" name="gz::sim::systems::{name}"'
    return f"<plugin {attributes}>{inner}</plugin>"


def _numbers(*values: float) -> str:
    return " ".join(f"{value:.9g}" for value in values)
