"""The guide's table of what works with what is the one that the calls follow."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import ifsfast as ifs
from ifsfast.model.kinds import REFUSALS

LINE = [(0, 1)]
THIRDS, CURVED = ["x/3", "x/3 + 2/3"], ["x/(3 + x)", "x/3 + 2/3"]
CHAIN, NOISE = [["1/4", "3/4"], ["1/2", "1/2"]], {"u": "uniform(0, 1)"}
COLUMNS = {
    "More than one dimension": ifs.System(["x/3, y/3", "x/3 + 2/3, y/3 + 2/3"]),
    "GIFS": ifs.System(["(x + y)/6", "(x + y)/6 + 2/3"], variables=["x", "y"]),
    "Maps not affine": ifs.System(CURVED, domain=LINE),
    "Callables": ifs.System([lambda x: x / 3, THIRDS[1]], domain=LINE, lipschitz=[0.34, None]),
    "Place-dependent probabilities": ifs.System(THIRDS, ["(1 + x)/3", "(2 - x)/3"]),
    "transitions": ifs.System(THIRDS, transitions=CHAIN),
    "noise": ifs.System(["x/2 + u/2"], noise=NOISE),
}
EXCEPTIONS = {
    "affine systems of the plane only": [
        ifs.gallery.get("tetrahedron"),
        ifs.gallery.get("julia"),
        ifs.System(["x/3, y/3", "x/3, y/3 + 2/3"], transitions=CHAIN),
    ],
    "affine maps only": [ifs.System(CURVED, transitions=CHAIN, domain=LINE)],
    "not with noise or complex": [
        ifs.System(["(x + y + u)/3"], variables=["x", "y"], noise=NOISE),
        ifs.System(["(z + w)/3"], variables=["z", "w"], complex=True),
    ],
}


def with_executor(system):
    with ThreadPoolExecutor(1) as pool:
        ifs.solve(system, grid=8, executor=pool)


CALLS = {
    "attractor": lambda s: ifs.attractor(s, grid=8),
    "solve with window=": lambda s: ifs.solve(s, grid=8, window=[(-0.1, 0.5)] * s.dim),
    "attractor with window=": lambda s: ifs.attractor(s, grid=8, window=[(-0.1, 0.5)] * s.dim),
    "executor=": with_executor,
    "cdf or quantile": lambda s: ifs.cdf(s, 0.5, tol=0.1),
    "moments": lambda s: ifs.moments(s, 1),
    "cubature": lambda s: ifs.cubature(s, 4),
    "lyapunov": lambda s: ifs.lyapunov(s, max_memory=10**6),
    "dimension": lambda s: ifs.dimension(s, tol=0.01),
    'dimension with kind="affinity"': lambda s: ifs.dimension(s, kind="affinity", tol=0.01),
    "extension": ifs.System.extension,
}


@pytest.fixture(scope="module")
def table(root):
    text = (root / "docs/guide.md").read_text("utf-8").partition("## What works with what")[2]
    lines = text.partition("\n## ")[0].replace("`", "").splitlines()
    (_, *header), _, *rows = (
        [cell.strip() for cell in line.strip("|").split("|")] for line in lines if "|" in line
    )
    return {call: dict(zip(header, cells, strict=True)) for call, *cells in rows}


def is_refused(call, system):
    try:
        CALLS[call](system)
    except ifs.IFSError as error:
        assert f"{call} does not take" in error.cause and error.hint
        return True
    return False


def test_the_guide_lists_every_call_that_refuses(table):
    assert ["System", *table] == list(REFUSALS)


@pytest.mark.parametrize("call", CALLS)
def test_a_row_of_the_guide(table, call):
    for column, system in COLUMNS.items():
        cell = table[call][column]
        assert is_refused(call, system) == (cell == "no"), column
        assert cell in ("yes", "no") or all(is_refused(call, s) for s in EXCEPTIONS[cell])
