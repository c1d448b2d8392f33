"""Read the points of --face-points, and add the face's controls to those of the other files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..core import Guide, face_controls
from ..core.face.landmarks import OTHER_POINTS, POINTS
from ..core.formats.files import bad_line, decode, numbered_rows, parse_row, reading
from ..core.formats.meshes import Model


def read_face(path: Path, model: Model, keywords: dict[str, Any]) -> tuple[dict[str, Guide], dict[str, Any]]:
    """The guides by their places, and the mask and the density together with those of `keywords`."""
    points: dict[str, list[float]] = {}
    options: dict[str, Any] = {}
    with reading(path) as content:
        for number, words in numbered_rows(decode(content)):
            name, values = words[0].lower(), words[1:]
            if name in POINTS + OTHER_POINTS and name not in points and len(values) == 3:
                points[name] = parse_row(number, values, 3, float, "three coordinates")
            elif name == "rings" and len(values) == 1:
                (options[name],) = parse_row(number, values, 1, int, "a whole number")
            elif name in ("open_eyes", "open_mouth") and not values:
                options[name] = True
            else:
                raise bad_line(number, words, f"one of {', '.join(POINTS)}, once each, and then x y z")
        face = face_controls(model.vertices, model.polygons, points, **options)
    guides = {
        f"--face-points, {name.lower()}": one for name, one in zip(face.names, face.guides, strict=True)
    }
    return guides, {
        "mask": face.mask_over(keywords.get("mask")),
        "density": face.density_over(keywords.get("density")),
    }
