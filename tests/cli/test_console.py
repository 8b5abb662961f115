import io
import json
import re
import sys

import numpy as np
import pytest

from hrvem_cli.cli.console import Console


def print_everything(console):
    with console.phases()("assembly"):
        console.warn("careful")
    console.line("done")
    console.table("Probes", ["name", "ux"], [["tip", 1.5]])
    console.json({"a": 1})


def test_a_log_has_one_plain_line_a_phase(capsys):
    print_everything(Console(False, False))
    output, errors = capsys.readouterr()
    assert re.fullmatch(r"warning: careful\nassembly: \d+\.\d\d s\n", errors)
    assert output == "done\n\nProbes\n  name   ux\n  tip   1.5\n"


def test_quiet_leaves_only_warnings(capsys):
    print_everything(Console(True, False))
    assert capsys.readouterr() == ("", "warning: careful\n")


@pytest.mark.parametrize("quiet", [False, True])
def test_json_is_alone_on_standard_output(capsys, quiet):
    print_everything(Console(quiet, True))
    assert json.loads(capsys.readouterr().out) == {"a": 1}


def test_json_is_strict(capsys):
    Console(False, True).json({"a": (float("nan"), np.float32("inf"), np.int64(3)), "b": np.array([0.1])})
    assert json.loads(capsys.readouterr().out) == {"a": [None, None, 3], "b": [0.1]}


def test_text_stays_text_and_numbers_stay_whole(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    row = ["[red]a[/]\x1b[2J\nb", None, -0.0, np.int64(1234567), *[-1.23456e-100] * 9]
    Console().table("", [], [row])
    expected = ["[red]a[/]\\x1b[2J\\nb", "-", "0", "1234567", *["-1.23456e-100"] * 9]
    assert capsys.readouterr().out == "\n  " + "  ".join(expected) + "\n"


def test_wide_letters_keep_columns_aligned(capsys):
    Console().table("", [], [["先端", 1], ["root", 2]])
    assert capsys.readouterr().out == "\n  先端  1\n  root  2\n"


def test_spinner_gives_the_cursor_back_when_a_phase_fails(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    terminal = Terminal()
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with pytest.raises(KeyError), Console().phases()("[red]mesh"):
        raise KeyError
    shown = terminal.getvalue()
    assert "[red]mesh" in shown
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")
    assert sys.stderr is terminal
