"""The documented import path of `core.curves.integral`."""

from ..curves.integral import DEFAULT_SPACING, LEAST_SPACING, integral_curves

__all__ = ["DEFAULT_SPACING", "LEAST_SPACING", "integral_curves"]
