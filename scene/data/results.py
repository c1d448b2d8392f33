"""The stored result: attributes on the mesh, and a record of them as `Mesh.fieldlift`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, CollectionProperty, IntProperty, StringProperty

from ...core.field.transfer import reshaped
from ...core.quads.measures import Figures
from ...core.solver.result import Field
from ...core.support.arrays import Bools, Floats, Ints, normalized
from ...core.support.errors import Notice
from .controls.request import Request, guide_signature
from .controls.settings import FORMAT_VERSION
from .controls.symmetry import Sides
from .mesh.meshes import read_attribute, readable, remove_attribute, writable, write_attribute
from .mesh.shape import Shape, fingerprint

DIRECTION = "fieldlift_direction"
VERTEX_DIRECTION = "fieldlift_vertex_direction"
SINGULARITY = "fieldlift_singularity"
SOLVED_POSITION = "fieldlift_solved_position"
FIBER_DISTANCE = "fieldlift_w2"
GAMMA = "fieldlift_gamma"
FOURIER = "fieldlift_fourier"
INSPECTED = (FIBER_DISTANCE, GAMMA, FOURIER)

# How a field came about: Remesh needed one, the artist pressed Solve, or it was applied live or imported.
IN_PASSING, SOLVED, STEERED = "in passing", "solved", "steered"
NO_SYMMETRY = "none"


class FieldliftNotice(bpy.types.PropertyGroup):
    """Its vertices are the custom property "vertices", since a registered array has a fixed length."""

    kind: StringProperty()
    message: StringProperty()
    is_warning: BoolProperty(default=True)


class FieldliftRecord(bpy.types.PropertyGroup):
    """The field's `Origin` is the custom property "origin", and its `Sides` "sides". Quads have "figures"."""

    format_version: IntProperty()
    degree: IntProperty(name="Directions", default=4)
    mask_holds: BoolProperty(name="Mask Holds")
    found_symmetry: StringProperty(description='The axes, or "none", or nothing if it was not looked for')
    notices: CollectionProperty(type=FieldliftNotice)
    shape_signature: StringProperty(description="Of the shape that was solved")
    request_signature: StringProperty(description="Of the shape, the mask and all settings")
    field_signature: StringProperty(description="Of the directions that were written")


@dataclass(frozen=True, eq=False)
class Summary:
    """What the panel says about a field, and where its poles are."""

    degree: int
    poles: Ints
    indices: Ints
    mask_holds: bool
    notices: tuple[Notice, ...]
    found_symmetry: str
    sides: Sides | None

    @classmethod
    def of(cls, request: Request, field: Field, more: Iterable[Notice] = ()) -> Summary:
        notices = request.named((*more, *request.notices, *field.notices))
        has_looked = request.settings.find_symmetry and not request.settings.symmetry
        found = (field.symmetry or NO_SYMMETRY) if has_looked else ""
        poles = field.singular_vertices, field.singular_indices
        return cls(field.degree, *poles, field.mask_holds, notices, found, Sides.of(request, field))


@dataclass(frozen=True, eq=False)
class Origin:
    """What a field was solved on and had to obey: enough to carry it on after an edit.

    Blender carries `positions` through a change of topology, as they are an attribute. `intent` is one of the
    three constants above.
    """

    positions: Floats | None
    stretch: Floats
    pole_places: Floats
    topology: str = ""
    solver_signature: str = ""
    local_signature: str = ""
    guides: str = ""
    crease_count: int = 0
    pin_count: int = 0
    intent: str = STEERED
    target_faces: int = 0
    density: str = ""

    @classmethod
    def of(cls, request: Request, poles: Ints) -> Origin:
        shape, settings = request.shape, request.settings
        return cls(
            positions=shape.positions,
            stretch=shape.stretch,
            pole_places=shape.positions[poles],
            topology=shape.topology,
            solver_signature=request.solver_signature,
            local_signature=request.local_signature,
            guides=" ".join(map(guide_signature, settings.guides)),
            crease_count=request.crease_count,
            pin_count=len(settings.pins or ()),
            target_faces=settings.target_faces,
            density=fingerprint(settings.density),
        )

    def with_other_settings(self) -> Origin:
        return replace(self, solver_signature="")


