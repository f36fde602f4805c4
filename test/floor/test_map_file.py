"""Maps in the format of Nav2's map_server. The cells expected are those of Jazzy's map_io.cpp."""

import io
import math
import runpy
import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from small_team import refusal, team

from moma_ros import load, simulate
from moma_ros.results.reader import open_result
from moma_ros.scenario.map_file import read_map_file
from moma_ros.scenario.map_image import read_image
from moma_ros.scenario.shipped import config_folder
from moma_ros.viz import maps

KEYS = {
    "image": "floor.img",
    "resolution": 0.5,
    "origin": [1.0, 2.0, 0.0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}
GREYS = np.array([[0, 205, 254], [254, 254, 0]])
CELLS = [[0, 0, 100], [100, -1, 0]]  # The image's last row is the map's first.
GREY, COLOUR, PALETTE, GREY_ALPHA, COLOUR_ALPHA = 0, 2, 3, 4, 6  # PNG's colour types.


def pgm(values, maxval=255):
    values = np.array(values, "u1" if maxval < 256 else ">u2", ndmin=2)
    return b"P5\n%d %d\n%d\n" % (*values.shape[::-1], maxval) + values.tobytes()


def png(values, kind=GREY, depth=8, size=None, **chunks):
    """Pillow cannot write all of these."""
    values = np.array(values, ">u2" if depth == 16 else "u1")
    header = struct.pack(">IIBBxxx", *(size or values.shape[1::-1]), depth, kind)
    rows = zlib.compress(b"".join(b"\0" + row.tobytes() for row in values))
    data = b"\x89PNG\r\n\x1a\n"
    for name, body in {"IHDR": header, **chunks, "IDAT": rows, "IEND": b""}.items():
        chunk = name.encode() + body
        data += struct.pack(">I", len(body)) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return data


def bmp(values):
    file = io.BytesIO()
    Image.fromarray(np.uint8(values)).save(file, "BMP")
    return file.getvalue()


def text_of(**keys):
    return "".join(f"{k}: {value}\n" for k, value in (KEYS | keys).items() if value is not None)


@pytest.fixture
def write(tmp_path):
    def files(data=None, **keys):
        (tmp_path / "floor.img").write_bytes(pgm(GREYS) if data is None else data)
        (tmp_path / "floor.yaml").write_text(text_of(**keys))
        return tmp_path / "floor.yaml"

    return files


def on(path, clearance=0.1):
    return team(map={"file": path, "clearance": clearance})


IMAGES = {
    "P5": pgm(GREYS),
    "P5 with comments": b"P5 # a\n# 7 7\n3\t2\r\n#b\n255\n" + bytes(GREYS.ravel().tolist()),
    "P5 of 16 bits": pgm(257 * GREYS, 65535),
    "P5 up to 15": pgm([[0, 12, 15], [15, 15, 0]], 15),
    "P5 up to 1000": pgm([[0, 800, 1000], [999, 1000, 1]], 1000),
    "P2": b"P2\r\n# GIMP\r\n3 2\r\n255\r\n0 205\r\n254 # 9\r\n254  254\t0",
    "P2 up to 4095": b"P2 3 2 4095 0 3280 4095 4095 4095 0\n",
    "grey": png(GREYS),
    "grey of 16 bits": png(257 * GREYS, depth=16),
    "colour": png(np.dstack([GREYS] * 3), COLOUR),
    "colour of 16 bits": png(np.dstack([257 * GREYS] * 3), COLOUR, 16),
    "palette": png([[2, 0, 1], [1, 1, 2]], PALETTE, PLTE=bytes([205] * 3 + [254] * 3 + [0] * 3)),
    "BMP": bmp(GREYS),
}


@pytest.mark.parametrize("name", IMAGES)
def test_every_kind_of_image_gives_the_same_cells(write, name):
    assert read_map_file(write(IMAGES[name])).cells.tolist() == CELLS


def test_pixels_that_look_like_spaces_or_a_comment_are_pixels(write):
    cells = read_map_file(write(pgm([10, 35, 32, 10]), mode="raw")).cells
    assert cells.tolist() == [[10, 35, 32, 10]]


def test_colour_becomes_luma_and_not_the_mean_as_on_humble(write):
    image = png([[(255, 0, 0), (0, 0, 255), (0, 100, 0)]], COLOUR)
    assert read_map_file(write(image, mode="raw")).cells.tolist() == [[76, 29, 58]]


TRANSPARENT = {  # Black, and then white that is not quite opaque.
    "grey": png([[(0, 255), (255, 254)]], GREY_ALPHA),
    "colour": png([[(0, 0, 0, 255), (255, 255, 255, 0)]], COLOUR_ALPHA),
    "palette": png([[0, 1]], PALETTE, PLTE=bytes([0] * 3 + [255] * 3), tRNS=b"\xff\x80"),
    "one level": png([[0, 255]], tRNS=b"\0\xff"),
    "one level of 4 bits": png([[0x0F]], depth=4, size=(2, 1), tRNS=b"\0\x0f"),
    "one level of 16 bits": png([[0, 65535]], depth=16, tRNS=b"\xff\xff"),
}


@pytest.mark.parametrize("name", TRANSPARENT)
def test_what_is_not_opaque_is_unknown_except_in_raw_mode(write, name):
    for mode, cells in (("trinary", [100, -1]), ("scale", [100, -1]), ("raw", [0, -1])):
        assert read_map_file(write(TRANSPARENT[name], mode=mode)).cells.tolist() == [cells]


@pytest.mark.parametrize(
    ("keys", "greys", "cells"),
    [
        ({}, [89, 90, 205, 206], [100, -1, -1, 0]),
        ({"free_thresh": 0.25}, [205], [0]),
        ({"negate": 1}, [0, 128, 255], [0, -1, 100]),
        ({"free_thresh": 0, "occupied_thresh": 1}, [0, 1, 254, 255], [100, -1, -1, 0]),
        (
            {"negate": "true", "free_thresh": 0.2, "occupied_thresh": 0.6},
            [51, 52, 152, 153],
            [0, -1, -1, 100],
        ),
        ({"mode": "Scale", "free_thresh": 0.25}, [255, 140, 100, 0], [0, 50, 89, 100]),
        ({"mode": "raw", "negate": 1}, [0, 40, 100, 101, 255], [0, 40, 100, -1, -1]),
    ],
)
def test_modes_and_thresholds(write, keys, greys, cells):
    assert read_map_file(write(pgm(greys), **keys)).cells.tolist() == [cells]


def test_a_yaw_turns_the_map_about_its_lower_left_corner(write):
    occupancy = read_map_file(write(origin=[1, 2, math.pi / 2]))
    bottom_row = 0.75 + 1j * np.array([2.25, 2.75, 3.25])
    assert occupancy.blocks(bottom_row).tolist() == [False, False, True]
    assert occupancy.blocks(bottom_row - 0.5).tolist() == [True, True, False]
    assert occupancy.blocks(bottom_row + 0.5).all()


def test_the_image_may_have_an_absolute_path(write, tmp_path):
    path = write(image=tmp_path / "floor.img")
    (tmp_path / "other").mkdir()
    assert read_map_file(path.rename(tmp_path / "other/floor.yaml")).cells.tolist() == CELLS


SAVED = {
    "Windows": "\ufeff" + text_of(image=r".\floor.img").replace("\n", "\r\n"),
    "tabs": text_of().replace(": ", ":\t").replace("\n", "\t\n"),
    "indented with a tab": "\t" + text_of().replace("\n", "\n\t"),
    "typed": text_of(origin="[1, 2, 0]", negate="false", image='"floor.img"'),
    "ROS 1": text_of(resolution="0.500000", origin="[1.000000, 2.000000, -0.000000]") + "\n",
    "a list in lines, and more keys": text_of(origin="\n- 1\n- 2\n- 0", negate=None, floor=3),
}


@pytest.mark.parametrize("name", SAVED)
def test_the_yaml_as_people_save_it(write, name):
    path = write()
    path.write_bytes(SAVED[name].encode())
    occupancy = read_map_file(path)
    assert occupancy.cells.tolist() == CELLS
    assert (occupancy.resolution, occupancy.origin) == (0.5, (1, 2, 0))


BAD = {
    "no such image": (None, {"image": "gone.pgm"}),
    "this is not a file": (None, {"image": "."}),
    "names no `image`": (None, {"image": None}),
    "resolution: 0 is out of range": (None, {"resolution": 0}),
    "origin: 2 values; give 3": (None, {"origin": [0, 0]}),
    "occupied_thresh: 65 is out of range": (None, {"occupied_thresh": 65}),
    "free_thresh: missing": (None, {"free_thresh": None}),
    "did you mean 'trinary'": (None, {"mode": "ternary"}),
    "this is not an image": (b"", {}),
    "ends after 5 of its 6 pixels": (pgm(GREYS)[:-1], {}),
    "ends after 0 of its 6 pixels": (b"P2 3 2 255\n", {}),
    "its header lacks": (b"P5\n3 2", {}),
    "a maxval of 0": (b"P5 1 1 0 \0", {}),
    "over its maxval of 15": (pgm([16], 15), {}),
    "not a whole number": (b"P2 2 1 255 0 -1", {}),
    "the image is damaged": (png(GREYS)[:45], {}),
    "9,000 by 9,000 pixels is over the limit": (b"P5 9000 9000 255 ", {}),
    "7,000 by 6,000 pixels is over the limit": (png(GREYS, size=(7000, 6000)), {}),
    "over the limit of 40,000,000 pixels": (png(GREYS, size=(10**5, 10**5)), {}),
    "it has no free cell": (pgm([0, 205]), {}),
    "crop the map, or raise `clearance`": (None, {"resolution": 100}),
}


@pytest.mark.parametrize("words", BAD)
def test_a_bad_map_is_refused_with_the_cause(write, words):
    data, keys = BAD[words]
    assert words in refusal(on, write(data, **keys))


def test_the_image_is_not_taken_for_the_map(tmp_path):
    assert "name the map's YAML file" in refusal(on, tmp_path / "floor.pgm")


def test_the_fingerprint_covers_the_map_but_not_how_it_is_stored(write):
    usual = on(write()).fingerprint
    assert on(write(png(255 - GREYS), negate=1)).fingerprint == usual
    others = [
        team(),
        on(write(), clearance=0.2),
        on(write(pgm(GREYS[::-1]))),
        on(write(resolution=0.4)),
        on(write(origin=[1, 2, 0.1])),
    ]
    assert len({usual, *(other.fingerprint for other in others)}) == 1 + len(others)


def test_a_result_opens_and_is_drawn_without_the_maps_files(tmp_path):
    shutil.copytree(config_folder() / "maps", tmp_path / "maps")
    scenario = load(shutil.copy(config_folder() / "office.yaml", tmp_path), iterations=3)
    simulate(scenario, out=tmp_path / "run")
    shutil.rmtree(tmp_path / "maps")
    saved = open_result(tmp_path / "run")
    assert saved.scenario.fingerprint == scenario.fingerprint
    assert maps.paths(saved).axes[0].images[0].get_array().shape[:2] == (180, 280)


def test_damaged_cells_are_refused(write):
    block = on(write()).document["map"]
    assert "they are damaged" in refusal(team, map={**block, "cells": block["cells"][4:]})


def test_check_describes_the_map(write, moma, tmp_path):
    path = tmp_path / "team.yaml"
    path.write_text(team().to_yaml())
    assert moma("check", path, "--json").json["map"] is None
    path.write_text(on(write()).to_yaml())
    assert moma("check", path, "--json").json["map"] == {
        "size": [1.5, 1.0],
        "pixels": [3, 2],
        "resolution": 0.5,
        "origin": [1, 2, 0],
        "free": 3 / 6,
        "occupied": 2 / 6,
        "unknown": 1 / 6,
        "clearances": {"scout": 0.1, "hauler": 0.1, "relay": 0.1},
    }
    text = moma("check", path).out
    for words in ("1.5 m by 1 m, in cells of 0.5 m", "50.0% free", "0.1 m from a robot's centre"):
        assert words in text


@pytest.mark.parametrize("name", ["office", "warehouse"])
def test_a_shipped_map_is_what_its_script_draws(name):
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts/draw_maps.py"))
    shipped = read_image(config_folder() / f"maps/{name}.png")
    assert np.array_equal(shipped.grey, script["MAPS"][name])
