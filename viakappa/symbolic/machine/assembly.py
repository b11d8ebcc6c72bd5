"""Write functions in LLVM's assembly language, on several doubles at once.

No instruction gets a flag for fast arithmetic, so LLVM neither fuses nor reorders any of them.
"""

import contextlib
import struct
from collections.abc import Callable, Iterator, Sequence

from viakappa.symbolic.graph import CONSTANT, VARIABLE
from viakappa.symbolic.machine.jit import LIBRARY
from viakappa.symbolic.machine.program import CALL, LITERAL, LOOKUP, RESULT, Program
from viakappa.symbolic.operations import OPERATIONS

#: The name of a register, or an integer.
Value = str | int
#: As many doubles as the widest registers hold. LLVM splits them for narrower ones.
LANES = 8
_TYPES = {"p": "ptr noalias", "i": "i64", "d": "double"}


class Assembly:
    """A module that is being written.

    Attributes
    ----------
    width : int
        How many doubles each instruction works on. They are called lanes.
    """

    def __init__(self, width: int) -> None:
        self.width = width
        self._lines: list[str] = []
        self._declarations: set[str] = set()
        self._subroutines: dict[Program, str] = {}
        self._entry = self._count = 0

    def __str__(self) -> str:
        return "\n".join([*self._lines, *sorted(self._declarations)])

    def lanes(self, kind: str = "double") -> str:
        """The type of one value of that kind in each lane."""
        return kind if self.width == 1 else f"<{self.width} x {kind}>"

    def do(self, instruction: str) -> None:
        """Add an instruction that has no result."""
        self._lines.append(instruction)

    def let(self, instruction: str) -> str:
        """Add an instruction, and return the register of its result."""
        name = f"%{self._name()}"
        self.do(f"{name} = {instruction}")
        return name

    # Control

    @contextlib.contextmanager
    def function(self, name: str, kinds: str, inline: bool) -> Iterator[list[str]]:
        """Yield its arguments, which are, letter by letter, pointers, integers or doubles."""
        names = [f"%{self._name()}" for _ in kinds]
        listed = ", ".join(
            f"{_TYPES[kind]} {each}" for kind, each in zip(kinds, names, strict=True)
        )
        self.do(f"define void @{name}({listed}) nounwind {'always' if inline else 'no'}inline {{")
        self._entry = len(self._lines)
        yield names
        self.do("ret void\n}")

    def call(self, name: str, kinds: str, *arguments: Value) -> None:
        """Call a function of this module."""
        listed = (
            f"{_TYPES[kind].split()[0]} {each}" for kind, each in zip(kinds, arguments, strict=True)
        )
        self.do(f"call void @{name}({', '.join(listed)})")

    @contextlib.contextmanager
    def when(self, condition: str) -> Iterator[None]:
        """Run the block only if a single condition holds."""
        then, after = self._name(), self._name()
        self.do(f"br i1 {condition}, label %{then}, label %{after}\n{then}:")
        yield
        self.do(f"br label %{after}\n{after}:")

    @contextlib.contextmanager
    def loop(self, start: Value, stop: Value, stride: int = 1) -> Iterator[str]:
        """Yield the counter, as for `range`."""
        counter, head, body, after = self.local(1, "i64"), self._name(), self._name(), self._name()
        self.do(f"store i64 {start}, ptr {counter}\nbr label %{head}\n{head}:")
        index = self.let(f"load i64, ptr {counter}")
        more = self.let(f"icmp slt i64 {index}, {stop}")
        self.do(f"br i1 {more}, label %{body}, label %{after}\n{body}:")
        yield index
        self.do(f"store i64 {self.index(index, 1, stride)}, ptr {counter}")
        self.do(f"br label %{head}\n{after}:")

    @contextlib.contextmanager
    def while_any(self, condition: Callable[[], str]) -> Iterator[str]:
        """Repeat the block while the condition, which is yielded, holds in some lane."""
        head, body, after = self._name(), self._name(), self._name()
        self.do(f"br label %{head}\n{head}:")
        value, whole = condition(), f"i{self.width}"
        bits = self.let(f"bitcast {self.lanes('i1')} {self._truth(value)} to {whole}")
        self.do(f"br i1 {self.let(f'icmp ne {whole} {bits}, 0')}, label %{body}, label %{after}")
        self.do(f"{body}:")
        yield value
        self.do(f"br label %{head}\n{after}:")

    def each(self, count: int) -> Iterator[Value]:
        """The numbers under `count`: one by one if they are few, else as the counter of a loop."""
        if count <= 8:
            yield from range(count)
        else:
            with self.loop(0, count) as index:
                yield index

    # Memory and indices

    def local(self, count: int, kind: str | None = None) -> str:
        """Room for so many values, by default of all lanes, until the function returns."""
        name = f"%{self._name()}"
        self._lines.insert(self._entry, f"{name} = alloca [{count} x {kind or self.lanes()}]")
        return name

    def index(self, major: Value, stride: Value, minor: Value = 0) -> Value:
        """major · stride + minor."""
        if isinstance(major, int) and isinstance(stride, int):
            product: Value = major * stride
        else:
            product = major if stride == 1 else self.let(f"mul nsw i64 {major}, {stride}")
        if isinstance(product, int) and isinstance(minor, int):
            return product + minor
        return product if minor == 0 else self.let(f"add nsw i64 {product}, {minor}")

    def least(self, first: Value, second: Value, sign: str = "s") -> str:
        """The lesser of two integers, which are signed ("s") or unsigned ("u")."""
        self._declarations.add(f"declare i64 @llvm.{sign}min.i64(i64, i64)")
        return self.let(f"call i64 @llvm.{sign}min.i64(i64 {first}, i64 {second})")

    def at(self, pointer: str, index: Value, kind: str = "double") -> str:
        """The address of an entry."""
        return self.let(f"getelementptr inbounds {kind}, ptr {pointer}, i64 {index}")

    def read(self, pointer: str, index: Value, kind: str = "double") -> str:
        """One entry."""
        return self.let(f"load {kind}, ptr {self.at(pointer, index, kind)}")

    def write(self, value: str, pointer: str, index: Value, kind: str = "double") -> None:
        """The reverse of `read`."""
        self.do(f"store {kind} {value}, ptr {self.at(pointer, index, kind)}")

    def load(self, pointer: str, index: Value) -> str:
        """As many doubles as there are lanes, starting at that one."""
        return self.let(f"load {self.lanes()}, ptr {self.at(pointer, index)}, align 8")

    def store(self, value: str, pointer: str, index: Value) -> None:
        """The reverse of `load`."""
        self.do(f"store {self.lanes()} {value}, ptr {self.at(pointer, index)}, align 8")

    def joined(self, scalars: Sequence[str]) -> str:
        """One double for each lane, as one value."""
        value = scalars[0] if self.width == 1 else "poison"
        for lane, scalar in enumerate(scalars if self.width > 1 else ()):
            value = self.let(f"insertelement {self.lanes()} {value}, double {scalar}, i32 {lane}")
        return value

    def parted(self, value: str, kind: str = "double") -> list[str]:
        """The reverse of `joined`."""
        if self.width == 1:
            return [value]
        return [
            self.let(f"extractelement {self.lanes(kind)} {value}, i32 {i}")
            for i in range(self.width)
        ]

    def repeated(self, scalar: str) -> str:
        """The same double in every lane."""
        if self.width == 1:
            return scalar
        first = self.let(f"insertelement {self.lanes()} poison, double {scalar}, i32 0")
        lanes, mask = self.lanes(), self.lanes("i32")
        return self.let(f"shufflevector {lanes} {first}, {lanes} poison, {mask} zeroinitializer")

    def number(self, value: float) -> str:
        """A literal in every lane."""
        bits = f"0x{struct.pack('>d', value).hex()}"
        return bits if self.width == 1 else f"splat (double {bits})"

    # Arithmetic

    def apply(self, op: str, *args: str) -> str:
        """An operation of the table that is one instruction or one call. Truth is 1 or 0."""
        entry, lanes = OPERATIONS[op], self.lanes()
        machine = entry.machine
        if not isinstance(machine, str):
            name = f"@{LIBRARY}{entry.math}"
            self._declare(f"double {name}", ["double"] * len(args))
            calls = (
                ", ".join(f"double {x}" for x in row)
                for row in zip(*map(self.parted, args), strict=True)
            )
            return self.joined([self.let(f"call double {name}({listed})") for listed in calls])
        if machine.startswith("llvm."):
            name = f"@{machine}.{'' if self.width == 1 else f'v{self.width}'}f64"
            self._declare(f"{lanes} {name}", [lanes] * len(args))
            return self.let(f"call {lanes} {name}({', '.join(f'{lanes} {x}' for x in args)})")
        if machine == "select":
            holds = f"{self.lanes('i1')} {self._truth(args[0])}"
            return self.let(f"select {holds}, {lanes} {args[1]}, {lanes} {args[2]}")
        if machine.startswith("fcmp"):
            return self._as_number(self.let(f"{machine} {lanes} {', '.join(args)}"))
        if entry.boolean:
            truths = ", ".join(map(self._truth, args))
            return self._as_number(self.let(f"{machine} {self.lanes('i1')} {truths}"))
        if entry.whole:
            kind = self.lanes("i64")
            wholes = ", ".join(self.let(f"fptosi {lanes} {x} to {kind}") for x in args)
            # Out of range the result is unspecified, but it must be some number.
            result = self.let(f"freeze {kind} {self.let(f'{machine} {kind} {wholes}')}")
            return self.let(f"sitofp {kind} {result} to {lanes}")
        return self.let(f"{machine} {lanes} {', '.join(args)}")

    def run(
        self, program: Program, variable: Callable[[int], str], table: str, size: Value = 0
    ) -> list[str]:
        """A program's results, given each variable's value.

        Its constants are in the table; or else the entries that it looks up, `size` of them.
        """
        values: list[str] = []
        for op, places, value in program.steps:
            args = [values[place] for place in places]
            if op == LITERAL:
                values.append(self.number(float.fromhex(value)))
            elif op == CONSTANT:
                values.append(self.repeated(self.read(table, value)))
            elif op == VARIABLE:
                values.append(variable(value))
            elif op == LOOKUP:
                values.append(self._looked_up(table, size, *args))
            elif op == CALL:
                values.append(self._called(value, args))
            elif op == RESULT:
                values.append(self.let(f"extractvalue {args[0]}, {value}"))
            else:
                values.append(self.apply(op, *args))
        return [values[result] for result in program.results]

    def _looked_up(self, table: str, size: Value, index: str) -> str:
        """No index, not even NaN, reads outside the table."""
        kind, last = self.lanes("i64"), self.index(size, 1, -1)
        whole = self.let(f"freeze {kind} {self.let(f'fptosi {self.lanes()} {index} to {kind}')}")
        places = [self.least(each, last, "u") for each in self.parted(whole, "i64")]
        return self.joined([self.read(table, place) for place in places])

    def _called(self, program: Program, args: Sequence[str]) -> str:
        """The type and the register of a subroutine's results. It is written at its first call."""
        lanes = self.lanes()
        results = f"{{{', '.join([lanes] * len(program.results))}}}"
        if program not in self._subroutines:
            name = self._subroutines[program] = f"fastcc {results} @{self._name()}"
            outer, self._lines = self._lines, []
            listed = ", ".join(f"{lanes} %a{i}" for i in range(len(args)))
            self.do(f"define internal {name}({listed}) nounwind noinline memory(none) {{")
            packed = "poison"
            for i, value in enumerate(self.run(program, "%a{}".format, "null")):
                packed = self.let(f"insertvalue {results} {packed}, {lanes} {value}, {i}")
            self._declarations.add("\n".join([*self._lines, f"ret {results} {packed}\n}}"]))
            self._lines = outer
        listed = ", ".join(f"{lanes} {arg}" for arg in args)
        return f"{results} {self.let(f'call {self._subroutines[program]}({listed})')}"

    def _truth(self, value: str) -> str:
        return self.let(f"fcmp une {self.lanes()} {value}, {self.number(0.0)}")

    def _as_number(self, truth: str) -> str:
        return self.let(f"uitofp {self.lanes('i1')} {truth} to {self.lanes()}")

    def _declare(self, function: str, arguments: Sequence[str]) -> None:
        pure = "nounwind willreturn memory(none)"
        self._declarations.add(f"declare {function}({', '.join(arguments)}) {pure}")

    def _name(self) -> str:
        self._count += 1
        return f"v{self._count}"
