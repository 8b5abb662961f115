"""The words of an expression, and advice on those that do not belong."""

from __future__ import annotations

import re
from typing import NamedTuple

KEYWORDS = ("and", "or", "not")
NAME = re.compile(r"[^\W\d]\w*")
DECIMAL_COMMA = "Write decimals with a point and without thousands separators: 0.3, not 0,3."
UNITS = "Units are your own, consistent ones, and are not written: 210e9, not 210 GPa."
CURLY_QUOTES = "“”„‟‘’‚«»″"

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})"
    r"|(?P<symbol>\*\*|[<>=!]=|\S)"
)
# Word processors and PDF files put these in place of the plain signs, and mean the same.
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "\u200b": " ", "\ufeff": " "})
_SYNONYMS = {"^": "**", "≤": "<=", "≥": ">=", "≠": "!="}
_ADVICE = {
    "=": "Compare with two equals signs, as in x == 1; the others are <=, >= and !=.",
    ",": DECIMAL_COMMA + " A pair is a list of two values: [0, 1].",
    "&": "Join conditions with the word and.",
    "|": "Join conditions with the word or; an absolute value is abs(a).",
    "!": "Negate a condition with the word not.",
    "%": "Write a percentage as a fraction, and a remainder as mod(a, b).",
    "°": "Leave the sign out: a material's angle is in degrees, and radians(30) converts for sin and cos.",
    "?": "Choose between two values with where(condition, a, b).",
    "if": "Choose between two values with where(condition, a, b).",
    "(": "Write a product with *, as in 2*(x + 1).",
    **dict.fromkeys("[]{}", 'Group with round brackets. A list goes outside the quotes: [0, "P"].'),
    **dict.fromkeys(CURLY_QUOTES + "\"'", 'Put one pair of straight quotes (") around the whole expression.'),
}


class Token(NamedTuple):
    kind: str  # "number", "name", "symbol" or "end"
    text: str
    column: int


def tokenize(text: str) -> list[Token]:
    tokens = []
    for match in _TOKEN.finditer(text.translate(_TYPESET)):
        kind, word = str(match.lastgroup), match.group()
        if word.lower() in KEYWORDS:
            kind, word = "symbol", word.lower()
        tokens.append(Token(kind, _SYNONYMS.get(word, word), match.start() + 1))
    return [*tokens, Token("end", "", len(text) + 1)]


def advice(token: Token) -> str:
    """What the user probably meant by a token that the grammar has no place for."""
    if token.text in _ADVICE:
        return _ADVICE[token.text]
    if token.kind == "name":
        return f"{UNITS} For a product, write * before {token.text}."
    if token.kind == "number":
        return "Write a number with one point and no spaces or separators, and a product with *."
    return "An expression has numbers, names, + - * / ** ^, round brackets, functions and comparisons."
