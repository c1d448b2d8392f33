"""The stored result: attributes on the mesh, and a record of them as `Mesh.fieldlift`."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, CollectionProperty, IntProperty, StringProperty

from ...core.solver.result import Field
from ...core.support.arrays import Floats, Ints, normalized
from ...core.support.errors import Notice
from .controls.request import Request
from .controls.settings import FORMAT_VERSION
from .mesh.meshes import read_attribute, readable, remove_attribute, writable, write_attribute
from .mesh.shape import fingerprint

DIRECTION = "fieldlift_direction"
VERTEX_DIRECTION = "fieldlift_vertex_direction"
SINGULARITY = "fieldlift_singularity"
FIBER_DISTANCE = "fieldlift_w2"
GAMMA = "fieldlift_gamma"
FOURIER = "fieldlift_fourier"
INSPECTED = (FIBER_DISTANCE, GAMMA, FOURIER)


class FieldliftNotice(bpy.types.PropertyGroup):
    """Its vertices are the custom property "vertices", since a registered array has a fixed length."""

    kind: StringProperty()
    message: StringProperty()


class FieldliftRecord(bpy.types.PropertyGroup):
    format_version: IntProperty()
    degree: IntProperty(name="Directions", default=4)
    mask_holds: BoolProperty(name="Mask Holds")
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

    @classmethod
    def of(cls, field: Field) -> "Summary":
        return cls(
            field.degree, field.singular_vertices, field.singular_indices, field.mask_holds, field.notices
        )


@dataclass(frozen=True, eq=False)
class Stored:
    """A copy of the stored result. `directions` are in the object's space."""

    directions: Floats
    singularities: Ints
    summary: Summary
    shape_signature: str
    request_signature: str
    field_signature: str

    @cached_property
    def signature(self) -> str:
        return fingerprint(self.directions)

    def fits(self, request: Request) -> bool:
        """Whether it was solved on this shape, with any settings."""
        return self.shape_signature == request.shape.signature

    def answers(self, request: Request) -> bool:
        return (self.request_signature, self.field_signature) == (request.signature, self.signature)

    def restore(self, request: Request) -> Field:
        directions = normalized(request.shape.stretched(self.directions))
        # After an edit the directions still give a fair picture, but the poles must be counted again.
        singularities = self.singularities if self.fits(request) else None
        return request.with_settings(degree=self.summary.degree).restore(directions, singularities)


def has_result(obj: Any) -> bool:
    return DIRECTION in obj.data.attributes


def read_result(obj: Any) -> Stored | None:
    if not has_result(obj):
        return None
    with readable(obj) as mesh:
        directions = read_attribute(mesh, DIRECTION, "FLOAT_VECTOR", "FACE")
        singularities = read_attribute(mesh, SINGULARITY, "INT")
    if directions is None or singularities is None:
        return None
    record, poles, notices = obj.data.fieldlift, np.flatnonzero(singularities), read_notices(obj.data)
    summary = Summary(record.degree, poles, singularities[poles], record.mask_holds, notices)
    signatures = record.shape_signature, record.request_signature, record.field_signature
    return Stored(directions, singularities, summary, *signatures)


def to_store(request: Request, field: Field) -> tuple[Stored, Floats]:
    """All that `write_result` needs, worked out away from Blender's thread."""
    shape = request.shape
    directions = shape.local_directions(field.face_directions).astype(np.float32)
    singularities = np.zeros(len(shape.positions), np.int64)
    singularities[field.singular_vertices] = field.singular_indices
    signatures = shape.signature, request.signature, fingerprint(directions)
    stored = Stored(directions, singularities, Summary.of(field), *signatures)
    return stored, shape.local_directions(field.vertex_directions).astype(np.float32)


def write_result(obj: Any, stored: Stored, vertex_directions: Floats) -> None:
    with writable(obj) as mesh:
        for name in INSPECTED:
            remove_attribute(mesh, name)
        write_attribute(mesh, DIRECTION, "FLOAT_VECTOR", "FACE", stored.directions)
        write_attribute(mesh, VERTEX_DIRECTION, "FLOAT_VECTOR", "POINT", vertex_directions)
        write_attribute(mesh, SINGULARITY, "INT", "POINT", stored.singularities)
    record, summary = obj.data.fieldlift, stored.summary
    record.format_version, record.degree, record.mask_holds = (
        FORMAT_VERSION,
        summary.degree,
        summary.mask_holds,
    )
    for name in ("shape_signature", "request_signature", "field_signature"):
        setattr(record, name, getattr(stored, name))
    write_notices(obj.data, summary.notices)


def read_notices(mesh: Any) -> tuple[Notice, ...]:
    entries = mesh.fieldlift.notices
    return tuple(
        Notice(one.kind, one.message, np.array(one.get("vertices", ()), np.int64)) for one in entries
    )


def write_notices(mesh: Any, notices: Iterable[Notice]) -> None:
    mesh.fieldlift.notices.clear()
    for notice in notices:
        entry = mesh.fieldlift.notices.add()
        entry.kind, entry.message = notice.kind, notice.message
        entry["vertices"] = np.asarray(notice.vertices).tolist()


def clear_result(mesh: Any) -> None:
    for name in (DIRECTION, VERTEX_DIRECTION, SINGULARITY, *INSPECTED):
        remove_attribute(mesh, name)
    mesh.property_unset("fieldlift")
