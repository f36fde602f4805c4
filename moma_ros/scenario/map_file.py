"""A map in the format of Nav2's map_server: a YAML file that names an image."""

import io
import warnings
from pathlib import Path

import numpy as np

from moma_ros import limits
from moma_ros.errors import InputError
from moma_ros.floor.occupancy import MODES, OccupancyMap, occupancy_of
from moma_ros.scenario.document import parse_yaml
from moma_ros.scenario.fields import Field
from moma_ros.scenario.text import read_text

_IMAGES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg")


def read_map_file(path: Path) -> OccupancyMap:
    """As map_server does, it passes over keys that it does not know."""
    if path.suffix.lower() in _IMAGES:
        raise InputError(
            f"{path}: this is the image; name the map's YAML file, which has its scale"
        )
    root = Field(parse_yaml(read_text(path), str(path)), str(path))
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
    with at("image").blamed():
        shades, is_opaque = _read_image(path.parent / at("image").as_path())
    cells = occupancy_of(shades, is_opaque, mode, is_negated, free, occupied)
    return OccupancyMap(cells[::-1], resolution, origin)


def read_resolution(field: Field) -> float:
    return field.number(least=1e-3, most=100)


def read_origin(field: Field) -> tuple[float, float, float]:
    x, y, yaw = field.vector(3, "of x, y and yaw").tolist()
    if max(abs(x), abs(y)) > 1e8:
        raise field.error("this is over 1e8 m from the origin; give it in metres")
    return x, y, yaw


def check_pixels(width: int, height: int) -> None:
    if width * height > limits.MAP_PIXELS:
        raise InputError(
            f"{width:,} by {height:,} pixels is over the limit of {limits.MAP_PIXELS:,}; crop the "
            "map, or save it at a coarser resolution"
        )


def _read_image(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Shades from 0 to 1, and where it is opaque."""
    from PIL import Image

    try:
        if path.stat().st_size > 4 * limits.MAP_PIXELS:
            raise InputError(f"{path}: it is too large for a map of {limits.MAP_PIXELS:,} pixels")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(io.BytesIO(path.read_bytes()))
        check_pixels(*image.size)
        if image.mode.startswith("I"):  # It has 16 bits.
            return np.asarray(image, np.float32) / 65535, np.ones(image.size[::-1], bool)
        has_alpha = "A" in image.mode or "transparency" in image.info
        pixels = np.asarray(
            image.convert("RGBA").convert("LA") if has_alpha else image.convert("L")
        )
    except FileNotFoundError as error:
        raise InputError(
            f"{path}: no such image; it is looked for beside the map's file"
        ) from error
    except Image.DecompressionBombError as error:
        raise InputError(f"{path}: it is over the limit of {limits.MAP_PIXELS:,} pixels") from error
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged, or is not PGM or PNG"
        raise InputError(f"{path}: cannot read this image ({cause})") from error
    grey = pixels[..., 0] if has_alpha else pixels
    is_opaque = pixels[..., 1] == 255 if has_alpha else np.ones(grey.shape, bool)
    return grey / np.float32(255), is_opaque
