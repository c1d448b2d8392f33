"""Hard and soft masks, as published and refined."""

import igl
import numpy as np
import zoo
from common import table, triangles_of
from fieldlift.core import solve
from fieldlift.core.support.arrays import Floats, norm

from . import drawing, shapes
from .findings import Finding, Folder, credit, published, singularities

SAMPLES = 32


def _mask_over(mesh: shapes.Mesh, poles: Floats) -> Floats:
    """Weights that pass 0.5 on a ball round a quarter of the area, where it covers the most poles."""
    vertices, areas = mesh[0], igl.massmatrix(*mesh).diagonal()
    distances = norm(vertices - poles[:, None])
    order = np.argsort(distances, axis=1)
    edge = (np.cumsum(areas[order], axis=1) > areas.sum() / 4).argmax(axis=1)
    radii = np.sort(distances, axis=1)[np.arange(len(poles)), edge]
    best = (norm(poles[:, None] - poles) < radii[:, None]).sum(axis=1).argmax()
    return np.clip(0.5 + 2 * (1 - distances[best] / radii[best]), 0, 1)


def masks(folder: Folder) -> Finding:
    """Hard and soft masks"""
    meshes = {
        name: (folder[name][0], triangles_of(*folder[name])) for name in ("hand0", "head0") if name in folder
    }
    if len(meshes) < 2:
        meshes = {"face": shapes.face(), "dome": zoo.cap(16)}
    figure, panels = drawing.panels(2, 5, 2.3)
    rows = []
    for axes, (name, mesh) in zip(panels, meshes.items(), strict=True):
        fields = {"No mask": published(mesh, fiber_samples=SAMPLES)}
        weights = _mask_over(mesh, mesh[0][fields["No mask"].singular_vertices])
        inside = weights >= 0.5
        for mode in ("hard", "soft"):
            mask = {"mask": weights, "mask_mode": mode, "fiber_samples": SAMPLES}
            fields[f"{mode.capitalize()}, as published"] = published(mesh, **mask)
            fields[f"{mode.capitalize()}, refined"] = solve(*mesh, **mask)
        for one, (label, field) in zip(axes, fields.items(), strict=True):
            shown = weights if "Soft" in label else inside * float("Hard" in label)
            drawing.draw_field(one, field, label, drawing.EYES.get(name, drawing.FRONT), shown)
            within = int(np.abs(field.singular_indices[inside[field.singular_vertices]]).sum())
            rows.append([name, label, singularities(field.triangles), within, None])
            if "refined" not in label:
                working, masked = field.relaxation.problem.mesh, field.working_vertex[inside]
                covered = np.isin(working.tail[working.inner], masked) & np.isin(
                    working.head[working.inner], masked
                )
                rows[-1][-1] = np.abs(field.relaxation.gamma[covered]).sum()

    def column(label: str, position: int) -> np.ndarray:
        return np.array([row[position] for row in rows if row[1] == label])

    left, soft = column("Hard, as published", 3), column("Soft, as published", 3)
    checks = {
        "A hard mask keeps Γ out of the region.": column("Hard, as published", 4).max() < 1e-6,
        f"As published, a hard mask keeps singularities out too: {left.sum()} stay inside.": not left.any(),
        "As published, a soft mask leaves fewer inside than no mask.": (soft < column("No mask", 3)).all(),
        "Refined, a hard mask keeps them all out. This is our addition.": not column(
            "Hard, refined", 3
        ).any(),
    }
    header = ["Mesh", "Mask", "Singularities", "In the region", "Mass of Γ in the region"]
    return Finding(figure, table(header, rows), checks, credit(*meshes))
