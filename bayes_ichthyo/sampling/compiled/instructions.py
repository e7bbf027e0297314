"""LLVM instructions on vectors of doubles, with vectorised exp and log, which LLVM lacks."""

import math
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

LANES = 8
DOUBLES, INTEGERS, FLAGS = (f"<{LANES} x {kind}>" for kind in ("double", "i64", "i1"))
_LANE_NUMBERS = "<" + ", ".join(f"i64 {lane}" for lane in range(LANES)) + ">"
# ln 2 in two parts, the first short enough to multiply by an exponent without rounding.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10


def _bits(value: float) -> int:
    return struct.unpack("<Q", struct.pack("<d", value))[0]


def literal(value: float) -> str:
    return f"splat (double 0x{_bits(value):016X})"


class Function:
    """The text of one LLVM function."""

    def __init__(self, signature: str) -> None:
        self._lines = [f"define {signature} nounwind {{", "entry:"]

    def do(self, instruction: str) -> None:
        self._lines.append(f"  {instruction}")

    def let(self, instruction: str) -> str:
        name = f"%v{len(self._lines)}"
        self.do(f"{name} = {instruction}")
        return name

    def text(self, result: str = "void") -> str:
        return "\n".join([*self._lines, f"  ret {result}", "}"])

    @contextmanager
    def loop(self, stop: str, stride: int = 1) -> Iterator[str]:
        """Counts from zero while below `stop`, and at least once."""
        label = f"loop{len(self._lines)}"
        self._lines += [
            f"  br label %{label}.in",
            f"{label}.in:",
            f"  br label %{label}",
            f"{label}:",
        ]
        index = self.let(f"phi i64 [0, %{label}.in], [%{label}.next, %{label}.end]")
        yield index
        self._lines += [f"  br label %{label}.end", f"{label}.end:"]
        self.do(f"%{label}.next = add i64 {index}, {stride}")
        more = self.let(f"icmp slt i64 %{label}.next, {stop}")
        self._lines += [f"  br i1 {more}, label %{label}, label %{label}.out", f"{label}.out:"]

    def at(self, array: str, index: str | int) -> str:
        """The address of an element; all our elements are eight bytes."""
        return self.let(f"getelementptr i64, ptr {array}, i64 {index}")

    def load(self, kind: str, array: str, index: str | int = 0) -> str:
        return self.let(f"load {kind}, ptr {self.at(array, index)}, align 8")

    def store(self, kind: str, value: str, array: str, index: str | int = 0) -> None:
        self.do(f"store {kind} {value}, ptr {self.at(array, index)}, align 8")

    def spread(self, kind: str, scalar: str) -> str:
        vector = f"<{LANES} x {kind}>"
        first = self.let(f"insertelement {vector} poison, {kind} {scalar}, i32 0")
        return self.let(
            f"shufflevector {vector} {first}, {vector} poison, <{LANES} x i32> zeroinitializer"
        )

    def pick(self, flags: str, if_true: str, if_false: str) -> str:
        return self.let(f"select {FLAGS} {flags}, {DOUBLES} {if_true}, {DOUBLES} {if_false}")

    def lanes_below(self, stop: str, start: str) -> str:
        """Which lanes of the vector that begins at `start` lie before `stop`."""
        left = self.spread("i64", self.let(f"sub i64 {stop}, {start}"))
        return self.let(f"icmp slt {INTEGERS} {_LANE_NUMBERS}, {left}")

    def add_to(self, kind: str, value: str, array: str, index: str | int = 0) -> None:
        total = self.let(f"fadd contract {kind} {self.load(kind, array, index)}, {value}")
        self.store(kind, total, array, index)

    def sum_of_lanes(self, address: str) -> str:
        lanes = f"double 0.0, {DOUBLES} {self.load(DOUBLES, address)}"
        return self.let(f"call reassoc double @llvm.vector.reduce.fadd.v{LANES}f64({lanes})")

    def compare(self, test: str, a: str, b: str) -> str:
        return self.let(f"fcmp {test} {DOUBLES} {a}, {b}")

    def apply(self, op: str, *args: str) -> str:
        if op in ("add", "sub", "mul", "div", "neg"):
            return self.let(f"f{op} contract {DOUBLES} {', '.join(args)}")
        if op == "less":
            return self.pick(self.compare("olt", *args), literal(1), literal(0))
        if op == "select":
            return self.pick(self.compare("one", args[0], literal(0)), args[1], args[2])
        if op == "copy":
            return args[0]
        callee = {"sqrt": f"llvm.sqrt.v{LANES}f64", "exp": "vector_exp", "log": "vector_log"}[op]
        return self.let(f"call {DOUBLES} @{callee}({DOUBLES} {args[0]})")

    def polynomial(self, x: str, coefficients: Sequence[float]) -> str:
        """By Estrin's scheme, whose products do not wait for one another."""
        terms = [literal(coefficient) for coefficient in coefficients]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd_one_out = terms[-1:] * (len(terms) % 2)
            terms = [self.apply("add", a, self.apply("mul", b, x)) for a, b in pairs] + odd_one_out
            x = self.apply("mul", x, x)
        return terms[0]


