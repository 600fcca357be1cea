"""Following hoc's statements as far as they plainly describe geometry.

That covers what converters and NEURON's CellBuilder write: create, connect, pt3dadd, L and diam,
variables, counted loops, section lists, procs without arguments, and a template. Anything else is
passed over if it cannot touch geometry, and refused if it could.
"""

import math
from collections.abc import Iterable

from virtualneuron.errors import counted
from virtualneuron.io import metadata
from virtualneuron.io.hoc.sections import Section, assemble_sections
from virtualneuron.io.hoc.tokens import CLOSERS, UNKNOWN, Tokens
from virtualneuron.io.names import type_from_name
from virtualneuron.io.source import Source, excerpt
from virtualneuron.morphology import Morphology

_GEOMETRY = {"create", "connect", "disconnect", "delete_section", "L", "diam"}
_GEOMETRY |= {f"pt3d{verb}" for verb in ("add", "clear", "change", "insert", "remove")}
_DYNAMIC = {"execute", "execute1", "Import3d_GUI", "nrnpython"}
_LOADERS = ("xopen", "load_file")
_STANDARD_FILES = {f'"{name}.hoc"' for name in ("stdlib", "stdrun", "stdgui", "nrngui", "import3d")}
_DECLARATIONS = (
    "public",
    "external",
    "objref",
    "objectvar",
    "strdef",
    "double",
    "local",
    "localobj",
)
_ASSIGNMENTS = ("=", "+=", "-=", "*=", "/=")
_APPEND = [".", "append", "(", ")"]
_MOST_SECTIONS = 1_000_000
# Loops and calls may revisit this many tokens, beyond a few readings of the whole file.
_SPARE_STEPS, _READINGS = 2_000_000, 4


def read(source: Source) -> Morphology:
    source.metadata = metadata.from_comments(source.text)
    script = _Script(source)
    try:
        while script.tokens.next.kind != "end":
            script.statement()
    except RecursionError:
        raise script.tokens.needs_interpreter("blocks or calls nest too deeply") from None
    sections = [section for array in script.arrays.values() for section in array]
    if not script.shaped:
        raise script.tokens.needs_interpreter("no section is plainly created and given a shape")
    if bare := [section for section in sections if section not in script.shaped]:
        source.warn(
            "default-geometry",
            f"{counted(len(bare), 'section')} without a shape, such as {bare[0].name}, got "
            "NEURON's default: 100 µm long and 500 µm wide.",
            bare[0].line,
        )
    return assemble_sections(sections, source)


