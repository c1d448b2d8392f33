"""What repair did, in words."""

import numpy as np

from ...support.arrays import Ints
from ...support.errors import Notice


class Report:
    """Collects a notice for each kind of defect that is present."""

    def __init__(self) -> None:
        self.notices: list[Notice] = []

    def add(self, message: str, count: int, vertices: Ints) -> None:
        if count:
            self.notices.append(
                Notice("repair", f"{message}: {count:,}", np.unique(vertices), is_warning=False)
            )
