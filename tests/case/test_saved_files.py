"""Case files as people, editors and Windows save them."""

import codecs
import locale
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.case_text import BEAM, load_text, refusal

from hrvem_cli.case.loader import load_case
from hrvem_cli.case.source import MAX_CASE_BYTES
from hrvem_cli.errors import InputError

_SHOUTED = re.sub(r"(?m)^(?!load)(\[.*|\w+ =)", lambda key: key.group().upper(), BEAM)
_SAME = {
    "bom": BEAM.encode("utf-8-sig"),
    "utf-16": BEAM.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": codecs.BOM_UTF16_BE + BEAM.encode("utf-16-be"),
    "utf-16-unmarked": BEAM.encode("utf-16-le"),
    "utf-32": BEAM.encode("utf-32"),
    "crlf": BEAM.replace("\n", "\r\n") + "\x1a",
    "cr": BEAM.replace("\n", "\r"),
    "backslash-t": BEAM.replace("meshes/", "meshes\\"),
    "backslash-doubled": BEAM.replace("meshes/", ".\\\\meshes\\\\"),
    "backslash-literal": BEAM.replace('"meshes/träger.msh"', "'meshes\\träger.msh'"),
    "backslash-unknown": BEAM.replace("meshes/", "Users\\..\\meshes\\"),
    "escaped-letter": BEAM.replace("ä", "\\u00e4"),
    "letter-case": _SHOUTED.replace("stress", "Stress").replace("false", "False"),
    "mixed-headers": BEAM.replace("[[boundary]]", "[[Boundary]]", 1),
    "single-table": BEAM.replace("[[material]]", "[material]"),
    "pasted": BEAM.replace(" = ", "\u00a0=\u00a0").replace("-load", "−load"),
    "quoted-numbers": BEAM.replace("0.3", '" .3"').replace("false", '"false"'),
}


@pytest.fixture(autouse=True)
def _utf8_machine(monkeypatch):
    monkeypatch.setattr(locale, "getpreferredencoding", lambda *_: "UTF-8")


@pytest.mark.parametrize("form", _SAME)
def test_forms_that_give_the_clean_case(tmp_path, form):
    folder = tmp_path / "Prüfung 試験"
    folder.mkdir()
    case = load_text(folder, _SAME[form])
    assert case == load_text(folder, BEAM)
    assert (case.title, case.boundary[1].force) == ("Träger", (0, -3))
    assert case.mesh.file == folder / "meshes" / "träger.msh"


def test_a_code_page_warns_only_where_it_matters(tmp_path):
    case = load_text(tmp_path, BEAM.encode("cp1252"))
    assert case.resolved() == load_text(tmp_path, BEAM).resolved()
    assert "cp1252" in case.warnings[0]
    assert not load_text(tmp_path, (BEAM.replace("ä", "a") + "# балка").encode("cp1251")).warnings
    assert load_text(tmp_path, BEAM.encode() + "# 20 °C".encode("cp1252")).title == "Träger"


