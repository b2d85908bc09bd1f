import re
from pathlib import Path

import pytest
from support import parameter_tables

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_reference_has_the_robots_parameters_as_they_are():
    assert parameter_tables.PAGE.read_text().endswith(parameter_tables.tables())


def test_the_filters_examples_run_and_change_the_command(capsys):
    for code in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/filter.md").read_text(), re.DOTALL
    ):
        exec(code, {})
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == ["modified"] * 2


def test_the_references_python_example_runs(capsys):
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/reference.md").read_text(), re.DOTALL
    )
    exec(code, {})
    assert 0.6 < float(capsys.readouterr().out) < 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
