import subprocess
from pathlib import Path


def changed_pixels(first: Path, second: Path) -> int:
    done = subprocess.run(
        ["compare", "-metric", "AE", first, second, "null:"], capture_output=True, text=True
    )
    return round(float(done.stderr.split()[0]))
