"""All that touches Blender's data: settings, meshes, results, background work and the overlay."""
