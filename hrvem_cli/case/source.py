"""The text of a case file, however an editor saved it, and the line on which a key stands."""

from __future__ import annotations

import codecs
import locale
import re
from collections import Counter
from pathlib import Path

from hrvem_cli.case.keys import fold
from hrvem_cli.case.schema import LISTS
from hrvem_cli.errors import InputError, nearest

MAX_CASE_BYTES = 1_000_000
# The UTF-32 marks come first because one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SAVE_AS_UTF8 = "Save the case as plain text in UTF-8."
# A string or a comment. An unclosed string matches to its line's end, which keeps scanning linear.
QUOTED = (
    r'"""(?:[^\\]|\\.)*?(?:"{3,5}|\\?\Z)'
    r"|'''.*?(?:'{3,5}|\Z)"
    r'|"(?:[^"\\\n]|\\[^\n])*"?'
    r"|'[^'\n]*'?"
    r"|#[^\n]*"
)


def read_text(path: Path) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page that was assumed if it is not Unicode."""
    content = _read_bytes(path)
    encoding = _wide_encoding(content)
    assumed = None
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"the file is not valid {encoding.upper()}", hint=SAVE_AS_UTF8) from None
        assumed = _likely_code_page()
        text = "".join(_decoded(line, assumed) for line in content.splitlines(keepends=True))
    text = text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text or text.startswith(("{\\rtf", "$MeshFormat", "<", "# vtk")):
        raise InputError(
            "this is not a case file, which is plain text in TOML",
            hint="A mesh is named inside the case, or with --mesh. `hrvem init` writes an example.",
        )
    return text, assumed


def _likely_code_page() -> str:
    """On Windows the machine's own; elsewhere the most common one."""
    own = codecs.lookup(locale.getpreferredencoding(False)).name
    return "cp1252" if own in ("utf-8", "ascii") else own


def _decoded(line: bytes, code_page: str) -> str:
    """Line by line, since a UTF-8 file may have had one line pasted in from elsewhere."""
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode(code_page, errors="replace")


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_CASE_BYTES + 1)
    except FileNotFoundError:
        guess = nearest(path.name, (other.name for other in path.parent.glob("*.toml*")))
        hint = f"Did you mean {path.parent / guess}?" if guess else "`hrvem init` writes an example."
        raise InputError("there is no such case file", hint=hint) from None
    except (OSError, ValueError) as error:
        reason = (
            "it is a folder" if isinstance(error, IsADirectoryError) else getattr(error, "strerror", error)
        )
        raise InputError(f"the case cannot be read: {reason}", hint="Name a readable .toml file.") from None
    if len(content) > MAX_CASE_BYTES:
        raise InputError(
            f"the file is larger than {MAX_CASE_BYTES:,} bytes, the limit for a case",
            hint="If it is a mesh, name it inside the case or with --mesh.",
        )
    return content


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of the first character tell: a case starts with an ASCII one.
    zeros = "".join("0" if byte == 0 else "x" for byte in content[:4])
    patterns = {"x000": "utf-32-le", "000x": "utf-32-be"}
    return patterns.get(zeros) or {"x0": "utf-16-le", "0x": "utf-16-be"}.get(zeros[:2])


def line_of(text: str, key: str) -> int | None:
    """The line that sets a dotted key, or failing that the line of the nearest table around it."""
    wanted = _comparable(key.split("."))
    best_line, best_length = None, 0
    table: list[str] = []
    entries: Counter[str] = Counter()
    depth = 0
    for number, line in enumerate(re.sub(QUOTED, _blanked, text, flags=re.DOTALL).split("\n"), 1):
        path = None
        if depth == 0 and line.lstrip().startswith("["):
            path = table = _comparable(line.strip().strip("[]").split("."))
            if table[0] in LISTS and len(table) == 1:
                entries[table[0]] += 1
                table.append(str(entries[table[0]] - 1))
        elif depth == 0 and "=" in line:
            path = _comparable(table + line.partition("=")[0].split("."))
        depth += line.count("[") + line.count("{") - line.count("]") - line.count("}")
        if path and path == wanted[: len(path)] and len(path) > best_length:
            best_line, best_length = number, len(path)
    return best_line


def _comparable(words: list[str]) -> list[str]:
    """Letter case counts only in the names of parameters."""
    first = fold(words[0])
    return [first, *map(str.strip if first == "parameters" else fold, words[1:])]


def _blanked(match: re.Match[str]) -> str:
    """A string or comment without what could pass for structure. A quoted key keeps its letters."""
    return "" if match.group().startswith("#") else re.sub(r"[^\w\n -]", "", match.group())
