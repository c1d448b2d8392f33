"""Exactness and running time over many meshes, each cut in half."""

import time

import numpy as np
from common import hardware, table
from fieldlift.core.relaxation import diagnostics
from matplotlib.figure import Figure
from scipy import stats

from . import shapes
from .findings import Finding, Folder, published, singularities

PAPERS_SHARE = 70 / 111
ITERATIONS = 300


def collection(folder: Folder) -> Finding:
    """Many meshes, cut in half"""
    figure = Figure((10, 6.6), layout="constrained")
    (curves, spread), (bending, timing) = figure.subplots(2, 2)
    rows, biased, converged = [], [], 0
    for name, whole in (folder or shapes.generated_collection()).items():
        half, start = shapes.halved(*whole), time.perf_counter()
        field = published(half, fiber_radius=0.2, max_iterations=ITERATIONS)
        seconds, relaxation = time.perf_counter() - start, field.relaxation
        mesh, exactness = relaxation.problem.mesh, diagnostics.exactness(relaxation)
        curves.plot(exactness.offsets, exactness.concentration, lw=0.9)
        spread.ecdf(exactness.distances, weights=mesh.vertex_areas, lw=0.9)
        biased.append((exactness.concentration > exactness.offsets / np.pi - 1e-3).all())
        converged += relaxation.converged
        curvature = np.abs(mesh.angle_defects / mesh.vertex_areas)[~mesh.on_boundary].mean().round(1)
        effort = [relaxation.iterations, f"{relaxation.history[-1, 1:].max():.0e}", seconds]
        measures = [exactness.share, exactness.mean_distance, curvature, singularities(field.triangles)]
        rows.append([name, len(mesh.vertices), *measures, *effort])
        print(*rows[-1], flush=True)
    _, sizes, shares, distances, curvatures, *_, seconds = map(np.array, zip(*rows, strict=True))
    exponent, offset = np.polyfit(np.log(sizes), np.log(seconds), 1)
    curves.plot([0, np.pi], [0, 1], "k:", label="No preference")
    curves.plot(np.pi / 2, diagnostics.CONCENTRATED, "k+", ms=12, label="The paper's threshold")
    curves.set(xlabel="Angle from the field", ylabel="Share of the mass")
    spread.set(xlabel="W₂ of a fiber", ylabel="Share of the area")
    bending.semilogx(np.maximum(curvatures, 0.1), distances, "ko")
    bending.set(xlabel="Mean |Gaussian curvature| at vertices (flat at 0.1)", ylabel="Mean W₂")
    timing.loglog(sizes, seconds, "ko")
    timing.loglog(
        np.sort(sizes), np.exp(offset) * np.sort(sizes) ** exponent, label=f"Exponent {exponent:.2f}"
    )
    timing.set(xlabel="Vertices", ylabel="Seconds")
    curves.legend()
    timing.legend()

    count, link = int((shares >= diagnostics.CONCENTRATED).sum()), stats.spearmanr(curvatures, distances)
    chance = stats.binom.cdf(count, len(rows), PAPERS_SHARE)
    checks = {
        f"The mass leans towards the extracted field on every mesh: it does on {sum(biased)}.": all(biased),
        f"At least the paper's 63% are concentrated, within chance: {count} of {len(rows)} are "
        f"({count / len(rows):.0%}).": chance > 0.05,
        f"More curved meshes are more diffuse: the rank correlation is {link.statistic:.2f} "
        f"(p = {link.pvalue:.2g}; we ask for 0.05).": link.statistic > 0 and link.pvalue < 0.05,
        f"Time is nearly linear in size, with an exponent under 1.3: it is {exponent:.2f}.": exponent < 1.3,
    }
    header = ["Mesh", "Vertices", "Mass within π/2", "Mean W₂", "Mean curvature", "Singularities"]
    text = table([*header, "Iterations", "Largest residual", "Time (s)"], rows)
    close = int((np.abs(shares - diagnostics.CONCENTRATED) < 0.025).sum())
    caption = (
        f"Of the {len(rows)} meshes, {close} lie within 2.5 points of the 65% threshold, where a count is "
        f"fragile. {converged} reached the paper's tolerance; the rest stopped at the limit."
    )
    return Finding(figure, f"{text}\n\nMeasured on {hardware()}.", checks, caption)