def test_the_code_page_of_the_machine_is_preferred(tmp_path, monkeypatch):
    saved = BEAM.replace("Träger", "性能").replace("ä", "a").encode("cp932")
    assert "in UTF-8" in refusal(tmp_path, saved).hint
    monkeypatch.setattr(locale, "getpreferredencoding", lambda *_: "cp932")
    assert load_text(tmp_path, saved).title == "性能"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("nu = 0.3", "nu = 0,3", "0.3, not 0,3"),
        ("nu = 0.3", 'nu = "0,3"', "0.3, not 0,3"),
        ("nu = 0.3", "nu = .3", "both sides of the point"),
        ("nu = 0.3", "nu = 1/3", "in quotes"),
        ("nu = 0.3", "nu = 0.3;", "end a line"),
        ("nu = 0.3", "nu: 0.3", "equals sign"),
        ("nu = 0.3", "nu =", "Give the key a value"),
        ("nu = 0.3", "nu = nan", "finite"),
        ("nu = 0.3", "E = 1", "already set"),
        ("nu = 0.3", "nuu = 0.3", "Did you mean nu?"),
        ("nu = 0.3", '"NU" = true', "not true"),
        ("E = 210e9", "E = 210 GPa", "210e9, not 210 GPa"),
        ("E = 210e9", 'E = "210 GPa"', "210e9, not 210 GPa"),
        ("E = 210e9", "E = 210 000", "separators"),
        ("E = 210e9", "E = 2.1d11", "exponent with e"),
        ("E = 210e9", "E = 2.e11", "both sides of the point"),
        ("E = 210e9", "E = 2.1*10^11", "in quotes"),
        ("P = 1.5", "σ = 1.5", "not plain ASCII"),
        ("P = 1.5", 'P = "1.5 kN"', "Units"),
        ('plane = "stress"', "plane = “stress”", "curly quotes"),
        ('plane = "stress"', "plane = stress", "in quotes"),
        ('name = "end"', 'name = "end”', "curly quotes"),
        ('name = "end"', "// the end", "comment with #"),
        ('name = "end"', 'name = "a\\m"', "single quotes"),
        ('where = "x == 48"', 'where = "x = 48"', "boundary.1.where = 'x = 48'"),
        ('force = [0, "-load"]', 'force = [\n  0,\n  "-lod",\n]', "Did you mean load?"),
        ('force = [0, "-load"]', "force = (0, 1)", "square brackets"),
        ('force = [0, "-load"]', "force = [0 1]", "commas"),
        ("[[material]]", "[model]", "appears once"),
    ],
)
def test_slips_get_their_line_and_the_fix(tmp_path, old, new, words):
    error = refusal(tmp_path, BEAM.replace(old, new))
    assert error.line == BEAM.split("\n").index(old) + 1
    assert words in str(error)


def test_lines_are_found_past_text_that_looks_like_keys(tmp_path):
    text = (
        'title = """\n[model]\nplane = 1"""\n# [model]\nmesh.corners = [\n[0, 0],\n[1, 0], [1, 1], [0, 1]]\n'
    )
    assert refusal(tmp_path, text + '[model]\nplane = "flat"').line == 9
    assert refusal(tmp_path, BEAM.replace("nu = 0.3", "")).line == BEAM.split("\n").index("[[material]]") + 1


_UNREADABLE = {
    "empty": ("# nothing\n", "empty"),
    "large": (BEAM + "#" * MAX_CASE_BYTES, "limit"),
    "mesh": ("$MeshFormat\n4.1 0 8\n", "not a case file"),
    "zip": (b"PK\x03\x04\x14\x00\x00\x00\x08", "not a case file"),
    "cut": (BEAM.encode("utf-16")[:-1], "UTF-16"),
    "lists": ("a = " + "[" * 100_000, "nested"),
    "keys": ("a." * 200_000 + "a = 1", "nested"),
    "quoted-keys": ('"a".' * 200_000 + "a = 1", "nested"),
    "digits": ("a = " + "1" * 100_000, "digits"),
    "quotes": ('a = "' + '\\"' * 200_000, "TOML"),
    "paths": (",meshes = [" * 50_000, "TOML"),
}


@pytest.mark.parametrize("form", _UNREADABLE)
def test_files_that_are_no_case(tmp_path, form):
    content, words = _UNREADABLE[form]
    assert words in refusal(tmp_path, content).cause


def test_a_missing_file_or_a_folder(tmp_path):
    load_text(tmp_path, BEAM)
    with pytest.raises(InputError, match="Did you mean .*beam.toml"):
        load_case(tmp_path / "beam")
    with pytest.raises(InputError, match="cannot be read"):
        load_case(tmp_path)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mutated")


def _loads_or_refuses(folder, content):
    try:
        case = load_text(folder, content)
    except InputError as error:
        assert error.file and error.hint and str(error)
    else:
        assert case.resolved()["model"]["plane"] == "stress"


@settings(max_examples=400)
@given(
    st.integers(0, len(BEAM)),
    st.sampled_from([0, 1, 5, 1000]),
    st.binary(max_size=3) | st.text("[]{}\"'\\=.,#\n 1e", max_size=4).map(str.encode),
)
def test_mutated_and_truncated_files(folder, position, removed, inserted):
    content = BEAM.encode()
    _loads_or_refuses(folder, content[:position] + inserted + content[position + removed :])


@given(st.permutations(BEAM.split("\n")))
def test_shuffled_lines(folder, lines):
    _loads_or_refuses(folder, "\n".join(lines))
