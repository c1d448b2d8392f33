import sys

import pytest


@pytest.fixture(scope="session", autouse=True)
def windows():
    if sys.platform != "win32":
        pytest.skip("needs Windows, or `tools/dev.py test --windows`")
