"""The largest inputs that we take. Past these, a solve would exhaust an ordinary workstation."""

from .errors import FieldliftError

# The vertices of the working copy, unless the caller asks for another number.
DEFAULT_RESOLUTION = 2500
MAX_FACES = 10_000_000
MAX_FACE_SAMPLES = 64_000_000


def check_size(face_count: int, fiber_samples: int = 16, resolution: int | None = DEFAULT_RESOLUTION) -> None:
    """Refuse a mesh of `face_count` triangles that is too large, before any work is done on it."""
    if face_count > MAX_FACES:
        raise FieldliftError(
            f"The mesh has {face_count:,} triangles, and the limit is {MAX_FACES:,}. "
            "Decimate a copy, or lower its subdivision level."
        )
    working = face_count if resolution is None else min(face_count, 2 * resolution)
    if working * fiber_samples > MAX_FACE_SAMPLES:
        raise FieldliftError(
            f"{working:,} working triangles times {fiber_samples} fiber samples (N) is past the limit of "
            f"{MAX_FACE_SAMPLES:,}. Lower N, or lower the working resolution."
        )
