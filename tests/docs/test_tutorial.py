"""The tutorial's own files and commands, run as a reader would."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from hrvem_cli.cli.main import run

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"Save this as `(.+?)`:\s+```\w+\n(.*?)```", PAGE, re.S))
COMMANDS = re.findall(r"```console\n\$ (.*?)\n(.*?)```", PAGE, re.S)
PEAK, HANDBOOK = map(float, re.findall(r"\*\*([\d.]+) MPa\*\*", PAGE))
GMSH = "import sys, gmsh; gmsh.initialize(sys.argv, readConfigFiles=False, run=True); gmsh.finalize()"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def words(text):
    return [line.split() for line in text.splitlines()]


def follow(command, capsys):
    """What it prints."""
    Path("strip.toml").write_text(FILES["strip.toml"])
    program, *arguments = shlex.split(command)
    assert (program, run(arguments)) == ("hrvem", 0)
    printed = capsys.readouterr()
    assert "warning" not in printed.err
    return printed.out


def assert_peak_and_reaction():
    summary = json.loads(Path("results/strip/summary.json").read_text())
    assert summary["peak"]["von_mises"] == pytest.approx(PEAK, rel=1e-3)
    assert summary["reactions"]["left"]["fx"] == pytest.approx(-25_000)


def test_without_gmsh_the_output_is_as_quoted(capsys):
    assert run(re.search(r"`hrvem (init .+?)`", PAGE)[1].split()) == 0
    for command, quoted in COMMANDS[1:]:
        printed = words(follow(command, capsys))
        assert [line for line in words(quoted) if line not in printed] == []
        assert Path("results/strip/report.html").exists() == ("--plot" in command)
        if "--k" in command:
            assert_peak_and_reaction()


def test_with_gmsh_the_peak_is_as_quoted(capsys):
    """The other digits depend on the version of Gmsh."""
    if subprocess.run([sys.executable, "-c", "import gmsh"], capture_output=True).returncode:
        pytest.skip("gmsh cannot be imported")
    Path("plate-with-hole.geo").write_text(FILES["plate-with-hole.geo"])
    program, *arguments = shlex.split(COMMANDS[0][0])
    assert program == "gmsh"
    subprocess.run([sys.executable, "-c", GMSH, *arguments], check=True, capture_output=True, timeout=120)
    follow(next(command for command, _ in COMMANDS if "--k" in command), capsys)
    assert_peak_and_reaction()


def test_the_geometry_is_that_of_the_example():
    def statements(text):
        return re.sub(r"//.*", "", text).split()

    example = (ROOT / "meshes/plate-with-hole.geo").read_text()
    assert statements(FILES["plate-with-hole.geo"]) == statements(example)


def test_the_handbook_arithmetic():
    terms = re.findall(r"([=+-]) ([\d.]+)", re.search(r"^    Kt .*", PAGE, re.M)[0])
    factor = sum(float(sign.strip("=") + size) * 0.2**power for power, (sign, size) in enumerate(terms))
    assert f"Kt = {factor:.3f}" in PAGE
    assert round(factor * 100 / (1 - 0.2), 1) == HANDBOOK
    assert f"{PEAK / HANDBOOK - 1:.1%} above" in PAGE
