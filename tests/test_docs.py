import re
from pathlib import Path

import pytest
import yaml

from pypsa_v2g.config import load_config
from pypsa_v2g.config.load import DEFAULT_SCENARIOS
from pypsa_v2g.inputs.schema import TABLES
from pypsa_v2g.report.files import TABLE_NAMES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_python_examples_run():
    names = {}
    exec("\n".join(blocks("python.md", "python")), names)
    assert 0 < names["cars"] <= 10_000.001
    assert names["result"].up_mwh > 0


@pytest.mark.parametrize("text", blocks("config.md", "yaml") + blocks("inputs.md", "yaml"))
def test_the_config_examples_are_valid(text):
    example = yaml.safe_load(text)
    assert load_config(example | {"scenarios": DEFAULT_SCENARIOS | example.get("scenarios", {})}) != load_config({})


def test_every_table_and_input_column_is_documented():
    sections = dict(re.findall(r"### (\w+)\n(.*?)(?=\n###|\Z)", (ROOT / "docs" / "inputs.md").read_text(), re.DOTALL))
    documented = {name: re.findall(r"^\| `(\w+)`", text, re.MULTILINE) for name, text in sections.items()}
    assert documented == {name: [column.name for column in table.columns] for name, table in TABLES.items()}
    assert [name for name in TABLE_NAMES if f"`{name}`" not in (ROOT / "docs" / "outputs.md").read_text()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
