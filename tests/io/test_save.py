"""Saving and loading results."""

import io
import os
import pickle
import stat
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ifsfast as ifs

DATA = Path(__file__).parents[1] / "data"
get = ifs.gallery.get


def assert_same(a, b):
    assert (type(a), a.grid, a.certificate, a.system) == (type(b), b.grid, b.certificate, b.system)
    np.testing.assert_array_equal(a.points, b.points)
    np.testing.assert_array_equal(getattr(a, "weights", 0), getattr(b, "weights", 0))


@pytest.mark.parametrize(
    "make",
    [
        lambda: ifs.solve(get("gmn"), tol=0.02),
        lambda: ifs.solve(get("fern"), grid=30).marginal(1),
        lambda: ifs.attractor(get("tetrahedron"), grid=9),
        lambda: ifs.iterate(get("cantor"), 2**40, 5),
        lambda: ifs.iterate(get("conze-raugi"), ifs.Grid([(0, 1)], 9, endpoints=True), 5),
        lambda: ifs.solve(get("miculescu"), tol=0.01),
        lambda: ifs.solve(
            ifs.System([ifs.Affine([[0.1]], [0.7])] * 2, [0.1, 0.9], name="é\0"), grid=5
        ),
    ],
)
def test_round_trip(make, tmp_path):
    result = make()
    ifs.save(result, tmp_path / "r.NPZ")
    loaded = ifs.load(tmp_path / "r.NPZ")
    assert_same(loaded, result)
    assert loaded.system.domain == result.system.domain
    with np.load(tmp_path / "r.NPZ", allow_pickle=False) as archive:
        assert dict(archive)["format_version"] == 1


def test_a_callable_is_recorded_as_absent(tmp_path):
    mu = ifs.solve(ifs.System([lambda x: x / 2], domain=[(0, 1)], lipschitz=[0.5]), tol=0.01)
    ifs.save(mu, tmp_path / "r.npz")
    loaded = ifs.load(tmp_path / "r.npz")
    assert (loaded.system, loaded.error_bound) == (None, mu.error_bound)
    assert ifs.integrate(loaded, "x").error < 0.011


def test_names_outlast_a_system_with_callables(tmp_path):
    """The file is of y/2, z/2 + 1/2, whose measure is the point y = 0, z = 1."""
    mu = ifs.load(DATA / "version1-callables.npz")
    ifs.save(mu, tmp_path / "again.npz")
    for copy in (mu, ifs.load(tmp_path / "again.npz"), pickle.loads(pickle.dumps(mu))):
        for part, name, truth in ((copy, "y", 0), (copy, "z", 1), (copy.marginal(1), "z", 1)):
            value, error = ifs.integrate(part, name)
            assert abs(value - truth) <= error < 0.1


def test_unknown_names_are_not_guessed(tmp_path):
    mu = ifs.load(DATA / "version1-nameless.npz")
    with pytest.raises(ifs.InvalidSystemError, match=r"without the names.*callable"):
        ifs.integrate(mu, "y")
    assert ifs.integrate(mu, lambda y, z: z, lipschitz=1).value > 0.9
    assert ifs.integrate(mu.marginal(1), "x").value > 0.9
    ifs.save(mu, tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_text().startswith("axis0,axis1,weight")


def test_a_loaded_start_keeps_its_bound(tmp_path):
    mu = ifs.solve(get("cantor"), grid=3**8)
    ifs.save(mu, tmp_path / "r.npz")
    start = ifs.load(tmp_path / "r.npz")
    assert ifs.iterate(get("cantor"), 3**8, 1, start=start).error_bound < 2 * mu.error_bound
    assert ifs.iterate(get("cantor-biased"), 3**8, 1, start=start).error_bound > 1 / 9


def test_version_1_files_open_whole():
    mu = ifs.load(DATA / "version1-measure.npz")
    np.testing.assert_array_equal(mu.to_dense(), [[1 / 4, 0], [0, 3 / 4]])
    assert (mu.system.name, mu.system.probabilities) == ("diagonal", (0.25, 0.75))
    assert (mu.grid, mu.certificate.sweeps) == (ifs.Grid([(0, 1), (0, 1)], 2), 1)
    assert mu.certificate.alpha == pytest.approx(0.5)
    assert mu.error_bound == pytest.approx(sum(value for _, value in mu.certificate.terms))
    np.testing.assert_array_equal(ifs.iterate(mu.system, 2, 1).weights, mu.weights)
    cover = ifs.load(DATA / "version1-attractor.npz")
    np.testing.assert_array_equal(cover.to_dense(), np.eye(2, dtype=bool))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "newer"),
        ({"weights": np.array([0.5, 0.7])}, "weights"),
        ({"weights": np.array([{}, {}])}, "weights"),
        ({"cells": np.array([[1, 1], [0, 0]])}, "order"),
        ({"cells": np.array([[0, 0], [1, 2]])}, "fit"),
        ({"certificate": "[]"}, "damaged"),
        ({"system": '{"definition": 1}'}, "damaged"),
        ({"axis": 1}, "fit"),
        ({"kind": np.array(0xFF0041, "<u4").view("<U1")}, "damaged"),  # found by fuzzing
    ],
)
def test_bad_archives(change, message, tmp_path):
    with np.load(DATA / "version1-measure.npz") as archive:
        np.savez(tmp_path / "r.npz", **dict(archive) | change)
    with pytest.raises(ifs.FormatError, match=message):
        ifs.load(tmp_path / "r.npz")