class _Script:
    def __init__(self, source: Source) -> None:
        self.source, self.tokens = source, Tokens(source, self._value_of)
        self.variables = {"PI": math.pi}
        self.arrays: dict[str, list[Section]] = {}
        self.lists: dict[str, list[Section]] = {}
        self.procs: dict[str, int] = {}
        self.shaping_procs: set[str] = set()
        self.shaped: set[Section] = set()
        self.current: Section | None = None
        self.steps_left = _SPARE_STEPS + _READINGS * len(self.tokens.all)

    def statement(self) -> None:
        tokens, start = self.tokens, self.tokens.position
        self._spend(1)
        token = tokens.take()
        word = token.text
        if token.kind == "point":
            self._add_point([float(number) for number in word.split(",")])
        elif word in ("\n", ";"):
            pass
        elif word == "{":
            while not tokens.took("}"):
                self.statement()
        elif word in self.arrays:
            tokens.position = start
            self._section_statement()
        elif handler := self._KEYWORDS.get(word):
            handler(self)
        elif word in _DECLARATIONS:
            self._skip_line()
        elif word in self.procs and tokens.next.text == "(":
            tokens.skip_brackets()
            self._call(word)
        elif word in ("L", "diam"):
            self._set_size(word)
        elif token.kind == "name" and tokens.next.text in _ASSIGNMENTS:
            self._assign(word)
        elif word in self.lists and [t.text for t in tokens.all[start + 1 : start + 5]] == _APPEND:
            tokens.position = start + 5
            self.lists[word].append(self._accessed())
            if (kind := type_from_name(word)) is not None:
                self._accessed().listed_type = kind
        else:
            tokens.position = start
            self._pass_over()

    def _spend(self, steps: int) -> None:
        self.steps_left -= steps
        if self.steps_left < 0:
            raise self.tokens.needs_interpreter("its loops run too long")

    def _value_of(self, name: str) -> float:
        self._spend(1)
        if name == "L" and self.current and not self.current.points:
            return self.current.length
        return self.variables.get(name, UNKNOWN)

    # Sections

    def _accessed(self) -> Section:
        if self.current is None:
            raise self.tokens.needs_interpreter("geometry is set before any section is created")
        return self.current

    def _shape(self) -> Section:
        self.shaped.add(section := self._accessed())
        return section

    def _create(self) -> None:
        while True:
            token, count = self.tokens.take(), self._index(default=1)
            if not 0 < count <= _MOST_SECTIONS - sum(map(len, self.arrays.values())):
                raise self.source.error(
                    f"the limit is 1 to {_MOST_SECTIONS:,} sections.", token.line
                )
            self._spend(count + len(self.arrays) // 100)
            replaced = self.arrays.get(token.text, [])
            if self.shaped.intersection(replaced) or any(old.parent for old in replaced):
                raise self.tokens.needs_interpreter(f"{token.text} is created twice")
            self.arrays[token.text] = [Section(token.text, token.line) for _ in range(count)]
            if self.current is None or self.current in replaced:
                self.current = self.arrays[token.text][0]
            if not self.tokens.took(","):
                return

    def _index(self, default: int) -> int:
        if not self.tokens.took("["):
            return default
        value = self.tokens.known()
        self.tokens.expect("]")
        return math.floor(value + 1e-9)

    def _section(self) -> Section:
        token = self.tokens.take()
        index = self._index(default=0)
        if not 0 <= index < len(self.arrays.get(token.text, ())):
            raise self.tokens.needs_interpreter(f"{excerpt(token.text)}[{index}] was not created")
        return self.arrays[token.text][index]

    def _access(self) -> None:
        self.current = self._section()

    def _section_statement(self) -> None:
        section = self._section()
        self.tokens.took(".")  # soma.L = 5 means soma L = 5
        self._repeat([section])

    def _connect(self) -> None:
        child, (end,) = self._section(), self._arguments(1)
        self.tokens.expect(",")
        if self.tokens.next.text in self.arrays:
            parent, (x,) = self._section(), self._arguments(1)
        else:
            parent, x = self._accessed(), self.tokens.known()
        if end not in (0, 1) or not 0 <= x <= 1:
            raise self.source.error(
                "connect joins end 0 or 1 to a place from 0 to 1.", self.tokens.next.line
            )
        child.parent, child.parent_x, child.reversed = parent, x, end == 1

    def _arguments(self, count: int) -> list[float]:
        self.tokens.expect("(")
        values = [self.tokens.known()]
        while self.tokens.took(","):
            values.append(self.tokens.known())
        self.tokens.expect(")")
        if len(values) < count:
            raise self.source.error(f"{count} numbers are needed here.", self.tokens.next.line)
        return values[:count]

    def _add_point(self, values: list[float] | None = None) -> None:
        x, y, z, diameter = values or self._arguments(4)
        self._shape().points.append((x, y, z, abs(diameter)))  # a minus sign marks a spine

    def _clear_points(self) -> None:
        self.tokens.skip_brackets()
        self._accessed().points.clear()

    def _set_size(self, name: str) -> None:
        tokens, section = self.tokens, self._shape()
        self._spend(len(section.points) // 10)
        tapered = name == "diam" and tokens.took("(")
        if tapered:
            first = tokens.known()
            if (first, tokens.took(":") and tokens.known()) != (0, 1):
                raise tokens.needs_interpreter("diam is set on a part of a section")
            tokens.expect(")")
        tokens.expect("=")
        value = self._assigned_value()
        if not 0 <= value < math.inf:
            raise tokens.needs_interpreter(f"{name} cannot be worked out, or is negative")
        if name == "L":
            section.set_length(value)
        else:
            section.set_diameters(value, tokens.known() if tapered and tokens.took(":") else value)

    # Variables and control

    def _assigned_value(self) -> float:
        """The right side of "=", which may itself be an assignment, as in L = diam = 20."""
        tokens = self.tokens
        name = tokens.next.text
        if tokens.next.kind != "name" or tokens.all[tokens.position + 1].text != "=":
            return tokens.expression()
        self.statement()
        section = self.current
        if section and name in ("L", "diam"):
            return section.length if name == "L" else section.profile[0][1]
        return self._value_of(name)

    def _assign(self, name: str) -> None:
        operation = self.tokens.take().text
        if self.tokens.took("new"):
            if self.tokens.next.text == "SectionList":
                self.lists[name] = []
            self._pass_over()
            return
        value = self._assigned_value()
        old = self._value_of(name)
        results = {"=": value, "+=": old + value, "-=": old - value, "*=": old * value}
        self.variables[name] = results.get(operation, old / value if value else UNKNOWN)

    def _for(self) -> None:
        tokens, start = self.tokens, self.tokens.position - 1
        name = tokens.take().text
        first = tokens.expression() if tokens.took("=") else UNKNOWN
        last = tokens.expression() if tokens.took(",") else UNKNOWN
        if not math.isfinite(last - first):
            tokens.position = start
            self._pass_over()
            return
        body = tokens.position
        if last < first:
            self._skip_line()
        for step in range(math.floor(last - first + 1e-9) + 1):
            tokens.position, self.variables[name] = body, first + step
            self.statement()
            self._spend((tokens.position - body) // 4)

    def _forall(self) -> None:
        self._repeat([section for array in self.arrays.values() for section in array])

    def _forsec(self) -> None:
        token = self.tokens.take()
        if self.lists.get(token.text):
            self._repeat(list(self.lists[token.text]))
        elif token.kind == "string" and token.text[1:-1].isidentifier():
            self._repeat(
                [s for name in self.arrays if token.text[1:-1] in name for s in self.arrays[name]]
            )
        else:
            self._pass_over()

    def _repeat(self, sections: Iterable[Section]) -> None:
        """The next statement, once with each section accessed."""
        body, outer = self.tokens.position, self.current
        for self.current in sections:
            self.tokens.position = body
            self.statement()
        if self.tokens.position == body:
            self._skip_line()
        self.current = outer or self.current

    def _define(self) -> None:
        name = self.tokens.take().text
        self.tokens.skip_brackets()
        while self.tokens.took("\n"):
            pass
        self.procs[name] = start = self.tokens.position
        self._skip_line()
        if self._first_shaping_word(start):
            self.shaping_procs.add(name)

    def _call(self, name: str) -> None:
        back, self.tokens.position = self.tokens.position, self.procs[name]
        self.statement()
        self.tokens.position = back

    def _end_template(self) -> None:
        self.tokens.take()
        if "init" in self.procs:
            self._call("init")
            del self.procs["init"]

    # Everything else

    def _skip_line(self) -> None:
        tokens, start = self.tokens, self.tokens.position
        while tokens.next.text not in ("\n", "}", ""):
            tokens.skip_brackets() if tokens.next.text in CLOSERS else tokens.take()
        self._spend(tokens.position - start)

    def _first_shaping_word(self, start: int) -> str | None:
        """A word, from `start` up to here, that could change geometry. Reading L or diam cannot."""
        tokens = self.tokens.all
        for position in range(start, self.tokens.position):
            kind, word, _ = tokens[position]
            if kind == "point":
                return "pt3dadd"
            if word in ("L", "diam"):
                ahead = [token.text for token in tokens[position + 1 : position + 12]]
                if ahead[0] == "(" and ")" in ahead:
                    ahead = ahead[ahead.index(")") + 1 :]
                if ahead[:1] and ahead[0] in _ASSIGNMENTS:
                    return word
            elif word in _GEOMETRY or word in _DYNAMIC or word in self.shaping_procs:
                return word
        return None

    def _pass_over(self) -> None:
        """One call or `insert`; or else the rest of the line, with any block that starts in it."""
        tokens, start = self.tokens, self.tokens.position
        first = tokens.take()
        if first.text in ("insert", "uninsert", "begintemplate"):
            tokens.take()
        elif tokens.next.text == "(" and first.text not in ("if", "while", "for"):
            tokens.skip_brackets()
        else:
            tokens.position = start + (first.text == "}")
            self._skip_line()
        if word := self._first_shaping_word(start):
            tokens.position = start + 1
            raise tokens.needs_interpreter(
                f"{word} is used in a way that is only known at run time"
            )
        if first.text in _LOADERS and tokens.all[start + 2].text not in _STANDARD_FILES:
            self.source.warn(
                "not-read",
                f"{excerpt(tokens.all[start + 2].text)} is loaded here; it was not read.",
                first.line,
            )
        for position in range(start, tokens.position - 1):
            if tokens.all[position + 1].text in _ASSIGNMENTS:
                self.variables.pop(tokens.all[position].text, None)

    _KEYWORDS = {  # noqa: RUF012
        "create": _create,
        "access": _access,
        "connect": _connect,
        "pt3dadd": _add_point,
        "pt3dclear": _clear_points,
        "for": _for,
        "forall": _forall,
        "forsec": _forsec,
        "proc": _define,
        "func": _define,
        "obfunc": _define,
        "iterator": _define,
        "endtemplate": _end_template,
    }
