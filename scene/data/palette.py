"""Colours and pole shapes. The hues are Okabe and Ito's, which colour-blind eyes tell apart."""

from typing import TypeAlias

import numpy as np

from ...core.support.arrays import TAU, Floats

Color: TypeAlias = tuple[float, float, float]

DARK: Color = (0.05, 0.06, 0.09)
LIGHT: Color = (1.0, 1.0, 1.0)
POSITIVE: Color = (0.90, 0.62, 0.0)
NEGATIVE: Color = (0.34, 0.71, 0.91)
MASK: Color = (0.80, 0.36, 0.60)
GUIDE: Color = (0.0, 0.75, 0.55)
EXACT: Color = (0.0, 0.45, 0.95)
SEPARATRIX: Color = (0.94, 0.89, 0.26)
TROUBLE: Color = (0.90, 0.20, 0.05)
QUADS: Color = (0.80, 0.82, 0.86)
CHANGED: Color = (1.0, 0.93, 0.45)
LOCKED: Color = (0.20, 0.36, 0.62)
FINER: Color = (0.84, 0.37, 0.0)
COARSER: Color = (0.0, 0.45, 0.70)
# None is orange, as the edges of a selected object are.
WANDERING: tuple[Color, ...] = ((0.75, 0.15, 0.65), (0.0, 0.62, 0.45), (0.0, 0.45, 0.70))


def linear(color: Color) -> tuple[float, ...]:
    """A screen colour as an opaque material colour."""
    return tuple(linear_rows(np.array([color]))[0])


def pole_color(index: int) -> Color:
    return POSITIVE if index > 0 else NEGATIVE


def pole_outline(index: int, degree: int) -> Floats:
    """A unit polygon (n, 2). For crosses it has the pole's valence; otherwise it shows the sign alone."""
    corners = 4 - (index if degree == 4 else np.sign(index))
    return polygon(int(corners) if corners > 2 else 16) * (1.25 if corners == 3 else 1.0)


def polygon(corners: int) -> Floats:
    angles = TAU * np.arange(corners) / corners
    return np.column_stack([np.sin(angles), np.cos(angles)])


def ramp(shares: Floats) -> Floats:
    """Screen colours (n, 3) that brighten steadily from 0 to 1."""
    return _between(shares, [(0.16, 0.04, 0.33), (0.2, 0.38, 0.56), (0.17, 0.68, 0.5), (0.99, 0.91, 0.15)])


def diverging(values: Floats) -> Floats:
    """Screen colours for values from -1 to 1, in the hues of the poles."""
    return _between((values + 1) / 2, [(0.0, 0.45, 0.7), NEGATIVE, (0.95,) * 3, POSITIVE, (0.84, 0.37, 0.0)])


def linear_rows(colors: Floats) -> Floats:
    return np.column_stack([((colors + 0.055) / 1.055) ** 2.4, np.ones(len(colors))])


def _between(shares: Floats, stops: list[tuple[float, ...]]) -> Floats:
    places = np.linspace(0, 1, len(stops))
    return np.column_stack([np.interp(shares, places, channel) for channel in np.transpose(stops)])
