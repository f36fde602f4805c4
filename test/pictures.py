"""Checks on the files that `moma plot` writes."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from PIL import Image


def assert_drawn(outcome, title):
    """Returns the names of the pictures, none of which is blank."""
    assert (outcome.status, outcome.err) == (0, "")
    files = [Path(line) for line in outcome.out.splitlines()]
    for file in files:
        if file.suffix == ".svg":
            assert f"{title}: " in "".join(ElementTree.parse(file).getroot().itertext())
            continue
        with Image.open(file) as image:
            first = np.asarray(image.convert("L"))
            assert first.std() > 5
            if file.suffix == ".gif":
                image.seek(image.n_frames - 1)
                assert (np.asarray(image.convert("L")) != first).any()
    return {file.stem for file in files}
