"""A map's image, as the 8-bit grey that Nav2's map_server gets from GraphicsMagick."""

import io
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moma_ros import limits
from moma_ros.errors import InputError

_MOST_BYTES = 6 * limits.MAP_PIXELS  # A plain PGM takes up to six for a pixel.
_FORMATS = ("PNG", "PPM", "BMP", "JPEG", "GIF", "TIFF")
_WHITE = 65535
_LUMA = (306, 601, 117)  # Rec. 601's weights of red, green and blue, in 1024ths.
_COMMENT = rb"#[^\r\n]*[\r\n]"
_PGM_NUMBER = rb"(?:\s|" + _COMMENT + rb")+(\d{1,10})"
_PGM_HEADER = re.compile(rb"P([25])" + 3 * _PGM_NUMBER + rb"(?:\s|" + _COMMENT + rb")")
_LONGEST_HEADER = 2**16
_PNG_DEPTH = 24  # The byte that holds the bits of a sample.


class MapImage(NamedTuple):
    """Row 0 is at the top."""

    grey: np.ndarray  # From 0 for black to 255 for white.
    is_opaque: np.ndarray


def read_image(path: Path) -> MapImage:
    try:
        data = _read_bytes(path)
        return _read_pgm(data) if data[:2] in (b"P2", b"P5") else _read_with_pillow(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def check_pixels(width: int, height: int) -> None:
    if width * height > limits.MAP_PIXELS:
        raise _too_large(f"{width:,} by {height:,} pixels")


def _too_large(what: str) -> InputError:
    return InputError(
        f"{what} is over the limit of {limits.MAP_PIXELS:,} pixels; crop the map, or save it at a "
        "coarser resolution"
    )


def _damaged(cause: str) -> InputError:
    return InputError(f"the image is damaged ({cause}); copy or save it again")


def _read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is not a file; name the map's PGM or PNG image")
        if path.stat().st_size > _MOST_BYTES:
            raise _too_large("a file of this size")
        return path.read_bytes()
    except FileNotFoundError as error:
        hint = "copy it there, or give its path from the map's YAML file"
        raise InputError(f"no such image; {hint}") from error
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); check the path") from error


def _read_pgm(data: bytes) -> MapImage:
    """Pillow 9.0 reads neither plain PGM nor a maxval but 255 and 65535."""
    header = _PGM_HEADER.match(data[:_LONGEST_HEADER])
    if not header:
        raise _damaged("its header lacks the width, the height or the maxval")
    kind, width, height, maxval = map(int, header.groups())
    if not (width and height and 0 < maxval <= _WHITE):
        raise _damaged(f"its header gives {width} by {height} pixels and a maxval of {maxval}")
    check_pixels(width, height)
    count = width * height
    raster = data[header.end() :]
    values = _plain_values(raster) if kind == 2 else _binary_values(raster, maxval)
    if len(values) < count:
        raise _damaged(f"it ends after {len(values):,} of its {count:,} pixels")
    values = values[:count].reshape(height, width)
    if values.max() > maxval:
        raise _damaged(f"a pixel is over its maxval of {maxval}")
    levels = np.arange(maxval + 1) * _WHITE // maxval
    return MapImage(_to_8_bits(levels)[values], np.ones(values.shape, bool))


def _plain_values(raster: bytes) -> np.ndarray:
    text = re.sub(_COMMENT, b" ", raster + b"\n").strip()
    if text.translate(None, b"0123456789 \t\r\n"):
        raise _damaged("a pixel is not a whole number")
    return np.fromstring(text, np.int64, sep=" ")


def _binary_values(raster: bytes, maxval: int) -> np.ndarray:
    kind = np.dtype("u1" if maxval < 256 else ">u2")
    return np.frombuffer(raster, kind, len(raster) // kind.itemsize)


def _read_with_pillow(data: bytes) -> MapImage:
    from PIL import Image  # Most teams have no map.

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            Image.init()
            image = Image.open(io.BytesIO(data), formats=_FORMATS)
            check_pixels(*image.size)
            if image.mode.startswith("I"):  # It has 16 bits, which `convert` would clip.
                levels = np.asarray(image)
                is_opaque = levels != image.info.get("transparency", -1)
                return MapImage(_to_8_bits(levels), is_opaque)
            if image.format == "PNG" and image.mode in ("1", "L") and "transparency" in image.info:
                # Pillow scales pixels of fewer bits to 8, but not the level that is transparent.
                white = 2 ** data[_PNG_DEPTH] - 1
                level = (image.info["transparency"] & white) * 255 // white
                grey = np.asarray(image.convert("L"))
                return MapImage(grey, grey != level)
            pixels = np.asarray(image.convert("RGBA"))
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise _too_large("its size") from error
    except Image.UnidentifiedImageError as error:
        raise InputError("this is not an image, or it is damaged; save it as PGM or PNG") from error
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise _damaged(str(error)) from error
    return MapImage(_luma(pixels), pixels[..., 3] == 255)


def _luma(pixels: np.ndarray) -> np.ndarray:
    """Pillow's own grey rounds to the nearest level, and map_server's rounds down."""
    total = np.zeros(pixels.shape[:2], np.uint32)
    for channel, weight in enumerate(_LUMA):
        total += np.multiply(pixels[..., channel], weight, dtype=np.uint32)
    return (total // sum(_LUMA)).astype(np.uint8)


def _to_8_bits(levels: np.ndarray) -> np.ndarray:
    return (levels // (_WHITE // 255)).astype(np.uint8)
