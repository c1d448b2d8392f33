"""What λ, r and the shape of the surface do to a solution."""

import numpy as np
import zoo
from common import table
from fieldlift.core.relaxation import diagnostics
from fieldlift.core.support.arrays import norm, sum_by

from . import drawing, shapes
from .findings import Finding, Folder, degrees_apart, holding, published, rises, singularities


def cost(_: Folder) -> Finding:
    """The λ sweep"""
    figure, panels = drawing.panels(2, 4)
    rows = []
    for axes, value in zip(panels.T, (0.005, 0.02, 0.02 * np.pi, 0.1), strict=True):
        field = published(shapes.lobed({2: 0.1j, 3: 0.4}), singularity_cost=value)
        drawing.draw_field(axes[0], field, f"λ = {value:.2g}")
        drawing.draw_measure(axes[1], field.relaxation, "Γ")
        measure = np.abs(field.relaxation.gamma).sum()
        rows.append(
            [value, measure, field.relaxation.objective - value * measure, singularities(field.triangles)]
        )
    _, measures, masses, counts = zip(*rows, strict=True)
    checks = {
        "As λ rises, the mass of Γ falls and that of the current rises.": rises(measures[::-1])
        and rises(masses),
        "As λ rises, the extracted field has fewer singularities.": rises(counts[::-1]),
    }
    return Finding(figure, table(["λ", "Mass of Γ", "Mass of the current", "Singularities"], rows), checks)


def radius(_: Folder) -> Finding:
    """The r sweep: total variation against Dirichlet energy"""
    figure, panels = drawing.panels(2, 3, 2.7)
    rows = []
    for axes, value in zip(panels.T, (0.1, 0.3, 1.0), strict=True):
        field = published(shapes.lobed({2: 0.15, 3: 0.2j, 5: 0.05}), degree=2, fiber_radius=value)
        drawing.draw_field(axes[0], field, f"r = {value:g}")
        mesh = field.triangles.mesh
        turning = np.abs(field.triangles.turns) * mesh.lengths.ravel()[mesh.inner]
        rates = sum_by(mesh.tail[mesh.inner], turning, len(mesh.vertices)) / 2
        rates += sum_by(mesh.head[mesh.inner], turning, len(mesh.vertices)) / 2
        drawing.draw_values(axes[1], mesh, rates / mesh.vertex_areas, 20, "Rate of turning")
        share = holding(0.8, turning, mesh.areas[mesh.left] + mesh.areas[mesh.right])
        rows.append([value, share, singularities(field.triangles)])
    checks = {
        "As r rises, the field's turning gathers in less of the area.": rises([row[1] for row in rows[::-1]])
    }
    return Finding(figure, table(["r", "Area with 80% of the turning", "Singularities"], rows), checks)


def core(_: Folder) -> Finding:
    """The r sweep: the core of a singularity"""
    figure, panels = drawing.panels(2, 3)
    rows = []
    for axes, value in zip(panels.T, (0.1, 1.0, 10.0), strict=True):
        relaxation = published(zoo.disk(14), degree=1, singularity_cost=1, fiber_radius=value).relaxation
        drawing.draw_current(axes[0], relaxation, f"r = {value:g}")
        drawing.draw_measure(axes[1], relaxation, "Γ")
        area = holding(0.5, np.abs(diagnostics.measure(relaxation)), relaxation.problem.mesh.vertex_areas)
        distance = diagnostics.exactness(relaxation).mean_distance
        rows.append([value, np.sqrt(area / np.pi), distance, relaxation.iterations])
    shrinking = rows[0][1] / rows[-1][1]
    checks = {
        "As r rises, the current is more concentrated.": rises([row[2] for row in rows[::-1]]),
        f"The core's radius goes as 1 / r, within a factor of 3: 100 times r makes it "
        f"{shrinking:.1f} times smaller.": (100 / 3 < shrinking < 300),
    }
    return Finding(figure, table(["r", "Radius that holds half of Γ", "Mean W₂", "Iterations"], rows), checks)