@dataclass(frozen=True, eq=False)
class Stored:
    """A copy of the stored result. `directions` are in the object's space."""

    directions: Floats
    singularities: Ints
    summary: Summary
    shape_signature: str
    request_signature: str
    field_signature: str
    origin: Origin

    @cached_property
    def signature(self) -> str:
        return fingerprint(self.directions)

    def fits(self, request: Request) -> bool:
        """Whether it was solved on this shape, with any settings."""
        return self.shape_signature == request.shape.signature

    def answers(self, request: Request) -> bool:
        return (self.request_signature, self.field_signature) == (request.signature, self.signature)

    def has_settings_of(self, request: Request) -> bool:
        """Whether no more than the shape, the mask, pins, guides and creases differ."""
        return self.origin.solver_signature == request.solver_signature

    def holding_count(self, request: Request) -> Request:
        """A steered field stays with the count that it was steered at, so that another count keeps it."""
        if self.origin.intent != STEERED or not (
            self.origin.target_faces and request.settings.heeds_count_everywhere
        ):
            return request
        held = request.for_count(self.origin.target_faces)
        return held if self.has_settings_of(held) else request

    def without_new_density(self, request: Request) -> Request:
        """The core must not believe that the field has made room for what was painted since."""
        is_same = self.origin.density == fingerprint(request.settings.density)
        return request if is_same else request.with_settings(density=None)

    def is_expendable_for(self, request: Request) -> bool:
        """Whether it is out of date, and a fresh solve would cost the artist nothing that they made."""
        if self.origin.intent == SOLVED:
            return not self.has_settings_of(request)
        return self.origin.intent == IN_PASSING and not self.answers(request)

    def directions_on(self, shape: Shape) -> tuple[Floats, Bools]:
        """The directions for the core on an edited shape, and the faces whose direction is a guess."""
        origin, directions = self.origin, shape.stretched(self.directions)
        if origin.positions is not None and origin.topology == shape.topology:
            before, directions = origin.positions @ origin.stretch, self.directions @ origin.stretch
            directions = reshaped.turn_with_faces(shape.polygons, before, shape.vertices, directions)
        elif origin.positions is not None and (known := origin.positions.any(axis=1)).any():
            # A new face need not have been any face before, so only the motion of the whole can be told.
            directions = self.directions @ reshaped.common_motion(
                origin.positions[known], shape.vertices[known]
            )
        return reshaped.lay_on_faces(shape.polygons, shape.vertices, directions)

    def restore(self, request: Request) -> Field:
        shape, request = (
            request.shape,
            self.without_new_density(request).with_settings(degree=self.summary.degree),
        )
        if self.fits(request):
            return request.restore(normalized(shape.stretched(self.directions)), self.singularities)
        # Blender smears the indices over new vertices, so then the poles must be counted again.
        singularities = self.singularities if self.origin.topology == shape.topology else None
        return request.restore(self.directions_on(shape)[0], singularities)


def has_result(obj: Any) -> bool:
    return DIRECTION in obj.data.attributes


def has_lost_result(obj: Any) -> bool:
    """Whether an edit has dropped the attributes of a field that the artist chose."""
    origin = obj.data.fieldlift.get("origin")
    return origin is not None and origin["intent"] != IN_PASSING and not has_result(obj)


def read_result(obj: Any) -> Stored | None:
    if not has_result(obj):
        return None
    with readable(obj) as mesh:
        directions = read_attribute(mesh, DIRECTION, "FLOAT_VECTOR", "FACE")
        singularities = read_attribute(mesh, SINGULARITY, "INT")
        positions = read_attribute(mesh, SOLVED_POSITION, "FLOAT_VECTOR")
    if directions is None or singularities is None:
        return None
    record, poles, notices = obj.data.fieldlift, np.flatnonzero(singularities), read_notices(obj.data)
    symmetry = record.found_symmetry, Sides.read(record)
    summary = Summary(record.degree, poles, singularities[poles], record.mask_holds, notices, *symmetry)
    signatures = record.shape_signature, record.request_signature, record.field_signature
    return Stored(directions, singularities, summary, *signatures, _read_origin(record, positions))


