"""The README and the manual say what the code does."""

import ast
import dataclasses
import doctest
import json
import re
import runpy
from pathlib import Path

import pandas
import paper_comparison
import pyomo.environ as pyo
import pytest
import refresh

import pyomo_sdnbi

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "benchmarks" / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
CODE = re.compile(r"(<!-- Not run.*?-->\n)?```python\n(.*?)```", re.DOTALL)


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if CODE.search(text_of(p))], ids=lambda p: p.name
)
@pytest.mark.slow
def test_the_code_of_each_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for is_skipped, block in CODE.findall(text_of(page)):
        code = compile(block, page.name, "exec")
        if not is_skipped:
            exec(code, names)
    results = [item for item in names.values() if isinstance(item, pyomo_sdnbi.ParetoResult)]
    assert any(map(pyo.check_optimal_termination, results)) or page.stem == "troubleshooting"
    if page.stem == "README":
        assert len(results[0].gaps) == 1
        assert (tmp_path / "front.png").exists()


def test_the_notebook_is_the_tutorial():
    assert text_of("tutorial.ipynb") == refresh.notebook_of(text_of("tutorial.md"))


def test_the_table_of_options_is_the_solvers_config():
    rows = re.findall(r"^\| `(\w+)` \| `(.+?)` \|", text_of("options.md"), re.MULTILINE)
    documented = {name: ast.literal_eval(default) for name, default in rows}
    assert documented == pyo.SolverFactory("sdnbi").CONFIG.value()


def test_every_member_of_a_result_is_described():
    records = (
        "Configuration",
        "ParetoPoint",
        "Gap",
        "Unresolved",
        "Iteration",
        "Subproblem",
        "ParetoResult",
    )
    names = {f.name for kind in records for f in dataclasses.fields(getattr(pyomo_sdnbi, kind))}
    names = {name for name in names if not name.startswith("_")}
    names |= {name for name in dir(pyomo_sdnbi.ParetoResult) if not name.startswith("_")}
    described = re.findall(r"[`.](\w+)", text_of("results.md") + text_of("troubleshooting.md"))
    assert names <= set(described)


def test_every_key_of_the_stored_files_is_described():
    stored = ROOT / "tests" / "stored"
    documents = [path.read_text() for path in stored.glob("*.json")]
    documents += [line for p in stored.glob("*.jsonl") for line in p.read_text().splitlines()]
    keys = {key for document in documents for key in json.loads(document)}
    assert keys <= set(re.findall(r"`(\w+)`", text_of("file-formats.md")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text_of(page)):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_quickstart_prints_the_two_large_gaps(capsys):
    runpy.run_path(str(ROOT / "examples" / "quickstart.py"))
    gaps = re.findall(r"from \((.+), (.+)\) to \((.+), (.+)\)", capsys.readouterr().out)
    first = [0.1996, 0.929, 0.4469, 0.929]
    assert [list(map(float, gap)) for gap in gaps] == [
        pytest.approx(ends, abs=2e-3) for ends in (first, first[::-1])
    ]


@pytest.mark.slow
def test_the_paper_comparison_gives_a_table_a_figure_and_metrics(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["paper_comparison.py", str(tmp_path), "--only", "MOP1"])
    paper_comparison.main()
    assert "| MOP1 | mNBI | 33 (33) | 92.54 (92.54) | 0.0534 (0.0534) |" in capsys.readouterr().out
    table = pandas.read_csv(tmp_path / "MOP1.csv")
    assert table.groupby("Method")["Iteration"].count().tolist() == [33, 33, 33]
    assert (tmp_path / "MOP1.png").exists()


def test_the_help_of_solve_lists_every_option_and_its_example_runs():
    solver = pyo.SolverFactory("sdnbi")
    assert all(f" {name}: " in solver.solve.__doc__ for name in solver.CONFIG)
    example = doctest.DocTestParser().get_doctest(solver.solve.__doc__, {}, "solve", None, 0)
    assert tuple(doctest.DocTestRunner().run(example)) == (0, 4)


def test_the_files_that_the_developers_page_names_exist():
    for name in re.findall(r"`([\w/]+\.py)`", text_of("development.md")):
        assert (ROOT / "pyomo_sdnbi" / name).exists() or (ROOT / name).exists(), name
