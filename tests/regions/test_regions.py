"""Systems without a domain or a kept box, and those that contract only near their support."""

import pickle
import re

import numpy as np
import pytest
from oracle import atoms, hausdorff, paper_iterate, w1_line, w1_plane, words

import ifsfast as ifs
from ifsfast.cli import main
from ifsfast.system import rebuilt

LINE = [(0, 1)]
DRAGON = ["(x - y)/2, (x + y)/2", "1 - (x + y)/2, (x - y)/2"]
TURNING = [".6x - .6y + sin(y)/50, .6x + .6y", "x/2 + 1, y/2"]
TURNING_MAPS = [
    lambda x, y: [0.6 * x - 0.6 * y + np.sin(y) / 50, 0.6 * x + 0.6 * y],
    lambda x, y: [x / 2 + 1, y / 2],
]


def check_in_the_plane(system, maps, chances, box):
    """The oracle's own error is a small part of these bounds."""
    truth = atoms(box, paper_iterate(maps, chances, box, (56, 56), 40))
    for mu in (ifs.iterate(system, 3, 0), ifs.iterate(system, 7, 25), ifs.solve(system, grid=10)):
        distance = w1_plane(mu.points, mu.weights, *truth)
        assert distance <= mu.error_bound
    assert mu.error_bound < 12 * distance
    return mu


def test_no_domain_is_needed():
    system = ifs.System(["sin(x)/2", "x/3 + 1"])
    truth = words([lambda x: [np.sin(x) / 2], lambda x: [x / 3 + 1]], [0.5, 0.5], [0.5], 17)
    mu = ifs.solve(system, tol=1e-3)
    assert mu.error_bound / 5 < w1_line(mu.points, mu.weights, *truth) <= mu.error_bound
    assert "unique in the box [(0.0, 1.5)]" in str(mu.certificate)
    assert pickle.loads(pickle.dumps(system)).domain == system.domain


@pytest.mark.parametrize(
    ("maps", "chances"),
    [(["x/(1 + x)", "1/(2 - x)"], None), (["x/2", "x/2 + 1/2"], ["x", "1 - x"])],
)
def test_a_found_box_ends_where_it_must(maps, chances):
    assert ifs.System(maps, chances).domain == ((0, 1),)


@pytest.mark.parametrize("maps", [["x^2 + 1", "x/2"], ["log(x) - 5"], ["exp(x)"]])
def test_no_box_is_found(maps):
    with pytest.raises(ifs.InvalidSystemError, match=r"no box was found.*give domain"):
        ifs.System(maps)


@pytest.mark.parametrize("domain", [None, [(-3, 3), (-3, 3)]])
def test_a_rotation_keeps_no_box(domain):
    system = ifs.System(TURNING, domain=domain)
    mu = check_in_the_plane(system, TURNING_MAPS, [0.5, 0.5], [(-1.3, 2.3), (-1, 1.7)])
    assert "union of cells" in str(mu.certificate)
    cover = ifs.attractor(system, grid=40)
    assert hausdorff(cover.points, words(TURNING_MAPS, [1, 1], [0, 0], 15)[0]) <= cover.error_bound


@pytest.mark.parametrize("domain", [None, [("-1/3", "7/6"), ("-1/3", "2/3")]])
def test_the_dragon_with_varying_chances(domain):
    system = ifs.System(DRAGON, ["1/2 + sin(x)/10", "1/2 - sin(x)/10"], domain=domain)
    maps = [lambda x, y: [(x - y) / 2, (x + y) / 2], lambda x, y: [1 - (x + y) / 2, (x - y) / 2]]
    chances = [lambda x, y: 0.5 + np.sin(x) / 10, lambda x, y: 0.5 - np.sin(x) / 10]
    check_in_the_plane(system, maps, chances, [(-0.4, 1.2), (-0.4, 0.7)])


def unbounded(domain=None):
    return ifs.System(["x/4 + sin(x)/9", "1.2x + 1"], [0.6, 0.4], domain=domain)


def test_an_unbounded_support():
    maps, box = [lambda x: [x / 4 + np.sin(x) / 9], lambda x: [1.2 * x + 1]], [(0, 200)]
    truth = atoms(box, paper_iterate(maps, [0.6, 0.4], box, [50_000], 25))
    far = unbounded([(-50, -49)])
    with pytest.warns(UserWarning, match="outside the box"):
        cut = [ifs.iterate(far, 5, steps) for steps in (0, 9)]
    for mu in (*cut, ifs.solve(unbounded(), tol=0.01)):
        distance = w1_line(mu.points, mu.weights, *truth)
        assert distance <= mu.error_bound < 12 * distance
    assert "unique in all of space" in str(mu.certificate)
    assert ifs.solve(unbounded(), tol=1e-4).grid.domain[0][1] > unbounded().domain[0][1]
    # An integrand's slope must be bounded on all of the support, and not just on the box.
    assert ifs.integrate(mu, "exp(x)").error == np.inf
    value, error = ifs.integrate(mu, "x^2")  # unless moments make up for it
    assert abs(value - truth[1] @ truth[0][:, 0] ** 2) <= error < value
    value, error = ifs.cdf(unbounded([(0, 5)]), 6, tol=0.05)
    assert abs(value - truth[1][truth[0][:, 0] <= 6].sum()) <= error + 1e-3


@pytest.mark.parametrize(
    "system",
    [
        ifs.System(["sin(x)/2", "x/3 + 1"], domain=LINE),
        ifs.System(TURNING, domain=[(-1, 1)] * 2),
        unbounded([(0, 3)]),
    ],
)
def test_a_domain_that_cuts_proposes_a_better_one(system):
    with pytest.raises(ifs.DomainError, match="use domain=") as error:
        ifs.solve(system, tol=0.02)
    ends = re.findall(r"\(([^,()]+), ([^,()]+)\)", str(error.value).partition("domain=")[2])
    assert ifs.solve(rebuilt(system, domain=ends), tol=0.02).error_bound <= 0.02


