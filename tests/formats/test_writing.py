"""A set of files is written whole or not at all."""

import os
from pathlib import Path

import pytest
from fieldlift.core import FieldliftError
from fieldlift.core.formats.files import write_together

NAMES = ["first", "second", "third"]


def contents_of(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture(params=[NAMES, NAMES[1:]], ids=["all there", "one new"])
def folder(request, tmp_path):
    for name in request.param:
        (tmp_path / name).write_text(f"old {name}")
    return tmp_path


@pytest.mark.parametrize("locked", NAMES[1:])
def test_a_file_that_cannot_be_renamed_stops_them_all(folder, locked, monkeypatch):
    def replace_as_windows_does(source, target, replace=os.replace):
        if locked in (Path(source).name, Path(target).name):
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    before = contents_of(folder)
    monkeypatch.setattr(os, "replace", replace_as_windows_does)
    with pytest.raises(FieldliftError) as caught:
        write_together({folder / name: "new" for name in NAMES})
    assert contents_of(folder) == before
    assert f"{locked}: Access is denied" in str(caught.value)


@pytest.mark.parametrize("step", range(1, 6))
def test_an_interrupt_after_any_rename_leaves_the_old_set(folder, step, monkeypatch):
    calls = []

    def replace_and_interrupt(source, target, replace=os.replace):
        replace(source, target)
        calls.append(target)
        if len(calls) == step:
            raise KeyboardInterrupt

    before = contents_of(folder)
    monkeypatch.setattr(os, "replace", replace_and_interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_together({folder / name: "new" for name in NAMES})
    assert contents_of(folder) == before


def test_success_leaves_only_the_new_set(folder):
    write_together({folder / name: "new" for name in NAMES})
    assert contents_of(folder) == dict.fromkeys(NAMES, "new")
