"""Reduce a dense sheet in one step, where collapses would take a dozen passes over it."""

import numpy as np

from ...support.arrays import Floats, Ints, dot
from ...support.progress import Monitor
from ...surface.coarse.coarsening import rough_cells
from ...surface.mesh import TriangleMesh, following, preceding
from .sheet import Sheet


def thinned(sheet: Sheet, spacings: Floats, monitor: Monitor) -> Sheet:
    """The dual of Voronoi cells of about these widths, with the same poles, corners and features.

    Each node is the seed of a cell. The sheet itself comes back if the dual would differ in any of them.
    """
    fine, nodes = sheet.mesh, np.flatnonzero(sheet.nodes | sheet.data.locked)
    cells = rough_cells(fine, spacings, sheet.features, nodes, monitor)
    if cells is None:
        return sheet
    faces = cells.meeting_faces()
    mesh = TriangleMesh.from_faces(fine.vertices[cells.seeds], cells.cell[fine.faces[faces]])
    # A coarse face takes the chart of the fine face in which its three cells meet.
    sources = (3 * faces[:, None] + np.arange(3)).ravel()
    few = TriangleMesh(fine.vertices, fine.faces[faces], mesh.twin)
    turns = sheet.heading[3 * faces] + np.angle(dot(np.conj(mesh.frames), few.frames))
    jump, label = _along_strips(sheet, cells.cell, sources)
    heading = mesh.halfedge_angles + np.repeat(turns, 3)
    result = Sheet(mesh, heading, jump, label, sheet.data[cells.seeds], None, sheet.options)
    is_same = np.array_equal(result.valences, sheet.valences[cells.seeds])
    return result if is_same and np.array_equal(result.nodes, sheet.nodes[cells.seeds]) else sheet


def _along_strips(sheet: Sheet, cell: Ints, edges: Ints) -> tuple[Ints, Ints]:
    """The jump and label of each coarse half-edge, from the strip of faces between its two cells.

    `edges` are the fine half-edges at which the strips begin.
    """
    mesh = sheet.mesh
    jump, label = np.zeros(len(edges), np.int8), np.full(len(edges), -1, np.int8)
    going, tails, heads = np.arange(len(edges)), cell[mesh.tail[edges]], cell[mesh.head[edges]]
    while len(going):
        on_line = sheet.features[edges]
        label[going[on_line]] = (sheet.label[edges[on_line]] - jump[going[on_line]]) % 4
        jump[going] = (jump[going] + sheet.jump[edges]) % 4
        twins = mesh.twin[edges]
        jump[going[twins < 0]] = 0
        apexes = cell[mesh.tail[preceding(twins)]]
        is_head = apexes == heads[going]
        onward = (twins >= 0) & (is_head | (apexes == tails[going]))
        going, edges = going[onward], np.where(is_head, following(twins), preceding(twins))[onward]
    return jump, label
