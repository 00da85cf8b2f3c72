import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

import ifsfast as ifs
from ifsfast.base.rounding import format_up
from ifsfast.cli import main

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def cli(*words):
        try:
            status = main(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return cli


def test_the_demo(cli):
    status, out, err = cli("solve", "gmn", "--grid", 1024, "-o", "gmn.png", "-o", "gmn.npz")
    mu = ifs.load("gmn.npz")
    assert (status, err) == (0, "")
    assert f"support size: {len(mu.weights)}\n" in out and "time:" in out
    assert mu.error_bound <= float(re.findall(r"error bound: +(\S+)", out)[0]) < 0.85 / 1024
    with Image.open("gmn.png") as image:
        assert image.size == (1024, 1024)


def test_bounds_round_up():
    assert [format_up(x) for x in (0.12301, 1.0001e-7, 0.5, 9.999)] == [
        "0.124",
        "1.01e-07",
        "0.5",
        "10",
    ]


def test_inline_system_and_json(cli):
    maps = [
        "--map",
        "-x/3 + 1",
        "--map",
        "x/3",
        "--prob",
        "2/3",
        "--prob",
        "1/3",
        "--domain",
        "-1,1",
    ]
    report = json.loads(cli("solve", *maps, "--tol", 1e-6, "--integrate", "x", "--json")[1])
    assert report["error_bound"] <= 1e-6 and report["support_size"] > 99 and report["seconds"] > 0
    assert abs(report["integrals"][0]["value"] - 0.6) <= report["integrals"][0]["error"] < 2e-6


def test_steps_means_iterate(cli):
    report = json.loads(cli("solve", "gmn", "--grid", 256, "--steps", 15, "--json")[1])
    assert report["support_size"] == 22_356


def test_no_proof_is_still_drawn(cli):
    status, out, err = cli("solve", "conze-raugi", "-o", "c.png", "--json")
    assert (status, json.loads(out)["error_bound"]) == (0, None)
    assert "no error bound is proven" in err and Path("c.png").exists()


def test_attractor_info_and_gallery(cli):
    out = cli(
        "attractor",
        DATA / "several.ifs",
        "--name",
        "seven rows 2",
        "--grid",
        "30x40",
        "--certificate",
    )[1]
    assert "30 x 40" in out and "Hausdorff error <=" in out
    _, out, err = cli("info", DATA / "several.ifs")
    assert out.count("bound proven") == 6 and err.count("warning: skipped") == 2
    (entry,) = json.loads(cli("info", "minkowski", "--json")[1])["entries"]
    assert (
        entry["measure_proven"] and not entry["attractor_proven"] and 0.625 <= entry["alpha"] < 0.63
    )
    assert [line.split()[0] for line in cli("gallery")[1].splitlines()] == ifs.gallery.names()
    assert "ifsfast solve gmn" in cli("--help")[1]


def test_a_gallery_picture_frames_the_attractor(cli):
    report = json.loads(cli("solve", "maple-leaf", "--grid", 64, "-o", "m.png", "--json")[1])
    assert all(hi - lo < 1 for lo, hi in report["domain"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve fren", "did you mean fern"),
        ("solve .", "directory"),
        ("solve", "SOURCE"),
        ("solve gmn --grid many", "not a size"),
        ("solve gmn --grid 0", "whole number"),
        ("solve gmn --tol -1", "positive"),
        ("solve gmn --tol 1e-30", "out of reach"),
        ("solve gmn --tol 0.1 --steps 3", "--grid"),
        ("solve conze-raugi --tol 0.1", "use --grid"),
        ("solve gmn -o x.gif", ".png"),
        ("solve gmn -o x.png --background blurple", "background is"),
        ("draw x.npz", "required"),
        ("solve gmn -o nowhere/x.png", "no such folder"),
        ("solve gmn --grid 9 --integrate z -o x.png", "unknown name"),
        ("solve --map 2x --map 2x+1", "escape"),
        ("solve --map x^2+1", "domain"),
        ("dance", "invalid choice"),
    ],
)
def test_errors_are_one_line(cli, words, message):
    status, out, err = cli(*words.split())
    assert status and not out and not os.listdir()
    assert message in err and err.count("\n") == 1 and "unexpected" not in err


def test_an_affine_file_imports_little(python):
    done = python(
        "-X",
        "importtime",
        "-m",
        "ifsfast",
        "solve",
        DATA / "kite.toml",
        "--grid",
        50,
        "-o",
        "k.png",
    )
    assert done.returncode == 0
    assert not re.findall(r"\| +(sympy|matplotlib|tqdm)\b", done.stderr)


@pytest.mark.posix
def test_a_progress_bar_on_a_terminal(tmp_path):
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [
        sys.executable,
        "-m",
        "ifsfast",
        "solve",
        "gmn",
        "--grid",
        "500",
        "--steps",
        "999999",
    ]
    with subprocess.Popen(command, stderr=theirs, cwd=tmp_path) as process:
        os.close(theirs)
        try:
            assert b"%|" in os.read(ours, 4096)
        finally:
            process.kill()
            os.close(ours)


def test_redirected_output_keeps_its_symbols(python):
    done = python("-m", "ifsfast", "integrate", "cantor", "sin(π*x)")
    assert "π" in done.stdout, done.stderr
    assert "μ≤" in python("-m", "ifsfast", "solve", "μ≤.toml").stderr


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-Pm", "ifsfast", "gallery"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_the_source_is_not_overwritten(cli):
    Path("a.csv").write_text(text := (DATA / "kite.csv").read_text())
    assert "overwrite" in cli("solve", "a.csv", "--grid", 9, "-o", "./a.csv")[2]
    assert Path("a.csv").read_text() == text


@pytest.mark.parametrize(
    ("option", "cause"),
    [(["--size", "0"], "size is 0"), (["--size", "9999"], "limit"), (["--integrate", "q"], "'q'")],
)
def test_options_are_checked_before_the_work(capsys, tmp_path, option, cause):
    """The job itself would be refused for its memory."""
    assert main(["solve", "gmn", "--tol", "1e-9", "-o", str(tmp_path / "p.png"), *option]) == 1
    assert re.search(f"^ifsfast: error: (?!tol).*{cause}", capsys.readouterr().err)


def test_a_saved_result_is_described_and_drawn(cli):
    look = ["--cmap", "maps", "--background", "black"]
    cli("solve", "restricted", "--grid", 32, "--state", 1, "-o", "r.npz", "-o", "a.png", *look)
    assert cli("draw", "r.npz", "-o", "b.png", *look)[0] == 0
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes()
    out = cli("info", "r.npz")[1]
    assert "state 1: the last map applied was map 2" in out and "32 x 32" in out
    report = json.loads(cli("info", "r.npz", "--json")[1])
    assert (report["kind"], report["error_bound"]) == ("measure", ifs.load("r.npz").error_bound)
    assert "ifsfast draw" in cli("solve", "r.npz")[2]
    assert "not stored" in cli("info", DATA / "version1-callables.npz")[1]
    assert "not a .npz result" in cli("draw", DATA / "kite.toml", "-o", "c.png")[2]


def test_the_size_sets_the_grid_unless_a_goal_is_given(cli):
    def shape(*words):
        return json.loads(cli("solve", "gmn", "--size", 600, "--json", *words)[1])["shape"]

    assert shape("-o", "p.png") == [600, 600]
    assert shape("-o", "p.png", "--grid", 20) == [20, 20]
    assert max(shape("-o", "p.png", "--tol", 0.1)) < 100


def test_counts_do_not_confuse(cli):
    assert "state 0 is map 1" in cli("solve", "restricted", "--state", 4)[2]
    out = cli("solve", "cantor", "--grid", 9, "--steps", 1, "--certificate")[1]
    assert "after 1 sweep\n" in out
