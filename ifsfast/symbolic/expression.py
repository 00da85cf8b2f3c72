"""Expressions as a graph of shared nodes. Rational constants are folded exactly.

Equal expressions are one object, so identity is equality and repeated parts are computed once.
Nothing here recurses: a long sum is a deep graph.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Container, Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any
from weakref import WeakValueDictionary

from ifsfast.errors import InvalidSystemError, LimitError

MAX_EXPONENT = 1000
_FOLDED_BITS = 4096
FUNCTIONS = (
    *("exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
_KEEP_WHOLE = {"add", "sub", "mul", "neg", "abs", "min", "max", "select", "join"}


class Expr:
    """One operation on its arguments.

    Besides arithmetic and FUNCTIONS, `op` is one of:

    - num, var, powi: `value` is the Fraction, the variable's index or the whole exponent;
    - pi, nan, abs, floor, min, max, pow, hypot, atan2, and cosine(a, b) = a / hypot(a, b);
    - select(g, a, b): a where g < 0, else b;
    - join: a select shown to be continuous; g is affine, and `value` is (a variable, its slope);
    - xlogx(u): u·log(u), and 0 at 0;
    - meet(a, b): a, of which b is a second enclosure; toward(u, c): any number between u and c;
    - jump(g), steps(u): the derivative of a select's or floor's jump: 0, or unbounded.

    A complex formula (conformal.py) also has i, re, im, conjugate and arg. Only a program has
    the operations whose names begin with root or scale (csrc/model/program.h).
    """

    __slots__ = ("__weakref__", "args", "op", "uses", "value", "whole")

    def __init__(self, op: str, args: tuple[Expr, ...], value: Any) -> None:
        self.op, self.args, self.value = op, args, value
        self.uses: int = 1 << value if op == "var" else 0  # a bit for each variable
        for arg in args:
            self.uses |= arg.uses
        # Whether every value is a whole number, both exactly and as floating point computes it.
        self.whole: bool = op == "floor" or (op == "num" and value.denominator == 1)
        if op in _KEEP_WHOLE or (op == "powi" and value == 2):
            self.whole = all(arg.whole for arg in args[op in ("select", "join") :])

    def __add__(self, other: Expr | int) -> Expr:
        return make("add", self, _lift(other))

    def __sub__(self, other: Expr | int) -> Expr:
        return make("sub", self, _lift(other))

    def __mul__(self, other: Expr | int) -> Expr:
        return make("mul", self, _lift(other))

    def __truediv__(self, other: Expr | int) -> Expr:
        return make("div", self, _lift(other))

    def __pow__(self, other: Expr | int) -> Expr:
        return make("pow", self, _lift(other))

    def __neg__(self) -> Expr:
        return make("neg", self)


_nodes: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()


def _intern(op: str, args: tuple[Expr, ...] = (), value: Any = None) -> Expr:
    key = (op, value, *map(id, args))
    node = _nodes.get(key)
    if node is None:
        node = _nodes[key] = Expr(op, args, value)
    return node


def number(value: Fraction | float) -> Expr:
    return _intern("num", value=Fraction(value))


def variable(index: int) -> Expr:
    return _intern("var", value=index)


def _lift(value: Expr | int) -> Expr:
    return value if isinstance(value, Expr) else number(value)


ZERO, ONE, PI, NAN = number(0), number(1), _intern("pi"), _intern("nan")
IMAGINARY_UNIT = _intern("i")

_EXACT: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "floor": math.floor,
}
_AT_ZERO = dict.fromkeys(("sin", "tan", "asin", "atan", "sinh", "tanh", "asinh", "atanh"), ZERO)
_AT_ZERO |= dict.fromkeys(("exp", "cos", "cosh"), ONE)


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _power(base: Expr, exponent: Expr) -> Expr:
    if exponent.op != "num":
        return _intern("pow", (base, exponent))
    if abs(exponent.value) > MAX_EXPONENT:
        raise LimitError(f"an exponent is past the limit of {MAX_EXPONENT}", "use a smaller one")
    if exponent.value == Fraction(1, 2):
        return make("sqrt", base)
    if exponent.value.denominator != 1:
        return _intern("pow", (base, exponent))
    n = int(exponent.value)
    if n < 0:
        return ONE / base**-n
    if n < 2:
        return base if n else ONE
    if base.op == "num" and _bits(base.value) * n <= _FOLDED_BITS:
        return number(base.value**n)
    return _intern("powi", (base,), n)


def _scaled_square(term: Expr) -> Expr | None:
    """What it is the square of, if it is a square times or over a positive number."""
    if term.op in ("mul", "div"):
        a, b = term.args[:: -1 if term.op == "mul" and term.args[0].op == "num" else 1]
        if a.op == "powi" and a.value == 2 and b.op == "num" and b.value > 0:
            return make(term.op, a.args[0], _root(b))
    return None


def _root(arg: Expr) -> Expr:
    """A root of a sum of squares becomes hypot, whose slope is bounded at zero as well."""
    if arg.op == "num" and arg.value >= 0:
        root = Fraction(math.isqrt(arg.value.numerator), math.isqrt(arg.value.denominator))
        return number(root) if root * root == arg.value else _intern("sqrt", (arg,))
    pending, sides = [arg], list[Expr]()
    while pending and len(pending) + len(sides) <= 16:
        term = pending.pop()
        if term.op == "add":
            pending += term.args
        elif term.op == "powi" and term.value == 2:
            sides.append(term.args[0])
        elif scaled := _scaled_square(term):
            sides.append(scaled)
        elif term.op == "num" and term.value >= 0:
            sides.append(_root(term))
        else:
            return _intern("sqrt", (arg,))
    if pending:
        return _intern("sqrt", (arg,))
    length = sides.pop() if len(sides) > 1 else ZERO
    for side in sides:
        length = _intern("hypot", (length, side))
    return length


def _select(op: str, test: Expr, below: Expr, above: Expr, value: Any) -> Expr:
    if test.op == "num":
        return below if test.value < 0 else above
    if below.op == "select" and below.args[0] is test:
        below = below.args[1]
    if above.op == "select" and above.args[0] is test:
        above = above.args[2]
    return below if below is above else _intern(op, (test, below, above), value)


def _binary(op: str, a: Expr, b: Expr) -> Expr:
    if op == "add" and ZERO in (a, b):
        return a if b is ZERO else b
    if op == "sub" and (a is b or ZERO in (a, b)):
        return ZERO if a is b else a if b is ZERO else -b
    if op == "mul" and (a is b or ZERO in (a, b) or ONE in (a, b)):
        return a**2 if a is b else ZERO if ZERO in (a, b) else a if b is ONE else b
    if op == "div" and (a is ZERO or b is ONE):
        return a
    return _intern(op, (a, b))


def make(op: str, *args: Expr, value: Any = None) -> Expr:
    """The node for an operation, after the simplifications that are exact."""
    if op == "div" and args[1] is ZERO:
        raise InvalidSystemError("there is a division by zero", "change the divisor")
    if op in _EXACT and all(a.op == "num" and _bits(a.value) <= _FOLDED_BITS for a in args):
        return number(_EXACT[op](*(arg.value for arg in args)))
    if op in ("pow", "powi"):
        return _power(args[0], args[1] if op == "pow" else number(value))
    if op in ("select", "join"):
        return _select(op, args[0], args[1], args[2], value)
    if op == "sqrt":
        return _root(args[0])
    if args[0] is ZERO and op in _AT_ZERO:
        return _AT_ZERO[op]
    if op == "log" and args[0] is ONE:
        return ZERO
    return _binary(op, *args) if len(args) == 2 else _intern(op, args)


def uses(roots: Iterable[Expr]) -> int:
    """A bit for each variable that some root uses."""
    return reduce(int.__or__, (root.uses for root in roots), 0)


def in_order(roots: Iterable[Expr], known: Container[Expr] = ()) -> list[Expr]:
    """Every node under the roots that is not known yet, arguments first."""
    done: dict[Expr, None] = {}
    pending = list(roots)[::-1]
    while pending:
        node = pending[-1]
        if node in done or node in known:
            pending.pop()
        elif missing := [arg for arg in node.args if arg not in done and arg not in known]:
            pending += missing[::-1]
        else:
            done[pending.pop()] = None
    return list(done)


def rewritten(roots: Sequence[Expr], rule: Callable[[Expr], Expr]) -> list[Expr]:
    """Passes every operation through the rule, once its arguments have been."""
    new: dict[Expr, Expr] = {}
    for node in in_order(roots):
        args = [new[arg] for arg in node.args]
        new[node] = rule(make(node.op, *args, value=node.value)) if args else node
    return [new[root] for root in roots]


def substitute(roots: Iterable[Expr], replacements: dict[Expr, Expr]) -> list[Expr]:
    roots = list(roots)
    new = dict(replacements)
    for node in in_order(roots, replacements):
        args = [new[arg] for arg in node.args]
        new[node] = make(node.op, *args, value=node.value) if args else node
    return [new[root] for root in roots]