def test_load_points_to_the_reader_of_systems(root):
    with pytest.raises(ifs.FormatError, match="read_system reads"):
        ifs.load(root / "tests/data/kite.toml")


def test_truncated_and_lying_archives(tmp_path):
    data, path = (DATA / "version1-measure.npz").read_bytes(), tmp_path / "r.npz"
    for length in range(0, len(data), 211):
        path.write_bytes(data[:length])
        with pytest.raises(ifs.FormatError, match="truncated"):
            ifs.load(path)
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b"(2, 2), }" + b" " * 11, b"(200000000000, 2), }")
            )
    with pytest.raises(ifs.FormatError, match="damaged"):
        ifs.load(path)


def test_csv_keeps_every_digit(tmp_path):
    mu = ifs.solve(get("gmn"), tol=0.004)
    ifs.save(mu, tmp_path / "r.csv")
    table = np.loadtxt(tmp_path / "r.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(table, np.column_stack([mu.points, mu.weights]))
    assert (tmp_path / "r.csv").read_text().startswith("x,y,weight\n")


@pytest.mark.parametrize("suffix", ["npz", "csv", "png"])
@pytest.mark.posix
def test_a_failed_write_leaves_the_old_file(python, tmp_path, suffix):
    (old := tmp_path / f"r.{suffix}").write_text("old")
    done = python(
        "-Bc",
        "import resource, ifsfast as ifs\n"
        "mu = ifs.solve(ifs.gallery.get('gmn'), grid=300)\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))\n"
        f"ifs.save(mu, 'r.{suffix}')",
    )
    assert "File too large" in done.stderr
    assert (old.read_text(), list(tmp_path.iterdir())) == ("old", [old])


def test_a_file_that_is_open_is_replaced_or_left_whole(tmp_path):
    (path := tmp_path / "μ.csv").write_text("old")
    mu = ifs.iterate(get("cantor"), 3, 1)
    with path.open() as reader:
        if os.name == "nt":
            with pytest.raises(PermissionError, match=r"have it open.*μ\.csv"):
                ifs.save(mu, path)
        else:
            ifs.save(mu, path)
        assert (reader.read(), list(tmp_path.iterdir())) == ("old", [path])
    ifs.save(mu, path)
    assert path.read_bytes().startswith(b"x,weight\n")


def test_a_read_only_file_is_left_alone(tmp_path):
    (path := tmp_path / "r.csv").write_text("old")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        ifs.save(ifs.iterate(get("cantor"), 3, 1), path)
    assert path.read_text() == "old"


@pytest.mark.posix
def test_a_private_file_is_never_drafted_in_the_open(tmp_path, monkeypatch):
    (path := tmp_path / "r.csv").write_text("old")
    path.chmod(0o600)
    modes = []
    monkeypatch.setattr(os, "fsync", lambda fd: modes.append(stat.S_IMODE(os.fstat(fd).st_mode)))
    ifs.save(ifs.iterate(get("cantor"), 3, 1), path)
    assert modes == [0o600] == [stat.S_IMODE(path.stat().st_mode)]


@pytest.mark.parametrize("suffix", ["npz", "csv", "png"])
@pytest.mark.posix
def test_a_pipe_is_written_into(tmp_path, suffix):
    mu, pipe = ifs.iterate(get("cantor"), 9, 2), tmp_path / f"pipe.{suffix}"
    os.mkfifo(pipe)
    with ThreadPoolExecutor(1) as pool:
        read = pool.submit(pipe.read_bytes)
        ifs.save(mu, pipe)
    assert pipe.is_fifo()
    assert read.result().startswith({"npz": b"PK", "csv": b"x,weight", "png": b"\x89PNG"}[suffix])


def test_unknown_suffix(tmp_path):
    with pytest.raises(ifs.FormatError, match=r"\.npz, \.csv or \.png"):
        ifs.save(ifs.iterate(get("cantor"), 3, 1), tmp_path / "r.txt")


def test_csv_columns_have_the_systems_names(tmp_path):
    mu = ifs.iterate(ifs.System(["y/2, x/3 + 1"], variables="y x"), 3, 1)
    for result, header in ((mu, "y,x,weight"), (mu.marginal(1), "x,weight")):
        ifs.save(result, tmp_path / "r.csv")
        assert (tmp_path / "r.csv").read_text().startswith(header)


def test_version_2_files_open_whole():
    """x/2 and (x + 1)/2, the second never twice running, and now just applied: so x >= 1/2."""
    mu = ifs.load(DATA / "version2-state.npz")
    assert mu.system == ifs.System(["x/2", "(x+1)/2"], transitions=[["1/2", "1/2"], [1, 0]])
    assert (mu.certificate.state, mu.certificate.window) == (1, ((0.25, 0.75),))
    assert abs(mu.mass.value - 1) <= mu.mass.error + 1e-15 < 0.1
    assert abs(mu.weights @ mu.points[:, 0] - 0.6) <= mu.error_bound < 0.1
    noisy = ifs.load(DATA / "version2-noise.npz")
    assert noisy.system == ifs.System(["x/2 + u/2"], noise={"u": "uniform(0, 1)"})
    assert abs(noisy.weights @ noisy.points[:, 0] - 0.5) <= noisy.error_bound < 0.1
    cover = ifs.load(DATA / "version2-complex.npz")
    assert cover.system == ifs.System(["z/2 + i"], complex=True)
    assert np.linalg.norm(cover.points - [0, 2], axis=1).max() <= cover.error_bound < 0.1
