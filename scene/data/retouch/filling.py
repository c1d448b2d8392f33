"""Give the new parts of a spliced mesh their data. Nothing that was kept is given another value."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ....core.support.arrays import Bools, Floats, Ints, normalized, pair_keys
from ..mesh.faces import look_up
from ..mesh.meshes import read_array, read_edges, read_positions, write_attribute
from ..outputs.carry.layers import BLENDED, Layer
from ..outputs.carry.rig import LEAST_WEIGHT
from .gaps import Gap
from .normals import Normals
from .patch import Patch
from .splice import Numbers
from .values import NORMALS, Deformation, Values, key_blocks, read_layers


class Filling:
    """`old` is the data from the old quads, and `bare` that from the source, in the source's terms."""

    def __init__(
        self, result: Any, patch: Patch, numbers: Numbers, old: Values | None, bare: Values | None
    ) -> None:
        self.result, self.mesh, self.numbers, self.old, self.bare = result, result.data, numbers, old, bare
        self.points, self.edges = read_positions(self.mesh), read_edges(self.mesh)
        self.new_vertices = numbers.vertices[patch.new_vertices]
        self.is_new = np.isin(np.arange(len(self.points)), self.new_vertices)
        if bare is not None:
            is_bare = np.isin(np.arange(len(numbers.polygons)), numbers.faces[bare.cover.faces])
            self.gap = Gap(self.points, numbers.polygons, is_bare)

    def write_layers(self, normals: Normals | None) -> None:
        for layer in read_layers(self.mesh):
            write_attribute(self.mesh, layer.name, layer.kind, layer.domain, self._filled(layer))
        if normals is not None:
            layer = Layer(NORMALS, "FLOAT_VECTOR", "CORNER", normals.kept(self.mesh, self.numbers))
            normals.write(self.mesh, self.numbers, normalized(self._filled(layer, is_based=True)))

    def write_deformation(self, has_group: Bools, has_key: Bools) -> None:
        """The flags tell which of the result's groups and keys the source has too."""
        groups, keys = list(self.result.vertex_groups), key_blocks(self.result)
        if not (groups or keys):
            return
        table = np.zeros((len(self.points), len(groups) + 3 * len(keys)))
        if self.old is not None:
            table[self.numbers.vertices[self.old.cover.vertices]] = _columns(self.old.deformation)
        if self.bare is not None:
            vertices, base = self.numbers.vertices[self.bare.cover.vertices], 0 * table
            base[vertices], kept = _columns(self.bare.deformation), vertices[~self.is_new[vertices]]
            table[kept] = _columns(Deformation.read(self.result, self.mesh, kept))
            table = self.gap.vertex_values(table, base, np.r_[has_group, has_key.repeat(3)])
        new = self.new_vertices
        for group, weights in zip(groups, table[new].T, strict=False):
            group.remove(new.tolist())
            for row in np.flatnonzero(weights > LEAST_WEIGHT).tolist():
                group.add([int(new[row])], min(weights[row], 1), "REPLACE")
        for number, key in enumerate(keys):
            points = read_array(key.points, "co", (3,))
            points[new] = self.points[new] + table[new, len(groups) + 3 * number :][:, :3]
            key.points.foreach_set("co", points.ravel())

    def _filled(self, layer: Layer, is_based: bool = False) -> Floats:
        values, base = layer.values.copy(), np.zeros_like(layer.values)
        has_base = self._lay(self.bare, layer, base)
        rows = self._rows(self.bare, layer)[0] if self.bare is not None else np.zeros(0, np.int64)
        if has_base:
            rows = rows[self.is_new[rows]] if layer.domain == "POINT" else rows
            values[rows] = base[rows]
        self._lay(self.old, layer, values)
        if layer.domain == "POINT":
            values[~self.is_new] = layer.values[~self.is_new]
        if self.bare is None:
            return values
        filled = self._met(replace(layer, values=values), base, has_base or is_based)
        # Only the bare rows are taken, so that the rest pass through no arithmetic.
        rows = rows[self.is_new[rows]] if layer.domain == "POINT" else rows
        values[rows] = filled[rows].clip(0) if layer.kind.endswith("COLOR") else filled[rows]
        return values

    def _met(self, layer: Layer, base: Floats, has_base: bool) -> Floats:
        """The layer, with the bare faces made to meet their neighbours."""
        gap, values = self.gap, layer.values
        if layer.domain == "FACE":
            # A material that the result has no slot for counts as none.
            is_given = values >= 0 if layer.name == "material_index" else np.ones(len(values), bool)
            labels = gap.face_labels(values, has_base & is_given)
            return labels.clip(0) if layer.name == "material_index" else labels
        if layer.domain == "POINT" and layer.kind in BLENDED:
            own, base = (one.reshape(len(one), -1) for one in (values, base))
            return gap.vertex_values(own, base, np.full(own.shape[1], has_base)).reshape(values.shape)
        if layer.domain == "POINT" and not has_base:
            return gap.vertex_labels(values)
        if layer.domain == "CORNER" and layer.kind in BLENDED:
            return gap.corner_values(values, has_base, layer.is_uv)
        return values

    def _lay(self, carried: Values | None, layer: Layer, values: Floats) -> bool:
        """Copy in what was carried for this layer. Returns whether there was any."""
        for one in carried.layers.layers if carried is not None else ():
            if carried and (one.name, one.kind, one.domain) == (layer.name, layer.kind, layer.domain):
                rows, own = self._rows(carried, layer)
                values[rows] = one.values.reshape(-1, *values.shape[1:])[own]
                return True
        return False

    def _rows(self, carried: Values, layer: Layer) -> tuple[Ints, Any]:
        """The rows of the mesh's layer that a cover has values for, and which of its values those are."""
        numbers, cover = self.numbers, carried.cover
        if layer.domain == "POINT":
            return numbers.vertices[cover.vertices], slice(None)
        if layer.domain == "FACE":
            return numbers.faces[cover.faces], slice(None)
        if layer.domain == "CORNER":
            return numbers.corners[cover.corners].ravel(), slice(None)
        new, ends = (
            np.flatnonzero(numbers.is_new_edge),
            numbers.vertices[cover.vertices][carried.layers.edges],
        )
        found = look_up(
            *(pair_keys(one[:, 0], one[:, 1], len(self.points)) for one in (ends, self.edges[new]))
        )
        return new[found >= 0], found[found >= 0]


def _columns(deformation: Deformation) -> Floats:
    count, keys, _ = deformation.offsets.shape
    return np.c_[deformation.weights, deformation.offsets.reshape(count, 3 * keys)]
