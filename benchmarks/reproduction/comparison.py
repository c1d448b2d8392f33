"""Ours against two earlier methods, on small variations of one face."""

from dataclasses import replace

import baselines
import igl
import numpy as np
import zoo
from common import table, triangles_of
from fieldlift.core import solve
from fieldlift.core.solver.result import Field
from fieldlift.core.support.arrays import Floats, Ints

from . import drawing, shapes
from .findings import Finding, Folder, credit, published, singularities


def _methods(mesh: shapes.Mesh) -> dict[str, Field]:
    """The baselines' fields take the place of ours in a copy of the result, for drawing."""
    ours = published(mesh, fiber_samples=32, max_iterations=400)
    triangles = ours.triangles.mesh
    return {
        "Ours, as published": ours,
        "Ours, refined": solve(*mesh),
        "MBO, 0.1": replace(ours, triangles=baselines.mbo(triangles, time=0.1)),
        "MBO, 0.01": replace(ours, triangles=baselines.mbo(triangles, time=0.01)),
        "Knöppel 2013": replace(ours, triangles=baselines.knoppel(triangles)),
    }


def _arms(field: Field, places: Floats, faces: Ints, probes: Floats) -> Floats:
    """An arm at each probe. `places` puts the field's vertices on the surface that the probes lie on."""
    per_face = field.triangles.directions[field.surface.stand_in]
    return per_face[igl.point_mesh_squared_distance(probes, places, faces)[1]]


def comparison(folder: Folder) -> Finding:
    """Against Knöppel 2013 and MBO"""
    name = "head0" if "head0" in folder else "face"
    vertices, faces = (folder[name][0], triangles_of(*folder[name])) if name == "head0" else shapes.face()
    probes, areas = vertices[faces].mean(axis=1), igl.doublearea(vertices, faces)
    variations = shapes.variations(vertices, faces)
    figure, panels = drawing.panels(len(variations), 5, 2.1)
    eye = drawing.EYES.get(name, drawing.FRONT)
    counts: dict[str, list[int]] = {}
    arms: dict[str, list[Floats]] = {}
    for row, (label, (mesh, places)) in zip(panels, variations.items(), strict=True):
        for axes, (method, field) in zip(row, _methods(mesh).items(), strict=True):
            counts.setdefault(method, []).append(singularities(field.triangles))
            arms.setdefault(method, []).append(_arms(field, places, mesh[1], probes))
            drawing.draw_field(axes, field, f"{method}\n{label}: {counts[method][-1]}", eye)
    drift = {
        method: np.mean(
            [np.average(zoo.degrees_between(vertices, faces, first, other), weights=areas) for other in rest]
        )
        for method, (first, *rest) in arms.items()
    }
    ours, _, *others = counts
    checks = {
        "As published, it has fewer singularities than each other method on every variation.": all(
            np.less(counts[ours], counts[other]).all() for other in others
        ),
        "As published, its count of singularities varies no more than theirs.": all(
            np.ptp(counts[ours]) <= np.ptp(counts[other]) for other in others
        ),
        "As published, its directions change least.": all(drift[ours] < drift[other] for other in others),
    }
    rows = [[method, *counts[method], drift[method]] for method in counts]
    return Finding(
        figure, table(["Singularities", *variations, "Mean change (°)"], rows), checks, credit(name)
    )
