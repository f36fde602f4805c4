"""The colours of plots and markers."""

import numpy as np

INK = "#1f2933"
FAINT = "#7b8794"
PALE = "#cbd2d9"
BLUE = "#2f6fde"
ORANGE = "#e8590c"
GOLD = "#ffc933"
BOUNDARY = "#c96f6f"
WALL = "#66778f"  # On a dark ground or a light one.
NIGHT_TEXT = "#e8eef6"  # These are for the dark ground of the animation.
NIGHT_DIM = "#8fa1b8"
NIGHT_GRID = "#202e41"
_PALETTE = (BLUE, ORANGE, "#12a37f", "#c2389b", "#7950f2", "#d9a400", "#1ab0d0", "#8c5a3c")
FEW = len(_PALETTE)  # Agents, up to which each has a colour of its own and a place in a legend.

Colour = tuple[float, float, float, float]


def rgba(code: str, alpha: float = 1.0) -> Colour:
    red, green, blue = (level / 255 for level in bytes.fromhex(code[1:]))
    return red, green, blue, alpha


def colours(count: int) -> np.ndarray:
    """One for each agent."""
    if count <= FEW:
        return np.array([rgba(code) for code in _PALETTE[:count]])
    import matplotlib  # Slow, and a small team's monitor can do without it.

    return matplotlib.colormaps["turbo"](np.linspace(0.1, 0.92, count))
