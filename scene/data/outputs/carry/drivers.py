"""A driver that read its own object's values goes on doing so in a copy."""

from typing import Any


def retarget_drivers(result: Any, models: list[Any]) -> None:
    """Make the result's drivers read its own object, mesh and keys, in place of those among `models`."""
    keys = result.data.shape_keys
    own = {"OBJECT": result, "MESH": result.data, "KEY": keys}
    for block in (result, keys):
        for curve in block.animation_data.drivers if block and block.animation_data else ():
            for target in (one for variable in curve.driver.variables for one in variable.targets):
                if target.id in models and _has_path(new := own[target.id.id_type], target.data_path):
                    target.id = new


def blocks_of(obj: Any) -> list[Any]:
    return [one for one in (obj, obj.data, obj.data.shape_keys) if one is not None]


def _has_path(block: Any, path: str) -> bool:
    try:
        return block is not None and (not path or block.path_resolve(path) is not None)
    except ValueError:
        return False
