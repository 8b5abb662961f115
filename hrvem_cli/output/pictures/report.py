"""report.html: tables, warnings and pictures in one file that needs no other."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from html import escape

from hrvem_cli import __version__
from hrvem_cli.output.folder import ResultsFolder
from hrvem_cli.output.pictures.style import DPI, Picture
from hrvem_cli.output.summary_tables import Table

_SCREEN_DPI = 110
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 62rem;
  margin: 2rem auto; padding: 0 1.2rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; line-height: 1.25; margin-bottom: .2rem; }
h2 { font-size: 1.05rem; margin: 1.6rem 0 .4rem; }
header p, figcaption, footer { color: #4b5563; margin-top: 0; }
.table { overflow-x: auto; font-size: 13px; }
table { border-collapse: collapse; border-block: 1.5px solid #1a1a1a; font-variant-numeric: tabular-nums; }
th, td { padding: .15rem .5rem; text-align: left; white-space: nowrap; }
th { border-bottom: 1px solid #1a1a1a; font-weight: 600; }
.number { text-align: right; }
.warnings { background: #fff7e6; border-left: 4px solid #e69f00; padding: .5rem 1rem .5rem 2rem; }
figure { margin: 2.2rem 0; break-inside: avoid; }
img { max-width: 100%; }
figcaption, footer { font-size: .88rem; }
"""


def write_report(
    folder: ResultsFolder,
    title: str,
    subtitle: str,
    tables: Iterable[Table],
    pictures: Iterable[Picture],
    warnings: Sequence[str] = (),
    *,
    pictures_first: bool = False,
) -> None:
    figures = "\n".join(_figure(folder, number, picture) for number, picture in enumerate(pictures, 1))
    numbers = "\n".join(_table(table) for table in tables if table.rows)
    items = "".join(f"<li>{escape(warning)}</li>" for warning in warnings)
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>",
        f"<header><h1>{escape(title)}</h1><p>{escape(subtitle)}</p></header>",
        f'<h2>Warnings</h2><ul class="warnings">{items}</ul>' if items else "",
        *((figures, numbers) if pictures_first else (numbers, figures)),
        f"<footer>hrvem {__version__}</footer></body></html>\n",
    ]
    folder.path("report.html").write_text("\n".join(parts), encoding="utf-8", errors="replace")


def _table(table: Table) -> str:
    rows = [[_text(value) for value in row] for row in table.rows]
    numeric = [all(map(_is_number, column)) for column in zip(*rows, strict=False)]

    def row_of(tag: str, texts: Sequence[str]) -> str:
        starts = [f'<{tag} class="number">' if number else f"<{tag}>" for number in numeric]
        starts += [f"<{tag}>"] * len(texts)
        return (
            "<tr>"
            + "".join(f"{start}{escape(text)}</{tag}>" for start, text in zip(starts, texts, strict=False))
            + "</tr>"
        )

    heading = f"<h2>{escape(table.title)}</h2>" if table.title else ""
    head = row_of("th", table.header) if table.header else ""
    body = "\n".join(row_of("td", row) for row in rows)
    return f'{heading}<div class="table"><table>{head}\n{body}</table></div>'


def _text(value: object) -> str:
    if value is None:
        return "–"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _is_number(text: str) -> bool:
    try:
        float(text.replace(",", "").removesuffix("%"))
    except ValueError:
        return text in ("", "–", "exact")
    return True


def _figure(folder: ResultsFolder, number: int, picture: Picture) -> str:
    png = folder.path(picture.file).read_bytes()
    data = base64.b64encode(png).decode("ascii")
    width = int.from_bytes(png[16:20], "big") * _SCREEN_DPI // DPI  # one scale, so lettering is of one size
    return (
        f'<figure><img alt="{escape(picture.file)}" width="{width}" src="data:image/png;base64,{data}">'
        f"<figcaption><b>Figure {number}.</b> {escape(picture.caption)}</figcaption></figure>"
    )
