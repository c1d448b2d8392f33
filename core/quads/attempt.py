"""One try at quads: a working mesh, an integer-grid map on it, the quads, and their checks."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..progress import Monitor
from .checks import misshapen_parts, tangled_vertices
from .extraction import extract
from .fitting import Fit
from .gaps import Gaps, gaps_of
from .poles import smoothed, with_sound_poles, with_square_holes
from .polishing import Ground, Polisher
from .remeshing import loosened, remeshed
from .rounding import Rounding
from .seamless import seamless_maps
from .sheet import Sheet
from .sizing import quad_count

MAX_FOLDED = 0.002
ROUNDINGS = 6
import os, time


def log(*a):
    if os.environ.get("QV"):
        print(f"   {time.process_time():.2f}", *a)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`quads` is None unless they form a manifold of the right shape.

    `fault` says what is wrong, if anything, and `trouble` (n, 3) where.
    """

    quads: Polisher | None
    fault: str
    trouble: Floats


def attempt(ground: Ground, sized: Sheet, aligned: np.ndarray, monitor: Monitor) -> Outcome:
    """`aligned` marks the source vertices at which the field follows a feature."""
    sheet = remeshed(sized, monitor.stage("Preparing the surface", 0, 0.2))
    log(
        "remeshed",
        len(sheet.data),
        "poles",
        len(ground.sheet.poles),
        len(sheet.poles),
        "nodes",
        ground.sheet.nodes.sum(),
        sheet.nodes.sum(),
    )
    sheet = smoothed(with_square_holes(sheet, aligned[sheet.data["origin"]]))
    space = seamless_maps(loosened(with_sound_poles(sheet)[0]))
    sheet, mesh = space.sheet, space.sheet.mesh
    log("space", space.reals, space.corners.shape[1] - space.reals, "poles", len(sheet.poles))

    fit = Fit(space)
    relaxed = fit.relaxed(4, monitor.stage("Fitting the grid", 0.2, 0.45))
    log(
        "relaxed",
        (fit.determinants(relaxed) <= 0).sum(),
        fit.quad_count(relaxed),
        quad_count(mesh, sheet.data["size"]),
    )
    gaps = gaps_of(space, relaxed)
    integers = _best_integers(fit, gaps, relaxed, monitor.stage("Placing the poles", 0.45, 0.6))
    unknowns = fit.settled(integers, 6, monitor.stage("Unfolding the grid", 0.6, 0.8))
    log("settled", (fit.determinants(unknowns) <= 0).sum())
    closed = gaps.places[gaps.matrix @ integers < gaps.least].ravel()
    suspects = np.r_[closed, mesh.faces[fit.determinants(unknowns) <= 0].ravel()]
    # A little noise keeps edges off the centres of cells.
    unknowns[: space.reals] += 1e-5 * np.random.default_rng(0).normal(size=space.reals)
    quads = extract(sheet, fit.positions(unknowns))
    if quads is None:
        return Outcome(None, "the surface is thinner than a quad", mesh.vertices)

    places = mesh.faces[quads.faces, quads.weights.argmax(1)]
    tangled = places[tangled_vertices(quads.grid)]
    misshapen = misshapen_parts(mesh, quads.grid, mesh.parts[places])
    log(
        "extracted",
        len(quads.grid.faces),
        "poles",
        len(quads.grid.poles),
        "tangled",
        len(tangled),
        "bad",
        misshapen,
    )
    if len(misshapen):
        unexplained = np.isin(mesh.parts, np.setdiff1d(misshapen, mesh.parts[np.r_[suspects, tangled]]))
        suspects = np.r_[
            suspects[np.isin(mesh.parts[suspects], misshapen)], tangled, np.flatnonzero(unexplained)
        ]
        return Outcome(None, "a hole, a handle or a thin part closes up", mesh.vertices[suspects])
    if len(tangled):
        return Outcome(None, "poles or features are too close together", mesh.vertices[tangled])

    polisher = Polisher(ground, sheet, quads)
    polisher.polish(monitor.stage("Relaxing the quads", 0.8, 1))
    if len(masked := polisher.masked_poles()):
        return Outcome(None, "the mask leaves no room for a pole", polisher.points[masked])
    folded = polisher.folded()
    log("polished", folded.sum())
    fault = "quads fold over" if folded.mean() > MAX_FOLDED else ""
    return Outcome(polisher, fault, polisher.points[quads.grid.faces[folded].ravel()])


def _best_integers(fit: Fit, gaps: Gaps, relaxed: Floats, monitor: Monitor) -> Ints:
    """Round at several scales, and keep the one that best meets the count, the field and the gaps."""
    sheet = fit.space.sheet
    wanted = quad_count(sheet.mesh, sheet.data["size"])
    scale = np.sqrt(wanted / max(fit.quad_count(relaxed), 0.05 * wanted))
    rounding = Rounding(fit, gaps, monitor)
    tries = []
    for number in range(ROUNDINGS):
        integers = rounding.integers(scale, monitor)
        ratio = max(fit.quad_count(rounding.unknowns(integers, scale)), 1) / wanted
        closed = (gaps.matrix @ integers < gaps.least).sum()
        log("  round", round(ratio * wanted), closed, rounding.cost(integers, scale) / wanted)
        cost = rounding.cost(integers, scale) / wanted + 0.02 * closed + 5 * np.log(ratio) ** 2
        tries.append((cost, number, integers, scale))
        scale *= np.clip(ratio, 0.7, 1.4) ** -0.4 * (1 + 0.012 * (-1) ** number)
    _, _, integers, fit.scale = min(tries)
    return integers
