"""The benchmark's guard against a busy machine, with made-up times."""

import sys

import common
import pytest
import remesh
import timing


def _tool(times, calls=None, name=""):
    left = iter(times)

    def run():
        if calls is not None:
            calls.append(name)
        seconds = next(left)
        return seconds and [seconds]

    return run


def test_tools_take_turns_and_get_their_median():
    calls = []
    race = timing.race({"a": _tool([1.2, 1.0, 1.05], calls, "a"), "b": _tool([2.0, None], calls, "b")})
    assert "".join(calls) == "ababa"
    assert (race.seconds("a"), race.seconds("b"), race.doubts) == (1.05, None, [])


def test_an_unsteady_race_is_run_again_whole():
    race = timing.race({"a": _tool([1, 1.3, 1, 2, 2, 2]), "b": _tool([5, 5, 5, 7, 7, 7])})
    assert (race.seconds("a"), race.seconds("b"), race.doubts) == (2, 7, [])


@pytest.mark.parametrize(
    ("times", "runs", "is_written"), [([1, 1.24, 1.1], 3, True), ([1, 1.26, 1.1], 3, False), ([1], 1, False)]
)
def test_only_a_steady_table_is_written(tmp_path, monkeypatch, times, runs, is_written):
    (tmp_path / "one.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    (page := tmp_path / "benchmarks.md").write_text("")
    left = iter(times)
    monkeypatch.setattr(common, "DOCS", tmp_path)
    monkeypatch.setattr(common, "isolated", lambda *_: (float(next(left)), 0.1, 100))
    words = ["--parts", "counts", "--counts", "100", "--runs", str(runs)]
    monkeypatch.setattr(sys, "argv", ["remesh.py", str(tmp_path), *words])
    if is_written:
        remesh.main()
        assert "| one | 100 | 100 | 1.10 |" in page.read_text(encoding="utf-8")
    else:
        with pytest.raises(SystemExit, match="Not written, counts"):
            remesh.main()
        assert page.read_text(encoding="utf-8") == ""
