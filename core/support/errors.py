"""What the core tells its caller: errors that stop the work, and notices that do not."""

from dataclasses import dataclass, field

import numpy as np

from .arrays import Ints


class FieldliftError(ValueError):
    """An error that a user can cause. The message names the cause and says what to do.

    `vertices` holds the caller's vertices at fault, when the cause has a place.
    """

    def __init__(self, message: str, vertices: Ints | None = None) -> None:
        super().__init__(message)
        self.vertices = np.zeros(0, np.int64) if vertices is None else np.asarray(vertices)


class Cancelled(FieldliftError):
    """The caller's `cancel` asked to stop."""


@dataclass(frozen=True, eq=False)
class Notice:
    """Something that the user should know about a result, and the caller's vertices where it applies.

    `kind` is "repair" for a mended defect, and otherwise names the control that could not be met in full:
    "mask", "pins", "creases", "guides", "symmetry" or "quads". The kind "cleanup" offers Clean Up where it
    would help, and "atlas", "data" and "carried" are about the source's data. A warning is something
    to act on, and says what to do. The rest is information.
    """

    kind: str
    message: str
    vertices: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    is_warning: bool = True
