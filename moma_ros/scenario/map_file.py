"""A map in the format of Nav2's map_server: a YAML file that names an image."""

from pathlib import Path

from moma_ros.errors import InputError
from moma_ros.floor.occupancy import MODES, OccupancyMap, occupancy_of
from moma_ros.scenario.document import parse_yaml
from moma_ros.scenario.fields import Field
from moma_ros.scenario.map_image import read_image
from moma_ros.scenario.text import read_text

_IMAGES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg")


def read_map_file(path: Path) -> OccupancyMap:
    """As map_server does, it passes over keys that it does not know."""
    if path.suffix.lower() in _IMAGES:
        raise InputError(
            f"{path}: this is the image; name the map's YAML file, which has its scale"
        )
    text = read_text(path).expandtabs()  # The file has no nesting, so a tab is only a space.
    root = Field(parse_yaml(text, str(path)), str(path))
    if not root.is_mapping or not root.at("image"):
        raise root.error("this is not a map, since it names no `image`; map_saver_cli writes one")
    at = root.at
    resolution = read_resolution(at("resolution"))
    origin = read_origin(at("origin"))
    free = at("free_thresh").number(least=0, most=1)
    occupied = at("occupied_thresh").number(least=0, most=1)
    mode = at("mode").choice(MODES, "trinary")
    negate = at("negate")
    is_negated = negate.whole() != 0 if str(negate.value).strip().isdigit() else negate.flag(False)
    image = path.parent / at("image").as_path()
    with at("image").blamed():
        grey, is_opaque = read_image(image)
    cells = occupancy_of(grey, is_opaque, mode, is_negated, free, occupied)
    return OccupancyMap(cells[::-1], resolution, origin)


def read_resolution(field: Field) -> float:
    return field.number(least=1e-3, most=100)


def read_origin(field: Field) -> tuple[float, float, float]:
    x, y, yaw = field.vector(3, "of x, y and yaw").tolist()
    if max(abs(x), abs(y)) > 1e8:
        raise field.error("this is over 1e8 m from the origin; give it in metres")
    return x, y, yaw