def _read_origin(record: Any, positions: Floats | None) -> Origin:
    if "origin" not in record:
        return Origin(None, np.eye(3), np.zeros((0, 3)))
    saved = record["origin"].to_dict()
    arrays = {name: np.reshape(saved[name], (-1, 3)) for name in ("stretch", "pole_places")}
    return Origin(positions, **(saved | arrays))


def write_origin(mesh: Any, origin: Origin) -> None:
    values = dict(vars(origin))
    write_attribute(mesh, SOLVED_POSITION, "FLOAT_VECTOR", "POINT", values.pop("positions"))
    arrays = {name: values[name].ravel().tolist() for name in ("stretch", "pole_places")}
    mesh.fieldlift["origin"] = values | arrays


def to_store(request: Request, field: Field, notices: Iterable[Notice] = ()) -> tuple[Stored, Floats]:
    """All that `write_result` needs, worked out away from Blender's thread."""
    shape = request.shape
    directions = shape.local_directions(field.face_directions).astype(np.float32)
    singularities = np.zeros(len(shape.positions), np.int64)
    singularities[field.singular_vertices] = field.singular_indices
    signatures = shape.signature, request.signature, fingerprint(directions)
    origin = Origin.of(request, field.singular_vertices)
    stored = Stored(directions, singularities, Summary.of(request, field, notices), *signatures, origin)
    return stored, shape.local_directions(field.vertex_directions).astype(np.float32)


def write_result(obj: Any, stored: Stored, vertex_directions: Floats) -> None:
    with writable(obj) as mesh:
        for name in INSPECTED:
            remove_attribute(mesh, name)
        write_attribute(mesh, DIRECTION, "FLOAT_VECTOR", "FACE", stored.directions)
        write_attribute(mesh, VERTEX_DIRECTION, "FLOAT_VECTOR", "POINT", vertex_directions)
        write_attribute(mesh, SINGULARITY, "INT", "POINT", stored.singularities)
        write_origin(mesh, stored.origin)
    record, summary = obj.data.fieldlift, stored.summary
    record.format_version, record.degree, record.mask_holds = (
        FORMAT_VERSION,
        summary.degree,
        summary.mask_holds,
    )
    for name in ("shape_signature", "request_signature", "field_signature"):
        setattr(record, name, getattr(stored, name))
    record.found_symmetry = summary.found_symmetry
    record.pop("sides", None)
    if summary.sides is not None:
        summary.sides.write(record)
    write_notices(obj.data, summary.notices)


def read_figures(mesh: Any) -> Figures | None:
    """Of quads as Remesh made them."""
    saved = mesh.fieldlift.get("figures") if mesh.is_property_set("fieldlift") else None
    return None if saved is None else Figures(**saved.to_dict())


def write_figures(mesh: Any, figures: Figures) -> None:
    mesh.fieldlift["figures"] = asdict(figures)


def read_notices(mesh: Any) -> tuple[Notice, ...]:
    entries = mesh.fieldlift.notices
    return tuple(
        Notice(one.kind, one.message, np.array(one.get("vertices", ()), np.int64), one.is_warning)
        for one in entries
    )


def write_notices(mesh: Any, notices: Iterable[Notice]) -> None:
    mesh.fieldlift.notices.clear()
    for notice in notices:
        entry = mesh.fieldlift.notices.add()
        entry.kind, entry.message, entry.is_warning = notice.kind, notice.message, notice.is_warning
        entry["vertices"] = np.asarray(notice.vertices).tolist()


def clear_result(mesh: Any) -> None:
    for name in (DIRECTION, VERTEX_DIRECTION, SINGULARITY, SOLVED_POSITION, *INSPECTED):
        remove_attribute(mesh, name)
    mesh.property_unset("fieldlift")
