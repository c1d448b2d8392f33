"""The surface that new quads are laid on, with the artist's controls, and the pieces that are cut from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..field.rules.guides import read_guides
from ..field.rules.strokes import Stroke, exact_strokes
from ..quads.aside.debris import Debris, without_debris
from ..quads.aside.symmetry import halved
from ..quads.mesh.cycles import cycle_along
from ..quads.mesh.ground import Ground
from ..quads.prepare.cutting import with_strokes
from ..quads.sheet.remeshing import without_double_edges
from ..quads.sheet.sheet import Options, Sheet
from ..solver.constraints import Constraints, painted_sizes, read_constraints, read_weights
from ..solver.settings import Settings
from ..solver.workspace import Workspace
from ..subdivision.creases import Lines
from ..support.arrays import Bools, Floats, Ints, across_rows, connected_labels, dot, norm, normalized
from ..support.progress import Monitor
from ..surface.detail.nearest import Target
from ..surface.detail.sizes import Detail
from ..surface.features import marked_edges, read_creases
from ..surface.planes import Plane
from ..surface.surface import Surface
from .draft import Draft

# A stretch of the source counts as covered from this share of its area.
COVERED = 0.25
# The faces that are searched as one.
BLOCK = 32
# An open edge stands for a rim of the source if its ends lie within this share of its face's width or of its
# own length from the rim, and if its middle lies within a share of its length or it runs the rim's way.
RIM_WIDTH, RIM_LENGTH, RIM_MIDDLE, RIM_COSINE = 0.3, 0.25, 0.4, 0.3
# Between the samples of the rims, as a share of the root of the area.
RIM_STEP = 0.003
# The samples of the source that are kept for each quad, and in quads how far apart a wall's two sides count.
SAMPLES_PER_QUAD, SIDE = 12, 0.2


@dataclass(frozen=True, eq=False)
class Stock:
    """The whole source as a sheet, with its pinholes capped and its specks set aside."""

    sheet: Sheet
    debris: Debris
    # Why there is no cure, for each situation in which none was found.
    hopeless: dict[bytes, str] = field(default_factory=dict)

    @classmethod
    def of(cls, surface: Surface, features: Bools, settings: Settings) -> Stock:
        mesh = surface.mesh
        marked = marked_edges(surface, read_creases(settings.creases, len(surface.vertices)))[0]
        sheet = Sheet.blank(mesh, features).with_data(marked=np.bincount(mesh.tail, marked) > 0)
        sizes = np.full(len(mesh.vertices), settings.target_faces**-0.5)
        sheet, debris = without_debris(sheet, surface, bool(settings.cleanup), sizes)
        return cls(without_double_edges(sheet), debris)

    @cached_property
    def parts(self) -> Ints:
        return np.flatnonzero(np.bincount(self.sheet.data.part))

    @cached_property
    def rims(self) -> Target | None:
        return rims_of(self.sheet)

    @cached_property
    def radii(self) -> Floats:
        """Of a ball round each face's centroid that holds the face."""
        return across_rows(np.maximum, self.sheet.mesh.lengths) / 1.5

    @cached_property
    def vertex_at(self) -> Ints:
        """The sheet's vertex for each vertex of the input that it has."""
        origins = self.sheet.data.origin
        vertices = np.zeros(origins.max() + 1, np.int64)
        vertices[origins[::-1]] = np.arange(len(origins))[::-1]
        return vertices

    def near(self, points: Floats, reaches: Floats, parts: Ints) -> Bools:
        """The faces of these parts that may come within reach of one of the points."""
        mesh, near = self.sheet.mesh, np.zeros(len(self.radii), bool)
        if len(points):
            tree, (blocks, middles, radii) = cKDTree(points), self._blocks
            distances, nearest = tree.query(middles, distance_upper_bound=radii.max() + reaches.max())
            spare = reaches.take(nearest, mode="clip") - distances
            # Only the blocks that lie partly within reach are looked into.
            near[blocks[spare > radii]] = True
            faces = blocks[np.abs(spare) <= radii].ravel()
            distances, nearest = tree.query(mesh.centroids.take(faces, 0))
            near[faces] = distances < self.radii[faces] + reaches[nearest]
            near[near] = np.isin(self.sheet.data.part[mesh.faces[near, 0]], parts)
        return near

    @cached_property
    def _blocks(self) -> tuple[Ints, Floats, Floats]:
        """The faces in blocks (n, BLOCK) of neighbours, and the middle and radius of a ball round each."""
        centroids = self.sheet.mesh.centroids
        order = cKDTree(centroids, BLOCK, balanced_tree=False, compact_nodes=False).indices
        blocks = np.pad(order, (0, -len(order) % BLOCK), "edge").reshape(-1, BLOCK)
        middles = centroids[blocks].mean(1)
        return blocks, middles, (norm(centroids[blocks] - middles[:, None]) + self.radii[blocks]).max(1)

    def with_bare_stretches(self, band: Bools, parts: Ints, feet: Ints, areas: Floats) -> Bools:
        """A band of faces, with the stretches of these parts beyond it that no kept face covers.

        `feet` is a vertex of the input under each kept face, and `areas` has the area of each.
        """
        mesh = self.sheet.mesh
        is_banded = np.zeros(len(mesh.vertices), bool)
        is_banded[mesh.faces[band]] = True
        edges = mesh.inner[~(is_banded[mesh.tail] | is_banded[mesh.head])[mesh.inner]]
        stretches = connected_labels(mesh.tail[edges], mesh.head[edges], len(is_banded))
        under = stretches[self.vertex_at.take(feet, mode="clip")]
        own = np.bincount(stretches, mesh.vertex_areas)
        is_bare = (np.bincount(under, areas, len(own)) < COVERED * own)[stretches]
        chosen = is_banded | (is_bare & np.isin(self.sheet.data.part, parts))
        return across_rows(np.logical_or, chosen[mesh.faces])


