"""The pictures of docs/controls.md: a scene, and the changes to it that are shown side by side.

The code runs in the window, through gui_agent.py. Each change is followed by a solve.
"""

SUZANNE = "add_model(None)"
PLATE = "add_plate(); frame(turn=0, tilt=0); context.scene.fieldlift.density = 0.55"
BOLT = "add_bolt(); frame(turn=30, tilt=60, distance=3.9); context.object.fieldlift.preset = 'fewest_poles'"
BRUSH = "ops.fieldlift.brush_mask(points=points((-0.85, 0.5, 0), (-0.9, -0.2, 0)), radius=0.55)"
WAVE = "points(*((x, 0.3 * np.sin(2.5 * x), 0) for x in np.linspace(-0.9, 0.9, 30)))"


def values(name: str, **labelled: object) -> dict[str, str]:
    return {label.replace("_", " "): f"settings.{name} = {value!r}" for label, value in labelled.items()}


def numbers(name: str, symbol: str, *choices: float) -> dict[str, str]:
    return {f"{symbol} {value}": f"settings.{name} = {value}" for value in choices}


CONTROLS: dict[str, tuple[str, dict[str, str]]] = {
    "presets": (
        SUZANNE,
        values("preset", Automatic="automatic", Retopology="retopology", Fewest_Poles="fewest_poles"),
    ),
    "mask": (
        PLATE,
        {
            "No mask": "",
            "Soft, Strength 0.1": f"{BRUSH}; settings.mask_mode, settings.mask_strength = 'soft', 0.1",
            "Hard": "settings.mask_mode = 'hard'",
        },
    ),
    "cost": (SUZANNE, numbers("singularity_cost", "Pole Cost", 0.001, 0.02, 0.5)),
    "stiffness": (SUZANNE, numbers("fiber_radius", "Stiffness", 0.01, 0.05, 0.3)),
    "form": (SUZANNE, numbers("curvature_alignment", "Follow Form", 0, 0.3, 1)),
    "symmetry": (f"{SUZANNE}; frame(turn=0)", values("symmetry[0]", No_symmetry=False, X=True)),
    "creases": (BOLT, values("use_crease_angle", No_creases=False, By_Angle=True)),
    "boundary": (PLATE, values("align_boundary", Boundaries_on=True, Boundaries_off=False)),
    "guides": (
        PLATE,
        {
            "No guide": "",
            "Strength 0.1": f"ops.fieldlift.add_guide(points={WAVE}, strength=0.1)",
            "Strength 1": "settings.guides[0].strength = 1",
        },
    ),
    "pins": (
        PLATE,
        {
            "No pins": "",
            "One pin with 5 edges": "ops.fieldlift.pin(vertex=vertex_at(0, 0), index=-1)",
            "Four with 3 edges, Only These": "ops.fieldlift.clear_pins(); settings.only_pins = True\n"
            "for place in ((0.8, 0), (-0.8, 0), (0, 0.4), (0, -0.4)):\n"
            "    ops.fieldlift.pin(vertex=vertex_at(*place))",
        },
    ),
    "overlay": (
        SUZANNE,
        {
            "Flow Lines": "",
            "Crosses": "display.style = 'CROSSES'",
            "None, with Separatrices": "display.style, display.show_separatrices = 'NONE', True",
        },
    ),
    "density": (
        PLATE,
        {
            "Quads 600": "settings.target_faces = 600; ops.fieldlift.remesh()",
            "Density on the left": "ops.fieldlift.back_to_source(); ops.fieldlift.paint_density()\n"
            "left = [vertex.index for vertex in obj.data.vertices if vertex.co.x < -0.3]\n"
            "obj.vertex_groups.active.add(left, 1, 'REPLACE'); ops.fieldlift.remesh()",
        },
    ),
    "degree": (PLATE, numbers("degree", "Directions", 1, 2, 6)),
    "solver": (
        SUZANNE,
        {
            "Resolution 300": "settings.resolution = 300",
            "Angle Steps 64": "settings.resolution, settings.fiber_samples = 2500, 64",
            "Refine off": "settings.fiber_samples, settings.refine = 16, False",
        },
    ),
    "inspect": (
        f"{PLATE}; context.object.fieldlift.refine = False",
        {
            "Fiber Distance": "settings.fiber_samples = 32; ops.fieldlift.inspect(view='DISTANCE')",
            "Measure": "ops.fieldlift.inspect(view='GAMMA')",
            "Fourier Component": "ops.fieldlift.inspect(view='FOURIER')",
            "Fibers": "ops.fieldlift.inspect(view='FIBERS')",
            "Current as Surface": "frame(30, 62, 4.6); ops.fieldlift.inspect(view='SURFACE')",
            "Current as Volume": "ops.fieldlift.inspect(view='VOLUME')",
        },
    ),
}
