"""The command's first half second: an interrupt, and too little memory."""

import signal
import subprocess
import sys

import pytest
import zoo
from fieldlift.core.formats import write_mesh

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and limits")
STOP_AT_IMPORT = """
import os, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, about: event == "import" and about[0] == {!r} and os.kill(os.getpid(), {}))
"""


@pytest.fixture
def run_after(tmp_path):
    def run(preamble):
        write_mesh(tmp_path / "in.obj", *zoo.blob(500))
        script = f"import runpy, sys\n{preamble}\nrunpy.run_module('fieldlift', {{}}, '__main__')"
        command = [sys.executable, "-c", script, "quads", "in.obj", "-o", "out.obj", "--faces", "200"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)

    return run


@pytest.mark.parametrize(
    ("module", "stop"),
    [("numpy.linalg", signal.SIGINT), ("fieldlift.core", signal.SIGINT), ("scipy._lib", signal.SIGTERM)],
)
def test_an_interrupt_during_the_imports_exits_with_130(run_after, module, stop):
    done = run_after(STOP_AT_IMPORT.format(module, int(stop)))
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.parametrize("megabytes", [150, 240, 280, 320, 400, 2000])
def test_under_a_limit_on_memory_it_finishes_or_says_so(run_after, megabytes):
    done = run_after(f"import resource; resource.setrlimit(resource.RLIMIT_AS, [{megabytes} << 20] * 2)")
    is_refused = done.returncode == 1 and "Out of memory" in done.stderr and "Traceback" not in done.stderr
    assert (done.returncode == 0 and megabytes > 150) or (is_refused and megabytes < 2000), done.stderr
