"""The zips' platforms, and what the manual says that they need. `dev.py build` builds and validates them."""

import struct
import tomllib
import zipfile
from pathlib import Path

import build_zips
import pytest

MANUAL = (Path(__file__).resolve().parents[2] / "docs/development.md").read_text(encoding="utf-8")


def test_windows_on_arm_has_a_zip_for_the_blenders_whose_numpy_suits_its_scipy():
    manifest = tomllib.loads(build_zips.manifest_text("windows-arm64", []))
    assert manifest["platforms"] == ["windows-arm64"] and manifest["blender_version_min"] == "4.5.0"


@pytest.mark.parametrize("name", build_zips.PLATFORMS)
def test_the_manual_says_what_each_zip_needs(name):
    platform, (row,) = (
        build_zips.PLATFORMS[name],
        [line for line in MANUAL.splitlines() if f"`{name}` |" in line],
    )
    oldest = tomllib.loads(build_zips.manifest_text(name, []))["blender_version_min"]
    assert oldest.removesuffix(".0") in row
    assert not name.startswith("macos") or "macOS {}.{}".format(*platform.macos) in row


def test_the_oldest_macos_is_that_of_the_newest_library(tmp_path):
    header = struct.pack("<8I", 0xFEEDFACF, 0, 0, 0, 2, 0, 0, 0) + struct.pack("<II", 0x1B, 8)
    with zipfile.ZipFile(tmp_path / "a.whl", "w") as wheel:
        wheel.writestr("old.dylib", header + struct.pack("<4I", 0x24, 16, 0x0A0D00, 0))
        wheel.writestr("new.so", header + struct.pack("<6I", 0x32, 24, 1, 0x0C0300, 0x0E0000, 0))
    assert build_zips.oldest_macos(tmp_path / "a.whl") == (12, 3)
