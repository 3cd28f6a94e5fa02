"""The docs' examples run, their links lead somewhere, and their references are complete."""

import contextlib
import doctest
import re
import shlex
import shutil
import subprocess
import tomllib
from enum import IntEnum
from pathlib import Path

import pytest

from config.plant import parse_plant
from drivers import contract
from drivers.codec import Block
from tests import surface
from tests.support import ROOT, Background, free_port, linepilot, plant_data, required, wait_for

PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
TEXTS = {name: path.read_text() for name, path in PAGES.items()}
# A later flag overrides an earlier one. These keep the examples brief.
BRIEFLY = {"plan": ["--time-limit", "0.2"], "trial": ["--hours", "0.2"], "demo": ["--speed", "30", "--duration", "60"]}


def blocks(language):
    found = {name: re.findall(rf"^```{language} ?(\w*)\n(.*?)^```", text, re.M | re.S) for name, text in TEXTS.items()}
    return {name: own for name, own in found.items() if own}


@required(shutil.which("curl"), "curl is not installed")
@pytest.mark.parametrize("page", blocks("sh"))
def test_each_pages_commands_work_in_turn(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    linepilot("init")
    plant, web_port = Path("plant.toml"), free_port()
    plant.write_text(plant.read_text().replace("5020", str(free_port())) + f"[web]\nport = {web_port}\n")
    with contextlib.ExitStack() as running:
        for line in (line for _, block in blocks("sh")[page] for line in block.splitlines()):
            program, command, *flags = shlex.split(line, comments=True)
            if program != "linepilot":
                subprocess.run(line.replace("8750", str(web_port)), shell=True, check=True, timeout=60)
            elif flags[-1:] == ["&"]:
                process = running.enter_context(Background(tmp_path, command, *flags[:-1]))
                process.wait_for(*{"sim": ["listening"], "run": ["in control", 2]}[command])
            elif command == "status":
                wait_for(lambda flags=flags: linepilot("status", *flags, code=None).returncode == 0)
            elif command != "init":
                linepilot(command, *flags, *BRIEFLY.get(command, []), *["--runs", "2"] * ("--runs" in flags))


@pytest.mark.parametrize("text", [text for own in blocks("toml").values() for _, text in own], ids=lambda t: t[:14])
def test_each_part_of_a_plant_file_is_valid(text):
    ((section, tables),) = tomllib.loads(text).items()
    assert getattr(parse_plant(plant_data(**{section: tables}), Path("plant.toml")), section).keys() == tables.keys()


@pytest.mark.parametrize(("kind", "text"), blocks("json")["planners"], ids=lambda text: text[:8])
def test_each_json_problem_is_planned(kind, text, tmp_path):
    (tmp_path / "problem.json").write_text(text)
    assert "Method" in linepilot("plan", kind, tmp_path / "problem.json", *BRIEFLY["plan"]).stdout


def test_the_python_examples_give_what_they_show():
    results = doctest.testfile(str(PAGES["api"]), module_relative=False, encoding="utf-8")
    assert results.attempted > results.failed == 0


@pytest.mark.parametrize("page", PAGES)
def test_links_and_source_paths_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", TEXTS[page]):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
    for path in re.findall(r"`((?:rules|config|drivers|sim|controller|tests)/[\w/.]+)`", TEXTS[page]):
        assert (ROOT / path).exists(), path


def test_every_plant_key_route_metric_and_public_name_is_documented():
    assert [key for key in surface.plant_keys() if f"`{key.split('.')[-1]}`" not in TEXTS["plant-file"]] == []
    names = [*surface.routes(), *surface.metrics(), *(name.split(".")[-1] for name in surface.public_names())]
    assert [name for name in names if not re.search(f"`{re.escape(name)}[`(]", TEXTS["api"])] == []


def contract_reference():
    kinds = [
        kind for kind in vars(contract).values() if isinstance(kind, type) and kind.__module__ == contract.__name__
    ]
    text = "## Codes\n\n| Kind | Values |\n|---|---|\n"
    for kind in (kind for kind in kinds if issubclass(kind, IntEnum)):
        text += f"| {kind.__name__} | {', '.join(f'{code.value} {code.name}' for code in kind)} |\n"
    text += "\n## Rows\n"
    for kind in (kind for kind in kinds if issubclass(kind, tuple) and kind is not contract.Wire):
        text += f"\n### {kind.__name__}\n\n| Field | Type | Meaning |\n|---|---|---|\n"
        sizes = {"lanes": 1, "queue": 2, "hoists": 3}
        for field in Block("", kind, sizes, None, writable=False).fields:
            size = {1: "[lanes]", 2: "[lookahead + 1]", 3: "[hoists]"}.get(field.length, "")
            text += f"| `{field.tag}` | {field.iec_type}{size} | {field.meaning} |\n"
    return text


def test_the_contracts_codes_and_rows_are_those_of_the_code():
    assert TEXTS["contract"].endswith(contract_reference())