@dataclass(frozen=True, eq=False)
class Source:
    """`settings.target_faces` is about the count of the whole mesh. Arrays follow `surface.mesh`.

    `read_detail` gives the sizes of adaptivity and density together. Only a fill needs them.
    """

    surface: Surface
    settings: Settings
    constraints: Constraints
    stock: Stock
    strokes: list[Stroke]
    planes: tuple[Plane, ...]
    read_detail: Callable[[], Detail]
    # A factor on how far from a rim of the source an open edge may lie, and still stand for it.
    rim_reach: float = 1.0

    @classmethod
    def of(cls, workspace: Workspace, settings: Settings, monitor: Monitor) -> Source:
        surface, features = workspace.surface, workspace.features(settings, monitor)
        # Guides and sizes are worked out region by region, which is far less work.
        local = replace(settings, guides=(), density=None, adaptivity=0.0)
        constraints = read_constraints(workspace, features, local, monitor)
        key = "stock", settings.target_faces
        stock = features.derived.get(key, lambda: Stock.of(surface, constraints.features, settings))
        guides, planes, strokes = read_guides(settings.guides), constraints.mirrors, []
        if any(guide.exact for guide in guides):
            strokes = exact_strokes(surface, workspace.finder.target, guides, planes, settings.target_faces)
        painted = np.ones(len(surface.mesh.vertices))
        if settings.density is not None:
            painted = painted_sizes(surface, settings.density)
            for reflection in features.reflections:
                painted = 1 / reflection.spread(1 / painted)

        def read_detail() -> Detail:
            if (detail := features.detail(settings, replace(monitor, progress=None))) is None:
                return Detail(painted, np.zeros((len(painted), 3), np.float32))
            return Detail(painted * detail.sizes, detail.stretches)

        return cls(surface, settings, constraints, stock, strokes, planes, read_detail)

    @property
    def unit(self) -> float:
        """The side of an average quad."""
        return self.settings.target_faces**-0.5

    @cached_property
    def detail(self) -> Detail:
        return self.read_detail()

    @cached_property
    def soft_mask(self) -> Floats | None:
        if self.settings.mask is None or self.settings.mask_mode == "hard":
            return None
        return read_weights(self.surface, self.settings.mask, "mask")

    @cached_property
    def lines(self) -> Lines:
        """The creases and rims."""
        mesh = self.surface.mesh
        return Lines.of(mesh, self.constraints.features | (mesh.twin < 0))

    @cached_property
    def pins(self) -> Ints:
        return np.flatnonzero(self.constraints.pinned)

    @cached_property
    def is_own_pin(self) -> Bools:
        """For each of `pins`, whether the artist set it. The others are nearest to the images of those."""
        return np.isin(
            self.pins, self.surface.mesh_vertex[np.array(list(self.settings.pins or ()), np.int64)]
        )

    def nearest_vertices(self, points: Floats, under: Ints) -> Ints:
        """The nearest corner of the triangle under each point."""
        corners = self.surface.mesh.faces[under]
        nearest = norm(self.surface.mesh.vertices[corners] - points[:, None]).argmin(1)
        return corners[np.arange(len(points)), nearest]

    def natural_size_under(self, draft: Draft) -> Floats:
        """What adaptivity and density ask for under each face, up to a factor."""
        return self.detail.sizes[self.nearest_vertices(draft.mesh.middles, draft.under_faces)]

    def bare_parts(self, draft: Draft) -> Ints:
        """The parts that are large enough for a grid, and have no face."""
        return np.setdiff1d(self.stock.parts, draft.face_parts)

    def open_sides(self, draft: Draft) -> Bools:
        """The open sides of the draft that do not run along a rim of the source."""
        mesh, rims = draft.mesh, self.stock.rims
        is_open = (mesh.partner < 0) & np.isin(draft.parts, self.stock.parts)[mesh.tail]
        if rims is None or not is_open.any():
            return is_open
        sides = np.flatnonzero(is_open)
        tails, heads, lengths = (
            mesh.points[mesh.tail[sides]],
            mesh.points[mesh.head[sides]],
            mesh.lengths[sides],
        )
        places, ways = np.r_[tails, heads, (tails + heads) / 2], np.tile(normalized(heads - tails), (3, 1))
        found, under = rims.nearest(
            places, ways, np.tile(draft.parts[mesh.tail[sides]], 3), np.tile(lengths / 8, 3)
        )
        gaps, agreement = norm(found - places).reshape(3, -1), dot(rims.facing[under], ways).reshape(3, -1)
        widths = np.maximum(
            mesh.areas[mesh.face[sides]] / (lengths + 1e-12), mesh.vertex_sizes[mesh.tail[sides]]
        )
        is_near = gaps[:2].max(0) < self.rim_reach * np.maximum(RIM_WIDTH * widths, RIM_LENGTH * lengths)
        is_open[sides] = ~(is_near & ((gaps[2] < RIM_MIDDLE * lengths) | (agreement.mean(0) > RIM_COSINE)))
        return is_open

    def sides_to_fill(self, draft: Draft) -> Bools:
        """The open sides, but for those round the hole that a guide asks for."""
        mesh, is_open = draft.mesh, self.open_sides(draft)
        for stroke in self.strokes:
            is_hole = stroke.hole and stroke.is_closed and is_open.any()
            if is_hole and (cycle := cycle_along(mesh, stroke, self.unit)) is not None:
                is_open &= ~(np.isin(mesh.tail, cycle) & np.isin(mesh.head, cycle))
        return is_open

    def parts_at(self, images: Floats, parts: Ints) -> Ints:
        """The part under the mirror images of points that lay on these `parts`."""
        mesh = self.surface.mesh
        if not mesh.parts.any():
            return parts
        own, first = np.unique(parts, return_index=True)
        under = [mesh.parts[norm(mesh.vertices - image).argmin()] for image in images[first]]
        return np.array(under, np.int64)[np.searchsorted(own, parts)]

    def patch(self, faces: Bools, planes: tuple[Plane, ...], monitor: Monitor) -> Sheet:
        """These faces of the stock with the controls and exact guides on them, on one side of each plane."""
        whole = self.stock.sheet
        patch = whole.part(faces, is_cropping=True)
        origins, constraints = patch.data.origin, self.constraints
        is_pinned = constraints.pinned[origins]
        is_pinned[is_pinned] = (
            patch.mesh.vertices[is_pinned] == self.surface.mesh.vertices[origins[is_pinned]]
        ).all(1)
        patch = patch.with_data(
            size=self.unit,
            mask=constraints.forbidden[origins],
            pinned=is_pinned,
            locked=is_pinned & (constraints.rules.indices[origins] != 0),
        )
        patch = replace(patch, options=Options(adaptive=self.settings.adaptivity > 0, blank=True))
        reach = self.unit + float(self.stock.radii[faces].max())
        if strokes := [own for own in self.strokes if len(own.near(patch.mesh.centroids, reach)[0])]:
            patch = with_strokes(patch, strokes, self.unit, monitor)
        for plane in planes:
            patch = halved(patch, plane)
        return patch


