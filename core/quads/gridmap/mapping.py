"""Lay an integer-grid map on a sheet, after Bommes, Zimmer and Kobbelt, "Mixed-Integer Quadrangulation"."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Bools, Floats, connected_labels
from ...support.progress import Monitor
from ...surface.mesh import following
from ..prepare.creases import without_crushing_creases, without_minor_creases
from ..prepare.patches import room_for_pairs
from ..prepare.poles import smoothed, with_fewer_poles, with_pairs, with_sound_poles
from ..sheet.remeshing import most_faces, with_tied_edges_split
from ..sheet.sheet import Sheet
from .dislocations import helpful_dislocations
from .fitting import Fit
from .integers.quantizing import integer_map
from .lines import GridCallback, grid_lines
from .seamless import seamless_maps

# The most poles and corners in a sheet that gets a map, and the most times that its field is changed.
MAX_NODES, RELIEFS = 6000, 6
# Nodes times changes: each change takes longer on a sheet with more nodes.
RELIEF_BUDGET = 1500
# The multiplications that one assembly of the energy may take: a second or two.
MAX_PRODUCTS = 4e8
# The stretch that is borne without new poles, and the gain in quads that a pair of them must bring.
TOLERANCE, SOLVED_TOLERANCE, PAINTED_TOLERANCE = 3.0, 1.4, 1.15
PRICE, SOLVED_PRICE, PAINTED_PRICE = 8.0, 0.08, 0.04
# A face is crushed below this stretch, and crushed faces matter from this many quads together.
CRUSHED, SPECK = 0.08, 0.3
# A map is given up if it has more cells than this for each quad that is wanted, and for each node.
CELLS_PER_QUAD, CELLS_PER_NODE = 5, 30
# The working faces that a node may bring, beyond those that the area needs.
FACES_PER_NODE = 100
# In cells. It keeps the edges of the sheet off the grid's points.
NOISE = 1e-3


def mapped(sheet: Sheet, monitor: Monitor, show: GridCallback | None = None) -> Sheet | None:
    """The sheet with `uv`: its nodes lie on grid points, and its features on grid lines. The map may fold.

    None if there is no map whose size is in proportion to the quads that are wanted. `show` is given the
    grid of the first map, which is not rounded.
    """
    nodes = sheet.nodes.sum()
    if nodes > MAX_NODES or len(sheet.mesh.faces) > most_faces(sheet) + FACES_PER_NODE * (nodes + 10):
        return None
    with np.errstate(all="ignore"):
        try:
            fit, relaxed = _relaxed_map(sheet, monitor.stage("Fitting the grid", 0, 0.45), show)
            unknowns = integer_map(fit, relaxed, monitor.stage("Placing the poles", 0.45, 1))
        except (ArithmeticError, np.linalg.LinAlgError):
            return None
        sheet, free = fit.space.sheet, fit.border.free
        unknowns[free] += NOISE * np.random.default_rng(0).normal(size=len(free))
        uv = fit.positions(unknowns)
        spans = np.abs(uv[following(np.arange(len(uv)))] - uv).sum() - 3 * len(uv)
        cells = max(np.abs(fit.determinants(unknowns)) @ fit.areas, spans / 12)
    is_bounded = cells < CELLS_PER_QUAD * fit.areas.sum() + CELLS_PER_NODE * sheet.nodes.sum()
    return replace(sheet, uv=uv) if is_bounded and np.abs(uv).max() < 1e7 else None


def _relaxed_map(sheet: Sheet, monitor: Monitor, show: GridCallback | None) -> tuple[Fit, Floats]:
    """The map before rounding. Where it is crushed, weak creases go, or the field gets pairs of poles."""
    paired, reliefs = 0, min(RELIEFS, RELIEF_BUDGET // max(int(sheet.nodes.sum()), 1))
    for number in range(reliefs + 1):
        fit = Fit(seamless_maps(with_tied_edges_split(with_sound_poles(sheet, monitor))))
        monitor.check()
        if (np.diff(fit.space.corners.indptr).astype(float) ** 2).sum() > MAX_PRODUCTS:
            raise ArithmeticError("The poles and creases tie too much of the map together.")
        relaxed = fit.relaxed(1, monitor)
        if show and number == 0:
            show(grid_lines(fit.space.sheet.mesh, fit.positions(relaxed)))
        relaxed = fit.relaxed(1, monitor)
        sheet = fit.space.sheet
        crushed = _crushed(fit, relaxed)
        if number == reliefs:
            break
        freer = without_crushing_creases(sheet, crushed, only_weak=True) if number < 2 else sheet
        if freer is sheet and (paired < 2 or not crushed.any()):
            dislocations = _dislocations(fit, relaxed, monitor)
            if dislocations:
                sheet, paired = with_pairs(sheet, dislocations), paired + 1
                continue
        if freer is sheet:
            freer, paired = without_crushing_creases(sheet, crushed, only_weak=False), 0
        if freer is sheet:
            break
        sheet = with_fewer_poles(
            smoothed(without_minor_creases(freer)), sheet.near(sheet.mesh.faces[crushed, 0], 2.0), monitor
        )
    return fit, relaxed


def _dislocations(fit: Fit, relaxed: Floats, monitor: Monitor) -> list[tuple[int, complex]]:
    sheet = fit.space.sheet
    tolerance, price = (
        np.full(len(fit.areas), TOLERANCE),
        PRICE * max(1, fit.areas.sum() / 4000),
    )
    if sheet.options.painted:
        # A field that was solved for the density has most of the poles that it needs.
        tolerance[:] = SOLVED_TOLERANCE if sheet.options.adaptive else PAINTED_TOLERANCE
        # The sheet may be one piece of a symmetric model, whose whole area is one.
        count = fit.areas.sum() / sheet.mesh.areas.sum()
        price = (SOLVED_PRICE if sheet.options.adaptive else PAINTED_PRICE) * np.sqrt(count)
    return helpful_dislocations(fit, relaxed, room_for_pairs(sheet), tolerance, price, monitor)


def _crushed(fit: Fit, unknowns: Floats) -> Bools:
    """The faces that the map all but flattens, but for specks."""
    mesh = fit.space.sheet.mesh
    crushed = (fit.jacobian @ unknowns).reshape(4, -1)[:2].min(0) < CRUSHED
    corners = mesh.faces[crushed]
    clusters = connected_labels(corners[:, :2].ravel(), corners[:, 1:].ravel(), len(mesh.vertices))[
        corners[:, 0]
    ]
    crushed[crushed] = np.bincount(clusters, fit.areas[crushed])[clusters] > SPECK
    return crushed
