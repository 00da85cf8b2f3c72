"""The code in the docs and examples runs, and says what is true."""

import re
import shlex
import subprocess
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import ifsfast as ifs
from ifsfast.base.embedding import link_flags
from ifsfast.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.M | re.S)
NAME = attrgetter("name")


def without_numbers(text):
    """Printed output keeps its form on a page, though tuning may change its figures."""
    return re.sub(r"[\d ]+", "#", text)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.M)
    return [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(python|sh|c)\n", p.read_text("utf-8"))], ids=NAME
)
def test_code_blocks(page, python, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = BLOCK.findall(page.read_text("utf-8"))
    for _, name, code in blocks:
        if name:
            Path(name).write_text(code)
    done = python("-c", "\n".join(code for language, _, code in blocks if language == "python"))
    assert done.returncode == 0, done.stderr
    for language, name, code in blocks:
        if language == "text" and not name:
            assert without_numbers(code) in without_numbers(done.stdout)
        for command in re.findall(r"^ifsfast (.*)", code, re.M) if language == "sh" else ():
            assert main(shlex.split(command)) == 0
        if language == "c":
            Path("page.c").write_text(code)
            subprocess.run(["cc", "page.c", f"-I{ifs.get_include()}", *link_flags()], check=True)
            assert b"atoms" in subprocess.check_output("./a.out")


@pytest.mark.parametrize("page", PAGES, ids=NAME)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        assert not anchor or anchor in anchors(path), (target, anchor)


def test_comments_cite_sections_that_exist():
    for path in [*ROOT.glob("csrc/*/*"), *ROOT.glob("ifsfast/**/*.py*")]:
        text = "" if path.suffix == ".pyc" else path.read_text("utf-8")
        for page, section in re.findall(r'(docs/[\w/-]+\.md)(?:,[\s*]+"([^"]+)")?', text):
            assert f"# {section}" in (ROOT / page).read_text("utf-8"), (path, page, section)


def test_every_public_name_is_documented():
    text = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in ifs.__all__ if f"`{name}`" not in text] == []
    listed = re.findall(r"auto\w+:: (?:ifsfast\.)?(\w+)", (ROOT / "docs/reference.rst").read_text())
    assert set(listed) == set(ifs.__all__) - {"__version__"}


def numbers(done):
    assert done.returncode == 0, done.stderr
    return [float(n) for n in re.findall(r"[-+]?\d+\.\d+(?:e-\d+)?", done.stdout)]


def test_hidden_markov_example(python):
    """H(Y_n | Y_1 … Y_(n−1)) converges to the entropy rate geometrically."""
    forward, entropies = np.array([[0.5, 0.5]]), []
    for _ in range(18):
        forward = np.vstack([forward * seen for seen in ([0.9, 0.1], [0.1, 0.9])]) @ [
            [0.8, 0.2],
            [0.2, 0.8],
        ]
        entropies.append(-forward.sum(1) @ np.log2(forward.sum(1)))
    rate, error = numbers(python(ROOT / "examples/hidden_markov.py"))
    assert abs(rate - (entropies[-1] - entropies[-2])) <= error < 1e-7


def test_perpetuity_example(python):
    rng, x = np.random.default_rng(0), np.zeros(400_000)
    for _ in range(40):
        x = rng.choice([0.5, 0.8], len(x)) * x + rng.integers(2, size=len(x))
    rows = np.reshape(numbers(python(ROOT / "examples/perpetuity.py"))[1:], (4, 3))
    for t, (_, least, most) in zip((0.5, 1, 2, 3), rows, strict=True):
        assert least <= np.mean(x <= t) <= most < least + 0.01


def test_oscillatory_example(python):
    a, b, error, c, d = numbers(python(ROOT / "examples/oscillatory.py"))
    truth = 0.0049043530988960166 + 0.03435866062589211j
    assert abs(complex(a, b) - truth) <= error and abs(complex(c, d) - truth) < 1e-14


def test_zoom_example(python, tmp_path):
    done = python(ROOT / "examples/zoom.py")
    rows = re.findall(r"width (\S+): mass \S+, bound (\S+)", done.stdout)
    assert len(rows) == 4 and (tmp_path / "zoom.png").exists(), done.stderr
    assert all(float(bound) <= 10 * float(width) / 200 for width, bound in rows)


def test_the_paper_page_is_current(python, tmp_path):
    done = python(ROOT / "examples/paper.py", "out")
    assert done.returncode == 0, done.stderr
    assert len(list((tmp_path / "out").glob("*.png"))) == 28
    page, fresh = (
        (ROOT / "docs/paper.md").read_text("utf-8"),
        (tmp_path / "out/tables.md").read_text("utf-8"),
    )
    rows = [re.findall(r"^\| ([^|]+) \|", text, re.M) for text in (fresh, page)]
    assert rows[1][-len(rows[0]) :] == rows[0]
    assert all(value in page for value in re.findall(r"\| (\d\.\d{7})\d{5} \| \d", fresh))


def test_the_page_of_pictures_is_current(python, tmp_path):
    done = python(ROOT / "examples/pictures.py", "out")
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "out/pictures.md").read_bytes() == (ROOT / "docs/pictures.md").read_bytes()
    assert sum(path.stat().st_size for path in (tmp_path / "out").rglob("*.png")) < 250_000
