"""python open_in_meshlab.py ANSWER FILE...: write what MeshLab finds at each corner of each file."""

import json
import sys
from pathlib import Path

import pymeshlab


def opened(path):
    meshes = pymeshlab.MeshSet()
    meshes.load_new_mesh(path)
    found = {"points": [], "uvs": [], "colours": [], "images": 0}
    for mesh in meshes:
        corners = mesh.face_matrix().ravel()
        found["points"] += mesh.vertex_matrix()[corners].tolist()
        found["images"] += len(mesh.textures())
        if mesh.has_wedge_tex_coord():
            found["uvs"] += mesh.wedge_tex_coord_matrix().tolist()
        elif mesh.has_vertex_tex_coord():
            found["uvs"] += mesh.vertex_tex_coord_matrix()[corners].tolist()
        if mesh.has_vertex_color():
            found["colours"] += mesh.vertex_color_matrix()[corners, :3].tolist()
    return found


Path(sys.argv[1]).write_text(json.dumps(list(map(opened, sys.argv[2:]))))
