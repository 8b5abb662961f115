import csv

import numpy as np
import pytest

from hrvem_cli.output.tables import write_csv


@pytest.fixture
def round_trip(tmp_path):
    def write_and_read(columns):
        write_csv(tmp_path / "table.csv", columns)
        with open(tmp_path / "table.csv", newline="", encoding="utf-8") as stream:
            return list(csv.reader(stream))

    return write_and_read


def test_every_double_comes_back_bit_for_bit(round_trip):
    values = np.frombuffer(np.random.default_rng(0).bytes(8 * 3 * 5000), dtype=float).reshape(-1, 3).copy()
    values[np.isnan(values)] = 5e-324
    values[0] = [-0.0, np.inf, -np.inf]
    columns = {"id": np.arange(5000), "a": values[:, 0], "name": ["steel"] * 5000}
    header, *rows = round_trip({**columns, "b": values[:, 1], "c": list(values[:, 2])})
    assert header == ["id", "a", "name", "b", "c"]
    assert [row[0] for row in rows] == [str(index) for index in range(5000)]
    assert np.array([[float(row[i]) for i in (1, 3, 4)] for row in rows]).tobytes() == values.tobytes()


def test_text_survives_quoting(round_trip):
    texts = ['say "hi"', "a,b", "two\nlines", "a\rb", " padded ", "Lamé 先端", "],[", "null", "-1.5e3"]
    assert round_trip({"a,b": np.array(texts), "c": texts}) == [["a,b", "c"], *([text] * 2 for text in texts)]


@pytest.mark.parametrize("text", ["=A1", "+A1", "-A1", "@SUM(A1)", " =A1", "-1+2", "\tA1"])
def test_a_spreadsheet_sees_no_formula(round_trip, text):
    assert round_trip({text: [text], "x": [-2.5]}) == [[f"'{text}", "x"], [f"'{text}", "-2.5"]]


def test_none_is_empty(round_trip):
    assert round_trip({"a": [None, 1], "b": [0.5, None]}) == [["a", "b"], ["", "0.5"], ["1", ""]]


def test_no_rows_leave_the_header(round_trip):
    assert round_trip({"a": [], "b": np.empty(0)}) == [["a", "b"]]


def test_ragged_columns_are_refused(round_trip):
    with pytest.raises(ValueError, match="length"):
        round_trip({"a": [1], "b": [1, 2]})
