"""SuperLU factors that any thread may free.

scipy keeps a ledger of SuperLU's allocations for each thread, and frees only what this thread's ledger
lists. A cached factor is often dropped by another thread than made it, and would then leak whole.
"""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

_thread_state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_GetDict", ctypes.pythonapi))
_keep = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_IncRef", ctypes.pythonapi))


def _thread_dictionary() -> dict[Any, Any]:
    return ctypes.cast(_thread_state(), ctypes.py_object).value


class Factor:
    """`splu`, with its maker's ledger lent to whichever thread frees it."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._ledger: dict[Any, Any] = {}
        try:
            self._factor = splu(*arguments, **keywords)
        except RuntimeError as error:
            raise LinAlgError(error) from error
        self._ledger = {
            key: value for key, value in _thread_dictionary().copy().items() if "superlu" in str(key)
        }

    @property
    def places(self) -> NDArray[Any]:
        """Where each unknown stands in the order of elimination."""
        return self._factor.perm_c.astype(np.int64)

    def solve(self, right: NDArray[Any], transposition: str = "N") -> NDArray[Any]:
        return self._factor.solve(right, transposition)

    # At exit the module's names may be gone already, so they are bound here.
    def __del__(
        self, is_exiting: Callable[[], bool] = sys.is_finalizing, keep: Callable[[object], None] = _keep
    ) -> None:
        if is_exiting():
            keep(self._ledger)  # scipy 1.17 prints an error when a ledger with entries is dropped.
            return
        state = _thread_dictionary()
        own = {key: state[key] for key in self._ledger if key in state}
        state.update(self._ledger)
        self._factor = None
        for key in self._ledger:
            del state[key]
        state.update(own)
