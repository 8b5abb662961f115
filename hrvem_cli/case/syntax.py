"""TOML as people type it: slips with one meaning are mended, and the rest get their line and the fix."""

from __future__ import annotations

import re
from typing import Any

import tomli

from hrvem_cli.case.source import QUOTED
from hrvem_cli.errors import InputError
from hrvem_cli.expressions.tokens import CURLY_QUOTES, DECIMAL_COMMA, UNITS

_MAX_KEY_PARTS = 32
_STRING = r'"[^"\n]*"'
_PATH_KEY = re.compile(
    rf"""(?:^|[{{,.])[ \t]*["']?(?:file["']?\s*=\s*{_STRING}|meshes["']?\s*=\s*\[(?:{_STRING}|[^]["])*)""",
    re.IGNORECASE | re.MULTILINE,
)
_ESCAPED_ON_PURPOSE = re.compile(r"(?:[^\\]|\\\\|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8})*")
_SLIP = re.compile(
    rf"(?P<quoted>{QUOTED})|(?P<space>[\xa0\u2000-\u200b\u202f\u3000\ufeff])|(?P<minus>−)"
    r"|(?<![\w.-])(?P<flag>True|TRUE|False|FALSE)\b(?![ \t]*=)"
    # TOML would keep [[Boundary]] apart from [[boundary]], and their order would be lost.
    r"|(?P<header>\[\[[A-Za-z]+\]\])",
    re.DOTALL,
)
# Tried in order on the faulty line, with its strings emptied and its comment removed.
_ADVICE = (
    (f"[{CURLY_QUOTES}]", 'Replace the curly quotes with straight ones (").'),
    (r"^```", "Remove the lines of backticks that were copied along with the case."),
    (r"^\s*(//|;|%|!)", "Start a comment with #."),
    (r"^[^=]*[^\x00-\x7f]", 'Put a name that is not plain ASCII in quotes, as in "σ" = 1.'),
    (r"^\s*[\w.-]+\s*:", "Write key = value, with an equals sign."),
    (r"=\s*$", "Give the key a value, or remove the line."),
    (r"=\s*[-+]?[\d.]+,\d", f"{DECIMAL_COMMA} A pair goes in brackets: [0, 1]."),
    (r"=\s*\(.*,", "Write a list in square brackets: [0, 1]."),
    (r";", "Separate the items of a list with commas, and end a line with nothing."),
    (r"=\s*[-+]?[\d.]+[dD][-+]?\d", "Write the exponent with e, as in 2.1e11."),
    (r"=\s*[-+]?[\d.]+([eE][-+]?\d+)?\s*(?![eE][-+]?\d)[^\W\d_]", UNITS),
    (
        r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))",
        "Put a digit on both sides of the point: 0.5 and 5.0, not .5 and 5.",
    ),
    (r"=\s*[-+]?\d+([ '’]\d+)+[\d.]*\s*$|=\s*0\d", "Write a number without separators or leading zeros."),
    (r"=\s*\[[^,]*[\d\"]\s+[-+]?[\d\"]", "Separate the items of a list with commas: [0, 1]."),
    (r"=.*([*/^(<>]|(?<![\d.])[^\W\d_])", 'Put text and expressions in quotes, as in "left" or "1/3".'),
)


def parse_toml(text: str) -> dict[str, Any]:
    text = _SLIP.sub(_mended, _PATH_KEY.sub(lambda key: re.sub(_STRING, _with_slashes, key.group()), text))
    try:
        # The parser takes quadratic time in the parts of a dotted key.
        if re.search(rf"(?:\.[\w \t-]*){{{_MAX_KEY_PARTS}}}", re.sub(QUOTED, "", text, flags=re.DOTALL)):
            raise RecursionError
        return tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        line = text.split("\n")[error.lineno - 1].strip()
        shown = f" in {line[:100]!r}" if line else ""
        raise InputError(
            f"not valid TOML: {error.msg[:1].lower()}{error.msg[1:200]}{shown}",
            line=error.lineno,
            hint=_advice(line[:500], error.msg),
        ) from None
    except RecursionError:
        raise InputError("lists or keys are nested too deeply", hint="A case needs few levels.") from None
    except ValueError:
        raise InputError("a number has too many digits", hint="Write it with an exponent: 2.1e11.") from None


def _with_slashes(string: re.Match[str]) -> str:
    r"""A Windows path as it was meant: in "meshes\tri.msh", TOML would read a tab."""
    return (
        string.group() if _ESCAPED_ON_PURPOSE.fullmatch(string.group()) else string.group().replace("\\", "/")
    )


def _mended(match: re.Match[str]) -> str:
    word = match.group()
    return {"quoted": word, "space": " ", "minus": "-"}.get(str(match.lastgroup), word.lower())


def _advice(line: str, message: str) -> str:
    if "twice" in message or "overwrite" in message.lower() or "namespace" in message:
        if line.startswith("["):
            return "A table appears once. Write each entry of a list with double brackets: [[boundary]]."
        return "The key is already set in this table. Remove one, or start a new entry with its [[header]]."
    if "\\" in line and re.search("escape|hex", message, re.IGNORECASE):
        return "Between double quotes a backslash starts an escape: use single quotes to keep it."
    bare = re.sub(QUOTED, lambda match: "" if match.group().startswith("#") else '""', line)
    if re.search(f"[{CURLY_QUOTES}]", line) and line.count('"') % 2:
        return _ADVICE[0][1]
    for pattern, advice in _ADVICE:
        if re.search(pattern, bare):
            return advice
    return "A line is a [table] or key = value. Look for an unclosed quote or bracket, here or just above."
