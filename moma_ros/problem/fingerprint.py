"""Digests that are the same on every robot, whatever its Python, NumPy or processor."""

import hashlib
import json
from typing import Any

import numpy as np

from moma_ros.problem.constraints import Region


def digest(*parts: Any) -> str:
    """Of arrays, and of anything that JSON holds. Unlike `repr`, JSON is a fixed format."""
    text = json.dumps(parts, default=lambda array: [array.shape, _hash(_bytes(array))])
    return _hash(text.encode())


def region_digest(region: Region) -> str:
    """Its planes were computed, and two maths libraries may differ in the last bit."""
    fractions, exponents = np.frexp(np.column_stack([region.normals, region.offsets]))
    planes = np.ldexp(np.round(fractions * 2**30), exponents - 30)
    return digest(region.lower, region.upper, sorted(map(_hash, map(_bytes, planes))), region.balls)


def _bytes(array: np.ndarray) -> bytes:
    return (array + 0.0).astype("<f8").tobytes()  # Adding zero turns -0 into 0.


def _hash(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=8).hexdigest()
