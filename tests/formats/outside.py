"""Field files read, and their singularities counted, by numpy and libigl alone."""

import igl
import numpy as np
import zoo


def read_obj(path):
    vertices, _, _, faces, _, _ = igl.readOBJ(str(path))
    return vertices, faces


def read_arms(path):
    """The arms (rows, arms, 3) of a .rosy or .rawfield file, which must agree with its header."""
    numbers = np.array(path.read_text(encoding="ascii").split(), float)
    if path.suffix == ".rosy":
        assert numbers[1] == 4
        return numbers[2:].reshape(int(numbers[0]), 1, 3)
    return numbers[2:].reshape(int(numbers[1]), int(numbers[0]), 3)


def recount(vertices, faces, arms):
    """libigl's index of a cross field at each vertex, modulo 4."""
    across = np.cross(zoo.normals(vertices, faces), arms)
    mismatch = igl.cross_field_mismatch(vertices, faces, arms, across, False)
    return np.ravel(igl.find_cross_field_singularities(vertices, faces, mismatch)[1]) % 4


def by_place(vertices, indices):
    """Singularities in a form that does not depend on the numbering of vertices."""
    return sorted((*vertices[vertex].round(6), indices[vertex]) for vertex in np.flatnonzero(indices))


def preview(vertices, field):
    indices = np.zeros(len(vertices), int)
    indices[field.singular_vertices] = field.singular_indices
    return indices