def curved(_: Folder) -> Finding:
    """Curved patches"""
    figure, panels = drawing.panels(2, 5, 2.1)
    heights, rows = (0.0, 0.15, 0.3, 0.45, 0.6), []
    for row, name, width in zip(panels, ("Disk", "Ellipse"), (1.0, 1.4), strict=True):
        fields = []
        for axes, height in zip(row, heights, strict=True):
            patch = shapes.raised(
                lambda x, y, top=height: top * np.exp(-3 * (x - 0.3) ** 2 - 6 * y**2), width
            )
            fields.append(published(patch, fiber_samples=32))
            drawing.draw_field(axes, fields[-1], f"{name}, height {height:g}", drawing.view(0, 25))
        pairs = zip(fields, fields[1:], strict=False)
        rows.append([name, *(degrees_apart(before.triangles, after.triangles) for before, after in pairs)])
    largest = max(rows[1][1:])
    checks = {f"No step turns the ellipse's field by 5° on average: the most is {largest:.1f}°.": largest < 5}
    header = [
        "Mean change (°)",
        *(f"{low:g} to {high:g}" for low, high in zip(heights, heights[1:], strict=False)),
    ]
    return Finding(figure, table(header, rows), checks)


def closing(_: Folder) -> Finding:
    """A boundary that closes"""
    figure, panels = drawing.panels(2, 4)
    eye, rows = drawing.view(0, 55), []
    for axes, opening in zip(panels.T, (120, 90, 55, 20), strict=True):
        field = published(shapes.opened_sphere(np.radians(opening)), degree=2)
        mesh, exactness = field.relaxation.problem.mesh, diagnostics.exactness(field.relaxation)
        title = f"Opening {opening}°: W₂"
        drawing.draw_values(axes[0], mesh, exactness.distances, diagnostics.UNIFORM_DISTANCE, title, eye)
        drawing.draw_field(axes[1], field, eye=eye)
        far = mesh.vertices[:, 2] > np.median(mesh.vertices[:, 2])
        near_and_far = exactness.distances[~far].mean(), exactness.distances[far].mean()
        rows.append([f"{opening}°", exactness.share, *near_and_far, singularities(field.triangles)])
    checks = {
        "The current is more diffuse in the half far from the boundary.": all(
            row[3] > row[2] for row in rows
        ),
        "The extracted line field keeps the two singularities that it must have, and no more.": all(
            row[4] == 2 for row in rows
        ),
    }
    header = ["Opening", "Mass within π/2", "Mean W₂, near half", "Far half", "Singularities"]
    return Finding(figure, table(header, rows), checks)


def superposition(_: Folder) -> Finding:
    """A superposition"""
    field = published(shapes.lobed({2: 0.5}), degree=1, singularity_cost=1, fiber_radius=1)
    figure, panels = drawing.panels(1, 4, 2.6)
    drawing.draw_current(panels[0], field.relaxation, "Current")
    drawing.draw_sheets(panels[1], field.relaxation, "Its ridges")
    drawing.draw_measure(panels[2], field.relaxation, "Γ")
    drawing.draw_field(panels[3], field, "Extracted field")
    mesh, measure = field.relaxation.problem.mesh, diagnostics.measure(field.relaxation)
    lobes = [measure[side * mesh.vertices[:, 0] > 0].sum() for side in (-1, 1)]
    poles = field.triangles.mesh.vertices[field.triangles.indices != 0]
    gap = norm(poles - mesh.vertices[measure.argmax()]).min()
    checks = {
        "Γ splits into parts that are not whole numbers.": all(0.1 < lobe < 0.9 for lobe in lobes),
        "The extracted field still has a single singularity.": singularities(field.triangles) == 1,
    }
    header = ["Γ in the left lobe", "In the right lobe", "Singularities", "Their distance from Γ's peak"]
    return Finding(figure, table(header, [[*lobes, singularities(field.triangles), gap]]), checks)
