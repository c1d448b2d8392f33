"""The optimiser: its answer, its convergence, and what its solutions look like."""

import conic
import numpy as np
import zoo
from common import table
from fieldlift.core.field.triangle_field import TriangleField
from fieldlift.core.relaxation import diagnostics, views
from fieldlift.core.relaxation.admm import Relaxation
from fieldlift.core.support.arrays import norm
from matplotlib.figure import Figure

from . import drawing, shapes
from .findings import Finding, Folder, degrees_apart, published, singularities

EGG = {2: 0.15, 3: 0.08j}


def _extracted(relaxation: Relaxation) -> TriangleField:
    problem = relaxation.problem
    return TriangleField(problem.mesh, problem.degree, np.angle(problem.to_faces(relaxation.coefficients[0])))


def validation(_: Folder) -> Finding:
    """ADMM against an interior-point solver"""
    ours = published(shapes.lobed(EGG, 6), degree=2, fiber_samples=16).relaxation
    theirs = conic.solve_conic(ours.problem, np.full(len(ours.gamma), 0.1))
    figure, panels = drawing.panels(2, 3)
    rows = []
    for axes, name, relaxation in zip(panels, ("Clarabel", "ADMM"), (theirs, ours), strict=True):
        drawing.draw_current(axes[0], relaxation, f"{name}: current")
        drawing.draw_fibers(axes[1], relaxation, "Fibers")
        drawing.draw_measure(axes[2], relaxation, "Γ")
        rows.append([name, f"{relaxation.objective:.5f}", f"{relaxation.gamma.sum():.4f}"])
    gap, apart = (
        abs(ours.objective / theirs.objective - 1),
        degrees_apart(_extracted(ours), _extracted(theirs)),
    )
    checks = {
        f"The objectives are within 0.1%: they differ by {gap:.4%}.": gap < 1e-3,
        f"The fields are within 1° on average: they differ by {apart:.3f}°.": apart < 1,
    }
    return Finding(figure, table(["Solver", "Objective", "ΣΓ"], rows), checks)


def convergence(_: Folder) -> Finding:
    """Convergence"""
    disk, counts = zoo.disk(14), (1, 11, 21, 41, 71, 500)
    fields = [published(disk, degree=1, tolerance=0, max_iterations=count) for count in counts]
    history, steps = fields[-1].relaxation.history, np.arange(1, counts[-1] + 1)
    figure = Figure((10, 5.2), layout="constrained")
    top, bottom = figure.subfigures(2, height_ratios=[3, 2])
    residuals, objective = top.subplots(1, 2)
    names = ["Current, primal", "Current, dual", "Γ, primal", "Γ, dual"]
    residuals.loglog(steps, history[:, 1:], label=names)
    residuals.loglog(steps, 10 / steps, "k--", label="10 / iteration")
    residuals.set(xlabel="Iteration", ylabel="Residual")
    residuals.legend(fontsize=8)
    objective.semilogx(steps, history[:, 0])
    objective.set(xlabel="Iteration", ylabel="Objective")
    for axes, count, field in zip(bottom.subplots(1, len(counts)), counts, fields, strict=True):
        drawing.draw_current(axes, field.relaxation, f"Iteration {count}")
    slopes = np.polyfit(np.log(steps[9:]), np.log(history[9:, 1:]), 1)[0]
    apart = degrees_apart(fields[-2].triangles, fields[-1].triangles)
    checks = {
        f"Every residual falls faster than 1 / iteration: the least steep has slope {slopes.max():.2f}.": (
            slopes.max() < -1
        ),
        f"The field is within 1° of the last by iteration {counts[-2]}: it is {apart:.3f}° away.": apart < 1,
    }
    rows = [
        [name, slope, f"{last:.1e}"] for name, slope, last in zip(names, slopes, history[-1, 1:], strict=True)
    ]
    return Finding(figure, table(["Residual", "Slope from iteration 10", "Last value"], rows), checks)


def fourier(_: Folder) -> Finding:
    """Fourier components"""
    field = published(shapes.lobed(EGG))
    mesh, sizes = field.relaxation.problem.mesh, diagnostics.fourier_components(field.relaxation)
    poles = field.triangles.mesh.vertices[field.triangles.indices != 0]
    near = norm(mesh.vertices[:, None] - poles).min(axis=1) < 0.04
    figure, panels = drawing.panels(2, 4)
    drawing.draw_field(panels[0, 0], field, "The cross field")
    drawing.draw_fibers(panels[1, 0], field.relaxation, "Its fibers")
    rows, waves = [], views.plane_coefficients(field.relaxation).real
    for k in (1, 2, 3):
        drawing.draw_values(panels[0, k], mesh, sizes[k - 1], 1, f"Size, k = {k}")
        drawing.draw_values(panels[1, k], mesh, waves[k - 1] + 1, 2, f"Real part, k = {k}")
        rows.append([k, sizes[k - 1, near].mean(), sizes[k - 1, ~near & ~mesh.on_boundary].mean()])
    checks = {
        f"Near singularities, component {k} is under half its size elsewhere.": inside < outside / 2
        for k, inside, outside in rows
    }
    return Finding(figure, table(["k", "Mean size within 0.04 of a singularity", "Elsewhere"], rows), checks)


def degrees(_: Folder) -> Finding:
    """Degrees 1 to 4"""
    figure, panels = drawing.panels(2, 4)
    rows = []
    for degree, axes in enumerate(panels.T, 1):
        field = published(shapes.lobed(EGG, 14), degree=degree)
        drawing.draw_field(axes[0], field, f"Degree {degree}")
        drawing.draw_current(axes[1], field.relaxation)
        total, share = int(field.singular_indices.sum()), diagnostics.exactness(field.relaxation).share
        rows.append([degree, singularities(field.triangles), total, field.relaxation.gamma.sum(), share])
    right = all(row[2] == row[0] and abs(row[3] - row[0]) < 0.01 for row in rows)
    header = ["Degree", "Singularities", "Sum of indices", "ΣΓ", "Mass within π/2"]
    return Finding(figure, table(header, rows), {"Γ and the indices both add up to the degree.": right})