@pytest.mark.parametrize(("step", "left", "right"), [(0.5, 0.3, 0.7), (0.17, 0.6, 0.5)])
def test_a_step_in_a_gap(step, left, right):
    chance = f"({left} if x < {step} else {right})"
    system = ifs.System(["x/3", "x/3 + 2/3"], [chance, f"1 - {chance}"], domain=LINE)
    maps = [lambda x: [x / 3], lambda x: [x / 3 + 2 / 3]]
    p = [lambda x: np.where(x < step, left, right), lambda x: 1 - np.where(x < step, left, right)]
    truth = words(maps, p, [0], 17)
    papers = ifs.iterate(system, 301, 30)
    for mu in (ifs.solve(system, grid=7), ifs.solve(system, tol=1e-3), papers):
        assert w1_line(mu.points, mu.weights, *truth) <= mu.error_bound
    assert papers.error_bound < 8 / 301 and papers.certificate.sweeps == 30
    # `iterate` stays the paper's algorithm, on a grid that is too coarse for a bound as well.
    for mu, cells, steps in ((papers, 301, 30), (ifs.iterate(system, 5, 3), 5, 3)):
        np.testing.assert_allclose(mu.to_dense(), paper_iterate(maps, p, LINE, [cells], steps))
    assert mu.error_bound == np.inf and "near the support" in mu.certificate.reason


def test_a_step_on_the_support_stays_unproven():
    chances = ["0.3 if x < 1/4 else 0.7", "0.7 if x < 1/4 else 0.3"]
    with pytest.raises(ifs.UnprovenError, match="jump"):
        ifs.solve(ifs.System(["x/3", "x/3 + 2/3"], chances, domain=LINE), tol=0.1)


def test_a_gifs_that_contracts_only_near_its_support():
    system = ifs.System(["1/(1 + x + y)", "1/(2 + x + y)"], variables=["x", "y"], domain=LINE)
    maps = [lambda x, y: [1 / (1 + x + y)], lambda x, y: [1 / (2 + x + y)]]
    truth = atoms(LINE, paper_iterate(maps, [0.5, 0.5], LINE, [2000], 16, order=2))
    for mu in (
        ifs.solve(system, grid=9),
        ifs.iterate(system, 150, 30),
        ifs.solve(system, tol=0.01),
    ):
        distance = w1_line(mu.points, mu.weights, *truth)
        assert distance <= mu.error_bound < 10 * distance
    cover = ifs.attractor(system, grid=100)
    assert hausdorff(cover.points, truth[0]) <= cover.error_bound < 0.03


def plane_maps(functions):
    return [lambda x, y, f=f: [f(x + 1j * y).real, f(x + 1j * y).imag] for f in functions]


def roots(c):
    return plane_maps([lambda z: np.sqrt(z - c), lambda z: -np.sqrt(z - c)])


GASKET = plane_maps(
    [
        lambda z, k=k: np.exp(2j * np.pi * k / 3) * ((3**0.5 - 1) * z + 1) / (3**0.5 + 1 - z)
        for k in range(3)
    ]
)
DIGITS = [1, 2, 1 + 1j, 1 - 1j]
COMPLEX = {
    "real Julia set": (
        lambda: ifs.System(["sqrt(z + 5)", "-sqrt(z + 5)"], complex=True),
        roots(-5),
    ),
    "near the cut": (
        lambda: ifs.System(["sqrt(z - 1.5i)", "-sqrt(z - 1.5i)"], complex=True),
        roots(1.5j),
    ),
    "julia": (lambda: ifs.gallery.get("julia"), roots(1)),
    "apollonian": (lambda: ifs.gallery.get("apollonian"), GASKET),
    "roomy": (lambda: rebuilt(ifs.gallery.get("apollonian"), domain=[(-1.2, 1.2)] * 2), GASKET),
    "continued fractions": (
        lambda: ifs.System([f"1/(z + {digit})" for digit in DIGITS], complex=True),
        plane_maps([lambda z, digit=digit: 1 / (z + digit) for digit in DIGITS]),
    ),
}


@pytest.mark.parametrize("name", COMPLEX)
def test_complex_systems(name):
    system, maps = COMPLEX[name][0](), COMPLEX[name][1]
    depth = int(np.log(2200) / np.log(len(maps)))
    truth = words(maps, [1 / len(maps)] * len(maps), [0.4, 0], depth)
    for cells in (4, 24):
        mu = ifs.solve(system, grid=cells)
        distance = w1_plane(mu.points, mu.weights, *truth)
        assert distance <= mu.error_bound < 8 * distance


def test_a_branch_cut_across_the_set():
    basilica = ifs.System(["sqrt(z + 1)", "-sqrt(z + 1)"], complex=True)
    with pytest.raises(ifs.UnprovenError, match="branch cut"):
        ifs.solve(basilica, grid=50)
    mu = ifs.iterate(basilica, 100, 30)
    assert mu.error_bound == np.inf
    assert hausdorff(mu.points, words(roots(-1), [1, 1], [1.6, 0], 15)[0]) < 0.15


def test_the_command_draws_what_it_cannot_prove(tmp_path, capsys):
    maps, picture = ["--map", "sqrt(z + 1)", "--map", "-sqrt(z + 1)"], tmp_path / "basilica.png"
    main(["solve", "--complex", *maps, "--grid", "64", "-o", str(picture)])
    assert re.search("notice: .*branch cut", capsys.readouterr().err)
    assert picture.read_bytes().startswith(b"\x89PNG")
