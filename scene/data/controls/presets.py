"""The presets as values of an object's settings, and the values that follow the count."""

import math
from typing import Any

from ....core.solver.settings import AUTO, DEFAULT_RESOLUTION, PRESETS, Settings, values_for

# Files keep these numbers.
PRESET_ITEMS = (
    (
        "automatic",
        "Automatic",
        "Small quads on detail, with creases and symmetry found for you",
        "SHADERFX",
        4,
    ),
    ("retopology", "Retopology", "Even quads that follow the form", "MESH_MONKEY", 0),
    ("hard_surface", "Hard Surface", "Follow sharp edges and flat panels", "MESH_CUBE", 1),
    ("fewest_poles", "Fewest Poles", "As few poles as the shape allows", "MESH_UVSPHERE", 2),
    ("custom", "Custom", "Your own settings", "PREFERENCES", 3),
)
# Each has a switch "auto_" + its name. While that is on, the setting shows what the count calls for.
FOLLOWERS = ("singularity_cost", "fiber_radius", "resolution")
_KEYWORDS = sorted({keyword for preset in PRESETS.values() for keyword in preset} - set(FOLLOWERS))
# A preset sets these, and other values do not make it Custom. Older files hold Automatic with another N.
_FREE = ("adaptivity", "fiber_samples")


def preset_values(name: str) -> dict[str, Any]:
    """A preset as values of our properties, in the order in which to set them."""
    preset = Settings(**PRESETS[name])
    switches = {f"auto_{key}": PRESETS[name].get(key) == AUTO for key in FOLLOWERS}
    own = [key for key in FOLLOWERS if PRESETS[name].get(key, AUTO) != AUTO]
    values = {keyword: getattr(preset, keyword) for keyword in (*_KEYWORDS, "fiber_samples", *own)} | switches
    angle = values.pop("crease_angle", None)
    values["use_crease_angle"] = angle is not None
    return values if angle is None else values | {"crease_angle": math.radians(angle)}


def get_preset(settings: Any) -> int:
    for name, *_, number in PRESET_ITEMS[:-1]:
        values = [(key, value) for key, value in preset_values(name).items() if key not in _FREE]
        if all(math.isclose(getattr(settings, key), value, rel_tol=1e-5) for key, value in values):
            return number
    return PRESET_ITEMS[-1][-1]


def set_preset(settings: Any, number: int) -> None:
    name = next(item[0] for item in PRESET_ITEMS if item[-1] == number)
    if name in PRESETS:
        if settings.auto_resolution:
            settings.resolution = DEFAULT_RESOLUTION
        for key, value in preset_values(name).items():
            setattr(settings, key, value)


def follow_count(settings: Any) -> None:
    for key in FOLLOWERS:
        value = values_for(settings.target_faces)[key]
        if getattr(settings, f"auto_{key}") and not math.isclose(getattr(settings, key), value, rel_tol=1e-5):
            # Setting a value makes it the artist's own, so its switch goes on again.
            setattr(settings, key, value)
            setattr(settings, f"auto_{key}", True)
