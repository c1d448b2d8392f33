"""The libraries that only glTF needs."""

from __future__ import annotations

import importlib
from typing import Any

from ....support.errors import FieldliftError


def import_extra(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise FieldliftError(
            'glTF needs an extra. In Fieldlift\'s folder, run: pip install ".[gltf]"'
        ) from None
