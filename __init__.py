"""Fieldlift: cross fields and quads with poles only where the artist allows them.

Blender's modules are imported late, so that `fieldlift.core` works without them.
"""


def register() -> None:
    """Add Fieldlift to Blender."""
    from .panels import missing_scipy
    from .scene.wheels import keep_scipy_installed

    keep_scipy_installed()
    if not missing_scipy.scipy_works():
        missing_scipy.register()
        return
    from .panels import registration

    registration.register()


def unregister() -> None:
    """Stop all work and take Fieldlift out of Blender."""
    from .panels import missing_scipy

    if missing_scipy.is_registered():
        missing_scipy.unregister()
        return
    from .panels import registration

    registration.unregister()
