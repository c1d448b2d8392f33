"""One try at quads: a working mesh, an integer-grid map on it, the quads, and their checks."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Bools, Floats, Ints, connected_labels
from ..support.progress import Monitor
from .gridmap.dislocations import helpful_dislocations
from .gridmap.fitting import Fit
from .gridmap.quantizing import integer_map
from .gridmap.seamless import seamless_maps
from .mesh.checks import misshapen_parts, tangled_vertices
from .mesh.extraction import extract
from .mesh.layout import Layout
from .mesh.polishing import polish
from .mesh.projection import Ground
from .prepare.creases import has_creases, near, pruned, relieved
from .prepare.patches import room_for_pairs
from .prepare.poles import smoothed, with_fewer_poles, with_pairs, with_sound_poles
from .prepare.remeshing import loosened, remeshed
from .prepare.rims import with_plain_rims
from .prepare.sheet import Sheet

MAX_FOLDED = 0.0015
MAX_NODES = 4000
RELIEFS = 6
# The stretch that is borne without new poles, and the gain in quads that a pair of them must bring.
TOLERANCE, TROUBLED_TOLERANCE, PAINTED_TOLERANCE = 3.0, 2.2, 1.15
PRICE, PAINTED_PRICE = 8.0, 0.04
CRUSHED, SPECK = 0.08, 0.3


@dataclass(frozen=True, eq=False)
class Outcome:
    """`quads` is None unless they form a manifold of the right shape.

    `fault` says what is wrong, if anything, and `trouble` (n, 3) where. No retry can mend a final fault.
    Doubtful quads are the folded ones, and those that are nearest to the far side of a thin wall.
    """

    quads: Layout | None
    fault: str
    trouble: Floats
    folded_share: float = np.inf
    doubtful_share: float = np.inf
    is_final: bool = False


def attempt(ground: Ground, sized: Sheet, monitor: Monitor) -> Outcome:
    preparing = monitor.stage("Preparing the surface", 0, 0.2)
    sheet = remeshed(sized, preparing)
    if (simpler := pruned(sheet)) is not sheet:
        sheet = remeshed(simpler, preparing)
    sheet = with_fewer_poles(smoothed(with_plain_rims(sheet)), sheet.data["troubled"])
    if sheet.nodes.sum() > MAX_NODES:
        fault = f"one part has {sheet.nodes.sum():,} poles and corners, and the limit is {MAX_NODES:,}"
        return Outcome(None, fault, sheet.mesh.vertices[sheet.nodes], is_final=True)
    fit, relaxed = _relaxed_map(sheet, monitor.stage("Fitting the grid", 0.2, 0.45))
    space, sheet, mesh = fit.space, fit.space.sheet, fit.space.sheet.mesh
    if len(barred := _barred_corners(sheet)):
        fault = "a sharp corner needs a pole nearby, and the mask leaves no room for one"
        return Outcome(None, fault, mesh.vertices[barred], is_final=not has_creases(sheet))
    unknowns, closed = integer_map(fit, relaxed, monitor.stage("Placing the poles", 0.45, 0.8))
    determinants = fit.determinants(unknowns)
    suspects = np.r_[closed, mesh.faces[~(determinants > 0)].ravel()]
    if not np.abs(determinants) @ fit.areas < 20 * fit.areas.sum() + 100 * sheet.nodes.sum():
        return Outcome(None, "no grid fits between the features", mesh.vertices[np.r_[suspects, 0]])
    # A little noise keeps edges off the centres of cells.
    unknowns[: space.reals] += 1e-5 * np.random.default_rng(0).normal(size=space.reals)
    quads = extract(sheet, fit.positions(unknowns))
    if quads is None:
        return Outcome(None, "the surface is thinner than a quad", mesh.vertices)

    places = mesh.faces[quads.faces, quads.weights.argmax(1)]
    tangled = places[tangled_vertices(quads.grid)]
    misshapen = misshapen_parts(mesh, quads.grid, mesh.parts[places])
    if len(misshapen):
        unexplained = np.isin(mesh.parts, np.setdiff1d(misshapen, mesh.parts[np.r_[suspects, tangled]]))
        suspects = np.r_[
            suspects[np.isin(mesh.parts[suspects], misshapen)], tangled, np.flatnonzero(unexplained)
        ]
        return Outcome(None, "a hole, a handle or a thin part closes up", mesh.vertices[suspects])
    if len(tangled):
        return Outcome(None, "poles or features are too close together", mesh.vertices[tangled])

    layout = Layout(ground, sheet, quads)
    polish(layout, monitor.stage("Relaxing the quads", 0.8, 1))
    if len(masked := layout.masked_poles()):
        return Outcome(None, "the mask leaves no room for a pole", layout.points[masked])
    folded = layout.folded()
    doubtful = np.r_[folded, layout.sunken]
    shares = len(folded) / len(quads.grid.faces), len(doubtful) / len(quads.grid.faces)
    fault = "quads fold over" if shares[0] > MAX_FOLDED else ""
    return Outcome(
        layout, fault, layout.points[quads.grid.faces[folded if fault else doubtful].ravel()], *shares
    )


def _barred_corners(sheet: Sheet) -> Ints:
    """The corners that would hold no quad, in parts that are masked all over."""
    mesh = sheet.mesh
    open_parts = mesh.parts[~sheet.data["forbidden"] & (sheet.feature_degree == 0)]
    corners = np.unique(mesh.tail[sheet.quarters < 1])
    return corners[sheet.data["forbidden"][corners] & ~np.isin(mesh.parts[corners], open_parts)]


def _relaxed_map(sheet: Sheet, monitor: Monitor) -> tuple[Fit, Floats]:
    """The map before rounding. Where it is crushed, weak creases go, or the field gets pairs of poles."""
    paired = 0
    for number in range(RELIEFS + 1):
        fit = Fit(seamless_maps(loosened(with_sound_poles(sheet, monitor))))
        relaxed = fit.relaxed(3, monitor)
        sheet = fit.space.sheet
        crushed = _crushed(fit, relaxed)
        if number == RELIEFS:
            break
        freer = relieved(sheet, crushed, only_weak=True) if number < 2 else sheet
        if freer is sheet and (paired < 2 or not crushed.any()):
            dislocations = _dislocations(fit, relaxed, monitor)
            if dislocations:
                sheet, paired = with_pairs(sheet, dislocations), paired + 1
                continue
        if freer is sheet:
            freer, paired = relieved(sheet, crushed, only_weak=False), 0
        if freer is sheet:
            break
        sheet = with_fewer_poles(smoothed(pruned(freer)), near(sheet, sheet.mesh.faces[crushed, 0], 2.0))
    return fit, relaxed


def _dislocations(fit: Fit, relaxed: Floats, monitor: Monitor) -> list[tuple[int, complex]]:
    sheet = fit.space.sheet
    data = sheet.data[sheet.mesh.faces[:, 0]]
    tolerance, price = (
        np.where(data["troubled"], TROUBLED_TOLERANCE, TOLERANCE),
        PRICE * max(1, fit.areas.sum() / 4000),
    )
    if data["painted"].any():
        tolerance[:], price = PAINTED_TOLERANCE, PAINTED_PRICE * np.sqrt(fit.areas.sum())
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
