"""Digests that are the same on every robot, whatever its Python, NumPy or processor."""

import hashlib
import json
from typing import Any

import numpy as np


def digest(*parts: Any) -> str:
    """Of arrays, and of anything that JSON holds. Unlike `repr`, JSON is a fixed format."""
    text = json.dumps(parts, default=lambda array: [array.shape, array_digest(array)])
    return _hash(text.encode())


def array_digest(array: np.ndarray) -> str:
    return _hash((array + 0.0).astype("<f8").tobytes())  # Adding zero turns -0 into 0.


def _hash(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=8).hexdigest()
