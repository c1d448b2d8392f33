"""The command line's grammar."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from ..core.formats.meshes import WRITERS
from ..core.solver.settings import DEFAULT_QUADS, PRESETS, Settings

EXIT_CODES = """exit codes:
  0    done
  1    bad input or a failure; nothing was written
  2    bad arguments
  3    written, but the mask, pins or other controls could not be met in full
  130  interrupted; nothing was written
With several inputs, each is written or not by itself, and the worst outcome counts."""


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if arguments.command == "quads" and not arguments.start and (arguments.lock or arguments.redo):
        parser.error("--lock and --redo need --start, the mesh to keep")
    if arguments.command == "quads" and arguments.start and arguments.field:
        parser.error("--field does not go with --start, which solves a field for each place that it remakes")
    return arguments


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fieldlift",
        description="Cross fields and quads with poles only where you allow them.",
        epilog=EXIT_CODES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"fieldlift {_version()}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    field = _command(
        commands, "field", "solve a field and write it", "a .rosy or .rawfield file, or a folder", "none"
    )
    field.add_argument("--degree", type=int, help=f"arms of the field (default {Settings.degree})")
    field.add_argument("--format", choices=["rosy", "rawfield"], help="of the files in a folder")
    quads = _command(
        commands,
        "quads",
        "make a quad mesh",
        "an .obj, .ply, .off, .glb or .gltf file, or a folder",
        "automatic",
    )
    quads.add_argument(
        "--faces", type=_positive, metavar="COUNT", help=f"quads to aim for, in all ({DEFAULT_QUADS})"
    )
    formats = [suffix[1:] for suffix in WRITERS]
    quads.add_argument("--format", choices=formats, help="of the files in a folder (obj)")
    quads.add_argument(
        "--up", type=str.lower, choices=["y", "z"], help="the input's up axis: turn it to the output's"
    )
    quads.add_argument("--subdivision", action="store_true", help="a cage whose subdivided surface fits IN")
    quads.add_argument("--density", type=Path, metavar="FILE", help="a weight per vertex; over 0.5 is finer")
    quads.add_argument("--field", type=Path, metavar="FILE", help="use this .rosy or .rawfield; do not solve")
    add = quads.add_argument_group("retouching").add_argument
    add("--start", type=Path, metavar="FILE", help="keep this mesh, and remake only what must change")
    add("--lock", action="store_true", help="change no face of the start")
    add("--redo", type=Path, metavar="FILE", help="a weight per vertex of IN; remake where it is 0.5 or more")
    _command(commands, "quadwild", "solve a field and write QuadWild's input", "a folder", "retopology")
    return parser


def _command(
    commands: argparse._SubParsersAction[argparse.ArgumentParser],
    name: str,
    purpose: str,
    output: str,
    preset: str,
) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name,
        help=purpose,
        description=purpose[0].upper() + purpose[1:] + ".",
        usage="%(prog)s IN [IN ...] -o OUT [options]",
        epilog=EXIT_CODES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("inputs", nargs="+", metavar="IN", help="OBJ, PLY, OFF, STL, GLB or glTF meshes")
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help=output)
    parser.add_argument("--overwrite", action="store_true", help="replace files that are in the way")
    parser.add_argument("--json", action="store_true", help="report as JSON on standard output")
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")

    add = parser.add_argument_group("the field (an option overrides the preset)").add_argument
    add("--preset", choices=[*PRESETS, "none"], help=f"default: {preset}")
    parser.set_defaults(default_preset=preset)
    add("--adaptivity", type=float, metavar="WEIGHT", help="0 for even quads, up to 1 to follow the detail")
    add("--singularity-cost", type=float, metavar="LAMBDA", help="higher gives fewer poles")
    add("--fiber-radius", type=float, metavar="R", help="higher gives straighter flow with sharper turns")
    add("--curvature-alignment", type=float, metavar="WEIGHT", help="how much to follow the form, 0 to 1")
    add("--crease-angle", type=float, metavar="DEGREES", help="follow edges that are sharper than this")
    add("--creases", type=Path, metavar="FILE", help="follow these edges: two vertices a line, from 0")
    add("--guides", type=Path, metavar="FILE", help="strokes: x y z a line, with blank lines between strokes")
    add("--loops", type=Path, metavar="FILE", help='strokes that become edges; "edges N", "rings N", "hole"')
    add("--face-points", type=Path, metavar="FILE", help="lay a face's loops from five named points")
    add("--guide-strength", type=float, default=1.0, metavar="WEIGHT", help="0 to 1 (default 1)")
    add("--symmetry", metavar="AXES", help="mirror axes, such as X or XZ")
    add(
        "--no-find-symmetry",
        dest="find_symmetry",
        action="store_false",
        default=None,
        help="do not look for it",
    )
    add(
        "--no-find-creases",
        dest="find_creases",
        action="store_false",
        default=None,
        help="follow only those given",
    )
    add("--cleanup", action="store_true", default=None, help="mend a scan first; may change its topology")
    add("--no-align-boundary", dest="align_boundary", action="store_false", help="ignore boundaries")

    add = parser.add_argument_group("poles").add_argument
    add("--mask", type=Path, metavar="FILE", help="a weight from 0 to 1 per vertex, one a line; 1 forbids")
    add("--mask-mode", choices=["hard", "soft"], help="default: hard")
    add("--mask-strength", type=float, metavar="WEIGHT", help="of a soft mask, 0 to about 10")
    add("--pin", type=_pin, action="append", metavar="VERTEX:INDEX", help="a pole here; may be repeated")
    add("--only-pins", action="store_true", help="allow no other poles")

    add = parser.add_argument_group("the solver").add_argument
    add("--fiber-samples", type=int, metavar="N", help="default: 16, or 8 with the automatic preset")
    add("--resolution", type=_resolution, metavar="COUNT", help='working vertices, or "full"')
    add("--max-iterations", type=int, metavar="COUNT", help="of the relaxation")
    add("--tolerance", type=float, metavar="RESIDUAL", help="at which the relaxation stops")
    add("--no-refine", dest="refine", action="store_false", help="the paper's method as published")
    return parser


def _pin(text: str) -> tuple[int, int]:
    try:
        vertex, index = map(int, text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not VERTEX:INDEX, such as 12:1 or 40:-1") from None
    return vertex, index


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)


def _resolution(text: str) -> int | str:
    return text if text == "full" else _positive(text)


def _version() -> str:
    try:
        return metadata.version("fieldlift")
    except metadata.PackageNotFoundError:
        return "(not installed)"
