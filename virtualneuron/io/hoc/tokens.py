"""hoc's words, and the arithmetic that geometry is written in."""

import math
import operator
import re
from collections.abc import Callable
from typing import NamedTuple

from virtualneuron.errors import FileError
from virtualneuron.io.source import MAX_POINTS, Source, excerpt

_NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_LITERAL = rf"[ \t]*+-?{_NUMBER}[ \t]*+"
# Our templates of large cells call pt3dadd through _vn_pt3dadd.
_TOKEN = re.compile(
    rf"""//[^\n]*+ | /\*.*?(?:\*/|\Z) | \\\n | [ \t]++
      | (?:_vn_)?pt3dadd\((?P<point>{_LITERAL}(?:,{_LITERAL}){{3}})(?:,{_LITERAL})?\)
      | (?P<number>{_NUMBER}) | (?P<name>[A-Za-z_]\w*+|\$&?[osi]?\d*+)
      | (?P<string>"(?:[^"\\\n]|\\.)*+")
      | (?P<symbol>[-+*/=!<>]=|.)""",
    re.VERBOSE | re.DOTALL,
)
_MOST_TOKENS = 3 * MAX_POINTS
_BINARY: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "+": (1, operator.add),
    "-": (1, operator.sub),
    "*": (2, operator.mul),
    "/": (2, operator.truediv),
    "%": (2, operator.mod),
    "^": (4, math.pow),
}
_NEGATION_BINDING = 3
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "sqrt": math.sqrt, "sin": math.sin, "cos": math.cos, "exp": math.exp, "log": math.log,
    "abs": abs, "int": math.trunc,
}  # fmt: skip
CLOSERS = {"(": ")", "[": "]", "{": "}"}
UNKNOWN = math.nan  # a value that only a real interpreter could work out


class Token(NamedTuple):
    kind: str  # point (a whole pt3dadd of plain numbers), number, name, string, symbol or end
    text: str
    line: int


class Tokens:
    """A cursor over a file's tokens."""

    def __init__(self, source: Source, value_of: Callable[[str], float]) -> None:
        self.source, self.position, self._value_of = source, 0, value_of
        self.all: list[Token] = []
        line = 1
        for found in _TOKEN.finditer(source.text):
            if kind := found.lastgroup:
                self.all.append(Token(kind, found[kind], line))
                if len(self.all) > _MOST_TOKENS:
                    raise source.error(f"more than {_MOST_TOKENS:,} words, the limit.", line)
            line += found[0].count("\n")
        self.all.append(Token("end", "", line))

    @property
    def next(self) -> Token:
        return self.all[self.position]

    def take(self) -> Token:
        token = self.next
        if token.kind == "end":
            raise self.source.error("the file ends inside a statement. Is it cut off?", token.line)
        self.position += 1
        return token

    def took(self, text: str) -> bool:
        found = self.next.text == text
        self.position += found
        return found

    def expect(self, text: str) -> None:
        token = self.take()
        if token.text != text:
            raise self.needs_interpreter(f"{excerpt(token.text)} stands where {text!r} is expected")

    def skip_brackets(self) -> None:
        """Past the bracket that opens here, and all that is in it."""
        depth = 0
        while True:
            text = self.take().text
            depth += (text in CLOSERS) - (text in (")", "]", "}"))
            if depth <= 0:
                return

    def needs_interpreter(self, reason: str) -> FileError:
        return self.source.error(
            f"{reason}, so this file needs a real hoc interpreter. If you trust it, load it in "
            "NEURON and use Cell.from_neuron(h.allsec()).",
            self.all[max(self.position - 1, 0)].line,
        )

    def known(self) -> float:
        """An expression that geometry depends on."""
        value = self.expression()
        if not math.isfinite(value):
            raise self.needs_interpreter("a value of the geometry cannot be worked out")
        return value

    def expression(self, binding: int = 0) -> float:
        value = self._operand()
        while self.next.text in _BINARY and _BINARY[self.next.text][0] > binding:
            strength, apply = _BINARY[self.take().text]
            value = _attempt(apply, value, self.expression(strength - (apply is math.pow)))
        return value

    def _operand(self) -> float:
        token = self.take()
        if token.kind == "number":
            return float(token.text)
        if token.text == "-":
            return -self.expression(_NEGATION_BINDING)
        if token.text == "(" or (token.text in _FUNCTIONS and self.took("(")):
            value = self.expression()
            self.expect(")")
            return _attempt(_FUNCTIONS.get(token.text, float), value)
        if self.next.text not in ("(", "[", "."):
            return self._value_of(token.text)
        while self.next.text in ("(", "[", "."):
            self.take() if self.took(".") else self.skip_brackets()
        return UNKNOWN


def _attempt(function: Callable[..., float], *values: float) -> float:
    try:
        return UNKNOWN if any(map(math.isnan, values)) else float(function(*values))
    except (ArithmeticError, ValueError):
        return UNKNOWN
