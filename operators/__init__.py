"""The verbs of the add-on, as `bpy.ops.fieldlift.*`."""
