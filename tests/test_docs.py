"""Runs every Python block of the manual and every docstring example of the package, and checks the links."""

import doctest
import importlib
import pkgutil
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import sqic_py

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
MODULES = ["sqic_py", *(module.name for module in pkgutil.walk_packages(sqic_py.__path__, "sqic_py."))]
# tests/autodiff runs the examples of these. JAX starts threads, which the tests that fork must not inherit.
LAYERS = ("sqic_py.autodiff.jax", "sqic_py.autodiff.torch")
PYTHON_BLOCK = re.compile(r"^ *```python\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
DOCTEST_FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def page_as_doctest(text):
    """The blocks in order. One that shows `>>>` prompts has its output checked; any other must only run."""
    examples = []
    for match in PYTHON_BLOCK.finditer(text):
        block, line = textwrap.dedent(match[1]), text.count("\n", 0, match.start(1))
        if block.startswith(">>>"):
            examples.append(block)
        else:
            source = "\n" * line + block
            examples.append(f">>> print('output:'); exec(compile({source!r}, 'page', 'exec'))\noutput:...\n")
    return "\n".join(examples)


def run_page(text, folder):
    """In a process of its own, because a sample may register a solver or change settings."""
    (folder / "page.txt").write_text(page_as_doctest(text), encoding="utf-8")
    command = [sys.executable, "-X", "utf8", "-m", "doctest", "-oELLIPSIS", "-oNORMALIZE_WHITESPACE", "page.txt"]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=300)


@pytest.mark.parametrize("page", [p for p in PAGES if b"```python" in p.read_bytes()], ids=page_name)
def test_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(sqic_py.__file__).resolve().parents[1]))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    outcome = run_page(page.read_text(encoding="utf-8"), tmp_path)
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr


@pytest.mark.parametrize("block,passes", [("print(x)", True), (">>> x\n1", True), ("y", False), (">>> x\n2", False)])
def test_a_wrong_sample_is_noticed(block, passes, tmp_path):
    outcome = run_page(f"```python\nx = 1\n```\n\nThen:\n\n```python\n{block}\n```\n", tmp_path)
    assert (outcome.returncode == 0) == passes


def without_code_blocks(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def local_links(page):
    """The file and the anchor of each link. The anchor may be empty."""
    prose = re.sub(r"`[^`\n]*`", "", without_code_blocks(page))
    links = re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose)
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in links]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", without_code_blocks(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_to_files_and_headings(page):
    links = local_links(page)
    assert [file for file, _ in links if not file.exists()] == []
    assert [(file, anchor) for file, anchor in links if anchor and anchor not in anchors(file)] == []


def test_every_page_is_listed_in_the_readme_and_on_the_site():
    readme, *pages = PAGES
    assert set(pages) - {file for file, _ in local_links(readme)} == set()
    site = {DOCS / f"{word}.md" for word in (DOCS / "index.myst").read_text(encoding="utf-8").split()}
    assert set(pages) - site == set()


def test_every_public_name_has_its_docstring_on_the_site():
    directives = "".join(page.read_text(encoding="utf-8") for page in (DOCS / "docstrings").glob("*.rst"))
    assert set(sqic_py.__all__) - set(re.findall(r":: sqic_py\.(\w+)", directives)) == set()


def docstring_examples():
    """Of every module whose optional library is installed."""
    for name in MODULES:
        if name in LAYERS:
            continue
        try:
            module = importlib.import_module(name)
        except ModuleNotFoundError as error:
            if error.name.startswith("sqic_py"):
                raise
            continue
        yield from (test for test in doctest.DocTestFinder().find(module) if test.examples)


# Cython lists each docstring a second time, in __test__.
DOCSTRINGS = list({test.docstring: test for test in docstring_examples()}.values())


@pytest.mark.parametrize("docstring", DOCSTRINGS, ids=lambda test: test.name)
def test_docstring_example(docstring, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    outcome = doctest.DocTestRunner(verbose=False, optionflags=DOCTEST_FLAGS).run(docstring, out=report.append)
    assert outcome.failed == 0, "".join(report)


def test_compiled_docstrings_are_among_them():
    assert {sqic_py.solve_qp.__doc__, sqic_py.QPSolver.__doc__} <= {test.docstring for test in DOCSTRINGS}
