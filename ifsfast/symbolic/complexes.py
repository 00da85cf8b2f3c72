"""Complex-valued integrands, as pairs of real expressions."""

from __future__ import annotations

from typing import NamedTuple

from ifsfast.errors import InvalidSystemError
from ifsfast.symbolic.expression import ONE, ZERO, Expr, make


class Pair(NamedTuple):
    real: Expr
    imag: Expr = ZERO


def _times(a: Pair, b: Pair) -> Pair:
    return Pair(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


def _divide(a: Pair, b: Pair) -> Pair:
    if b.imag is not ZERO:
        a, b = _times(a, Pair(b.real, -b.imag)), Pair(b.real**2 + b.imag**2)
    return Pair(a.real / b.real, a.imag / b.real)


def _power(base: Pair, exponent: Pair) -> Pair:
    if base.imag is ZERO:
        return apply("exp", _times(exponent, Pair(make("log", base.real))))
    if exponent.imag is not ZERO or exponent.real.op != "num" or exponent.real.value % 1:
        raise InvalidSystemError("a complex base needs a whole exponent; use exp instead")
    make("pow", ONE, exponent.real)  # checks the exponent's size
    result = Pair(ONE)
    for bit in f"{abs(int(exponent.real.value)):b}":
        result = _times(result, result)
        result = _times(result, base) if bit == "1" else result
    return result if exponent.real.value >= 0 else _divide(Pair(ONE), result)


def apply(op: str, *args: Pair) -> Pair:
    """An operation of `make` on values that may be complex."""
    if all(arg.imag is ZERO for arg in args):
        return Pair(make(op, *(arg.real for arg in args)))
    x, y = args[0]
    match op:
        case "add" | "sub" | "neg":
            return Pair(*(make(op, *parts) for parts in zip(*args, strict=True)))
        case "mul":
            return _times(*args)
        case "div":
            return _divide(*args)
        case "pow":
            return _power(*args)
        case "abs":
            return Pair(make("hypot", x, y))
        case "exp":
            return Pair(make("exp", x) * make("cos", y), make("exp", x) * make("sin", y))
        case "sin":
            return Pair(make("sin", x) * make("cosh", y), make("cos", x) * make("sinh", y))
        case "cos":
            return Pair(make("cos", x) * make("cosh", y), -make("sin", x) * make("sinh", y))
        case "sinh":
            return Pair(make("sinh", x) * make("cos", y), make("cosh", x) * make("sin", y))
        case "cosh":
            return Pair(make("cosh", x) * make("cos", y), make("sinh", x) * make("sin", y))
        case "select" if y is ZERO:
            return Pair(*(make(op, x, *parts) for parts in zip(*args[1:], strict=True)))
    raise InvalidSystemError(
        f"{op} does not take a complex argument; write its real and imaginary parts out"
    )