def _exp() -> str:
    """exp(x) = 2^k exp(r), with r small. Results too small for a normal double are zero."""
    f = Function(f"internal {DOUBLES} @vector_exp({DOUBLES} %x)")
    # Adding this rounds to a whole number, and leaves k plus the exponent's bias in the low bits.
    rounder = literal(1.5 * 2**52 + 1023)
    rounded = f.apply("add", f.apply("mul", "%x", literal(1 / math.log(2))), rounder)
    k, r = f.apply("sub", rounded, rounder), "%x"
    for part in (_LN2_HIGH, _LN2_LOW):
        r = f.apply("sub", r, f.apply("mul", k, literal(part)))
    bits = f.let(f"bitcast {DOUBLES} {rounded} to {INTEGERS}")
    shifted = f.let(f"shl {INTEGERS} {bits}, splat (i64 52)")
    power = f.let(f"bitcast {INTEGERS} {shifted} to {DOUBLES}")
    value = f.apply("mul", power, f.polynomial(r, [1 / math.factorial(n) for n in range(14)]))
    value = f.pick(f.compare("olt", "%x", literal(-708)), literal(0), value)
    value = f.pick(f.compare("ogt", "%x", literal(709)), literal(math.inf), value)
    return f.text(f"{DOUBLES} {value}")


def _log() -> str:
    """log(x) = k ln 2 + 2 artanh((m − 1) / (m + 1)), with m between √½ and √2."""
    f = Function(f"internal {DOUBLES} @vector_log({DOUBLES} %x)")
    bits = f.let(f"bitcast {DOUBLES} %x to {INTEGERS}")
    above = f.let(f"sub {INTEGERS} {bits}, splat (i64 {_bits(math.sqrt(0.5))})")
    exponent = f.let(f"ashr {INTEGERS} {above}, splat (i64 52)")
    shifted = f.let(f"shl {INTEGERS} {exponent}, splat (i64 52)")
    m = f.let(f"bitcast {INTEGERS} {f.let(f'sub {INTEGERS} {bits}, {shifted}')} to {DOUBLES}")
    narrow = f.let(f"trunc {INTEGERS} {exponent} to <{LANES} x i32>")
    k = f.let(f"sitofp <{LANES} x i32> {narrow} to {DOUBLES}")
    s = f.apply("div", f.apply("sub", m, literal(1)), f.apply("add", m, literal(1)))
    series = f.polynomial(f.apply("mul", s, s), [2 / (2 * n + 1) for n in range(11)])
    value = f.apply("add", f.apply("mul", s, series), f.apply("mul", k, literal(math.log(2))))
    value = f.pick(f.compare("olt", "%x", literal(2.0**-1022)), literal(-math.inf), value)
    value = f.pick(f.compare("ult", "%x", literal(0)), literal(math.nan), value)
    value = f.pick(f.compare("oeq", "%x", literal(math.inf)), "%x", value)
    return f.text(f"{DOUBLES} {value}")


def prelude() -> list[str]:
    return [
        f"declare {DOUBLES} @llvm.sqrt.v{LANES}f64({DOUBLES})",
        f"declare double @llvm.vector.reduce.fadd.v{LANES}f64(double, {DOUBLES})",
        "declare i64 @llvm.smin.i64(i64, i64)",
        "declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)",
        "declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)",
        _exp(),
        _log(),
    ]