def covering(ground: Ground, middles: Floats, normals: Floats, is_inside: Bools) -> tuple[Ground, Floats]:
    """The ground with only the samples whose nearest face is inside, of those given, and those samples."""
    target, side = ground.faces, SIDE * ground.unit
    wanted = SAMPLES_PER_QUAD * ground.sheet.mesh.areas.sum() / ground.unit**2
    samples = np.arange(0, len(target.owners), max(int(len(target.owners) / (wanted + 100)), 1))
    places = np.c_[target.samples[samples, :3], side * target.facing[target.owners[samples]]]
    nearest = cKDTree(np.c_[middles, side * normals], balanced_tree=False).query(places)[1]
    samples = samples[is_inside[nearest]] if is_inside[nearest].any() else samples[:1]
    return replace(ground, covered=samples), target.samples[samples, :3]


def rims_of(sheet: Sheet) -> Target | None:
    """The edges of the input's own boundary, and of mirror planes. Each faces the way that it runs."""
    mesh = sheet.mesh
    ends = np.c_[mesh.tail[mesh.boundary], mesh.head[mesh.boundary]]
    ends = ends[~sheet.data.cropped[ends].all(1)]
    segments = mesh.vertices[ends[:, [0, 1, 1]]]
    ways = normalized(segments[:, 1] - segments[:, 0])
    return Target(segments, ways, sheet.data.part[ends[:, 0]], RIM_STEP) if len(ends) else None
