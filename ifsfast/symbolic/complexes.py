"""Complex values as pairs of real expressions. Every branch is the principal one."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ifsfast.errors import InvalidSystemError
from ifsfast.symbolic.expression import ONE, ZERO, Expr, make


class Pair(NamedTuple):
    real: Expr
    imag: Expr = ZERO


PARTS: dict[str, Callable[[Pair], Pair]] = {
    "re": lambda z: Pair(z.real),
    "im": lambda z: Pair(z.imag),
    "conjugate": lambda z: Pair(z.real, -z.imag),
    "arg": lambda z: Pair(make("atan2", z.imag, z.real)),
}


def part_names(name: str) -> tuple[str, str]:
    """What the two coordinates of a complex variable are called."""
    return f"re({name})", f"im({name})"


def _times(a: Pair, b: Pair) -> Pair:
    return Pair(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


def _divide(a: Pair, b: Pair) -> Pair:
    if b.imag is not ZERO:
        a, b = _times(a, Pair(b.real, -b.imag)), Pair(b.real**2 + b.imag**2)
    return Pair(a.real / b.real, a.imag / b.real)


def logarithm(z: Pair) -> Pair:
    return Pair(make("log", make("hypot", *z)), make("atan2", z.imag, z.real))


def polar_power(base: Pair, exponent: Pair) -> Pair:
    if exponent.imag is not ZERO:
        return apply("exp", _times(exponent, logarithm(base)))
    size = make("hypot", *base) ** exponent.real
    angle = make("atan2", base.imag, base.real) * exponent.real
    return Pair(size * make("cos", angle), size * make("sin", angle))


def algebraic_root(node: Expr) -> Expr:
    """For a part of a square root in polar form, the program's operations that need no angle.

    Their errors are within those of the polar form (docs/bounds/intervals.md,
    "Elementary functions"). Any other node is returned as it is.
    """
    if node.op == "mul" and node.uses and node.args[0].op == "sqrt":
        base = node.args[0].args[0]
        if base.op == "hypot" and node in (root := polar_power(Pair(*base.args), Pair(ONE / 2))):
            op = "root_real" if node is root.real else "root_imag"
            return make(op, *base.args, make("root_major", *base.args))
    return node


def _power(base: Pair, exponent: Pair) -> Pair:
    if base.imag is ZERO:
        return apply("exp", _times(exponent, Pair(make("log", base.real))))
    if exponent.imag is not ZERO or exponent.real.op != "num" or exponent.real.value % 1:
        return polar_power(base, exponent)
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
        case "sqrt":
            return polar_power(args[0], Pair(ONE / 2))
        case "log":
            return logarithm(args[0])
        case "tan":
            return _divide(apply("sin", *args), apply("cos", *args))
        case "tanh":
            return _divide(apply("sinh", *args), apply("cosh", *args))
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
        f"{op} does not take a complex argument", "write its real and imaginary parts out"
    )
