"""All that a solve needs and that depends on neither the mask nor λ: repair, coarsening and factors."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..field.domain import Domain
from ..field.rules.guides import FaceFinder, read_guides
from ..field.rules.strokes import crosses_askew
from ..field.search.concentration import smoothest_field
from ..relaxation.problem import Problem
from ..support import cache
from ..support.arrays import Complexes, Floats, Ints
from ..support.errors import Notice
from ..support.limits import DEFAULT_RESOLUTION, check_size
from ..support.progress import Monitor
from ..surface.artefacts import without_stray_marks
from ..surface.coarse.coarsening import Coarsening, coarsen, coarsen_roughly
from ..surface.coarse.curvature import principal_directions
from ..surface.coarse.holonomy import with_fine_curvature
from ..surface.detail.bevels import bevel_ridges
from ..surface.detail.creases import found_creases
from ..surface.detail.metric import SizedMesh
from ..surface.detail.sizes import Detail, detail_of, vertices_for
from ..surface.features import large_boundaries, marked_edges, orient, read_creases, sharp_edges
from ..surface.planes import Plane, Reflection, find_plane
from ..surface.repair.polygons import Faces, read_input
from ..surface.surface import Surface
from ..surface.symmetry.finding import Finder
from ..surface.symmetry.group import Symmetry
from ..surface.symmetry.upright import Upright
from ..surface.two_sided import repair_one_side
from .settings import Settings

# A mesh of which less than this share has a mirror image is not treated as symmetric.
SYMMETRIC_SHARE = 0.5
# The working mesh is made from the copy on which detail is read, if that has this many times its vertices.
COPY_MARGIN = 3


class Workspace:
    """One repaired mesh."""

    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        self._features = cache.Memo(2)

    @classmethod
    def of(cls, vertices: ArrayLike, faces: Faces, settings: Settings, monitor: Monitor) -> Workspace:
        points, polygons = read_input(vertices, faces)
        check_size(polygons.triangle_count, settings.fiber_samples, settings.working_resolution)
        key = cache.digest(points, polygons.corners, polygons.sizes), (cleanup := bool(settings.cleanup))
        return cache.MESHES.get(
            key, lambda: cls(repair_one_side(points, polygons, monitor, cleanup)), polygons.triangle_count
        )

    @cached_property
    def finder(self) -> FaceFinder:
        return FaceFinder(self.surface.mesh)

    def features(self, settings: Settings, monitor: Monitor) -> Features:
        creases = read_creases(settings.creases, len(self.surface.vertices))
        switches = (
            bool(settings.align_boundary),
            bool(settings.refine),
            bool(settings.find_creases),
            bool(settings.find_symmetry),
        )
        key = cache.digest(creases), settings.crease_angle, settings.axes, settings.degree, switches
        features = self._features.get(key, lambda: Features(self.surface, settings, creases, monitor))
        if not settings.axes and any(
            crosses_askew(self.surface.to_unit(np.asarray(guide.points)), plane, settings.target_faces**-0.5)
            for plane in features.symmetry.planes
            for guide in read_guides(settings.guides)
            if guide.exact
        ):
            # What the artist drew outranks a symmetry that was only found.
            return self.features(replace(settings, find_symmetry=False), monitor)
        return features


class Features:
    """The features and mirror planes of one mesh, as a `domain` at full resolution."""

    def __init__(self, surface: Surface, settings: Settings, creases: Ints, monitor: Monitor) -> None:
        mesh = surface.mesh
        self.notices: list[Notice] = []
        followed, strays = marked_edges(surface, creases)
        if settings.find_creases:
            followed = without_stray_marks(mesh, followed)
        marked = followed.copy()
        if len(strays):
            message = f"Creases that are no edge of a face, ignored: {len(strays):,}"
            self.notices.append(Notice("creases", message, np.unique(strays)))
        if settings.crease_angle is not None:
            followed |= sharp_edges(mesh, settings.crease_angle)
        if settings.find_creases:
            followed |= found_creases(mesh)
            followed |= bevel_ridges(mesh, followed)
        if settings.align_boundary:
            followed[large_boundaries(mesh) if settings.refine else mesh.boundary] = True

        self._creases = followed.copy()
        self.symmetry, self.reflections, self.upright = Symmetry(), list[Reflection](), None
        planes = tuple(find_plane(surface, axis) for axis in settings.axes)
        if planes:
            planes = tuple(plane for plane in planes if self._takes(surface, plane, monitor))
            self.symmetry = Symmetry.of(tuple(reflection.plane for reflection in self.reflections))
        if settings.find_symmetry or settings.find_creases:
            finder = Finder(mesh, marked, self._creases)
            if settings.find_symmetry and not settings.axes:
                self.symmetry = finder.symmetry(monitor)
                planes = self.symmetry.planes
                self.reflections = [Reflection(mesh, plane) for plane in planes]
            if settings.degree == 4 and not finder.is_machined:
                self.upright = Upright(finder.axes_with(self.symmetry), self.symmetry.axis)
        for plane in planes:
            edges = plane.edges(mesh)
            followed[edges] = followed[mesh.twin[edges][mesh.twin[edges] >= 0]] = True
        self.domain = Domain(mesh, settings.degree, orient(mesh, followed, planes), self.symmetry.planes)
        self._levels, self._details, self._copies = cache.Memo(), cache.Memo(), cache.Memo()
        # What higher layers work out from these features, and want to keep as long as them.
        self.derived = cache.Memo()

    def _takes(self, surface: Surface, plane: Plane, monitor: Monitor) -> bool:
        """Whether a plane that was asked for is used. One that divides the mesh gets a reflection."""
        monitor.check()
        if not plane.divides(surface.mesh):
            return True
        reflection = Reflection(surface.mesh, plane)
        share, name = reflection.matched_area, plane.letter
        if share < 0.98:
            outcome = (
                "so symmetry is off" if share < SYMMETRIC_SHARE else "so the field is not mirrored there"
            )
            message = f"{1 - share:.0%} of the mesh has no mirror image in {name}, {outcome}."
            self.notices.append(Notice("symmetry", message, surface.to_input(reflection.vertices < 0)))
        if share >= SYMMETRIC_SHARE:
            self.reflections.append(reflection)
        return share >= SYMMETRIC_SHARE

    def detail(self, settings: Settings, monitor: Monitor) -> Detail | None:
        if settings.adaptivity == 0:
            return None
        key, copy = (settings.target_faces, settings.adaptivity), self._copy(settings, monitor)
        return self._details.get(key, lambda: detail_of(copy, self._creases, *key, monitor))

    def _copy(self, settings: Settings, monitor: Monitor) -> Coarsening:
        """The copy on which detail is read."""
        domain, count = self.domain, vertices_for(settings.target_faces)
        stage = monitor.stage(monitor.label, 0, 0.6)
        return self._copies.get(count, lambda: coarsen_roughly(domain.mesh, count, domain.alignment, stage))

    def level(self, settings: Settings, sizes: Floats | None, monitor: Monitor) -> Level:
        resolution, copy = settings.working_resolution, None
        if (
            settings.adaptivity
            and resolution
            and COPY_MARGIN * resolution <= vertices_for(settings.target_faces)
        ):
            copy = self._copy(settings, replace(monitor, progress=None))
        key = resolution, copy is None, None if sizes is None else cache.digest(sizes)
        return self._levels.get(
            key, lambda: Level(self.domain, resolution, sizes, copy, monitor, self.upright)
        )


class Level:
    """The working mesh, on which singularities are chosen, as a `domain` of its own.

    With `sizes`, its metric is the one in which quads of those sizes are all alike. With `copy`, a finer
    coarsening, it is made from that.
    """

    def __init__(
        self,
        fine: Domain,
        resolution: int | None,
        sizes: Floats | None,
        copy: Coarsening | None,
        monitor: Monitor,
        upright: Upright | None = None,
    ) -> None:
        self.fine, self.upright = fine, upright
        mesh, features = (fine.mesh, fine.alignment) if copy is None else (copy.mesh, copy.features)
        metric = None if sizes is None else SizedMesh.of(mesh, sizes if copy is None else sizes[copy.seeds])
        step = coarsen(mesh, resolution, features, monitor, metric)
        self.coarsening = coarse = step if copy is None else copy.then(step)
        self.domain = fine
        if not coarse.is_identity:
            fineness = np.sqrt(np.bincount(coarse.cell))
            self.domain = Domain(
                with_fine_curvature(coarse), fine.degree, coarse.features, fine.planes, fineness
            )
        self.sizes = None
        if metric is not None:
            metric = SizedMesh.of(self.domain.mesh, metric.sizes[step.seeds])
            self.domain, self.sizes = replace(self.domain, mesh=metric), metric.sizes
        self._problems, self._seeds = cache.Memo(), cache.Memo()
        self.smoothers, self.fine_smoothers = cache.Memo(), cache.Memo()

    def problem(self, settings: Settings) -> Problem:
        domain, fiber = self.domain, (settings.fiber_radius, settings.fiber_samples)
        check_size(len(domain.mesh.faces), settings.fiber_samples, None)
        return self._problems.get(
            fiber, lambda: Problem(domain.cut_mesh, domain.alignment, domain.degree, *fiber)
        )

    def smoothest(self, settings: Settings, monitor: Monitor) -> Complexes:
        return self._seeds.get(None, lambda: smoothest_field(self.problem(settings), monitor))

    @cached_property
    def curvature(self) -> Complexes:
        # Detail is averaged over one working edge, which is shorter where the quads are small.
        reach = None if self.sizes is None else self.sizes / np.sqrt(max(len(self.sizes), DEFAULT_RESOLUTION))
        lines = principal_directions(self.coarsening, self.domain.degree % 4 == 0, reach)
        return lines if self.upright is None else self.upright.added_to(lines, self.coarsening.mesh)
