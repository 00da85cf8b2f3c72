"""Derivatives, symmetry and linear forms of expressions."""

import math
from collections.abc import Callable, Iterable, Sequence

from ifsfast.symbolic.expression import NAN, ONE, ZERO, Expr, in_order, make, variable

# Each takes the argument u and the function's value f.
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "neg": lambda u, f: -ONE,
    "abs": lambda u, f: make("select", u, -ONE, ONE),
    "floor": lambda u, f: make("steps", u),
    "powi": lambda u, f: u ** (f.value - 1) * f.value,
    "exp": lambda u, f: f,
    "log": lambda u, f: ONE / u,
    "xlogx": lambda u, f: make("log", u) + 1,
    "sqrt": lambda u, f: ONE / 2 / f,
    "sin": lambda u, f: make("cos", u),
    "cos": lambda u, f: -make("sin", u),
    "tan": lambda u, f: ONE + f**2,
    "asin": lambda u, f: ONE / make("sqrt", ONE - u**2),
    "acos": lambda u, f: -ONE / make("sqrt", ONE - u**2),
    "atan": lambda u, f: ONE / (ONE + u**2),
    "sinh": lambda u, f: make("cosh", u),
    "cosh": lambda u, f: make("sinh", u),
    "tanh": lambda u, f: ONE - f**2,
    "asinh": lambda u, f: ONE / make("sqrt", ONE + u**2),
    "acosh": lambda u, f: ONE / make("sqrt", u**2 - ONE),
    "atanh": lambda u, f: ONE / (ONE - u**2),
    "jump": lambda u, f: f,
    "steps": lambda u, f: f,
}


def branch_cut(angle: Expr) -> Expr:
    """For atan2: zero, but unbounded on a box where it may jump across the negative axis.

    On an axis it jumps at the origin, where a slope whose numerator is zero shows no pole.
    """
    y, x = angle.args
    if y is ZERO:
        return make("jump", x)
    if x is ZERO:  # the origin's angle differs from both sides'
        return make("jump", y) + make("jump", -y)
    return make("select", x, make("jump", y), ZERO)


def partial(node: Expr, position: int) -> Expr:
    """The derivative of a node's operation in one argument. At a kink it encloses both sides."""
    if len(node.args) == 1:
        return _SLOPES[node.op](node.args[0], node)
    a, b = node.args
    match node.op, position:
        case ("add", _) | ("sub", 0):
            return ONE
        case "sub", _:
            return -ONE
        case "mul", _:
            return a if position else b
        case "div", _:
            return -node / b if position else ONE / b
        case "pow", _:
            return node * make("log", a) if position else b * a ** (b - ONE)
        case "hypot", _:
            return make("cosine", node.args[position], node.args[1 - position])
        case "atan2", _:
            return (-a if position else b) / (a**2 + b**2) + branch_cut(node)
        case "cosine", _ if b is ZERO:  # the sign of a
            return make("jump", a)
        case "cosine", _:
            length = make("hypot", a, b)
            return (-a if position else b) * b / length**3
    first_chosen = (node.op == "min") == (position == 0)
    return make("select", a - b, *((ONE, ZERO) if first_chosen else (ZERO, ONE)))


def chain_rule(node: Expr, slopes: Sequence[Expr]) -> Expr:
    """A node's derivative, from those of its arguments."""
    if node.op in ("select", "join"):
        test = node.args[0]
        slope = make("select", test, slopes[1], slopes[2])
        return (
            slope + make("jump", test) if node.op == "select" and slopes[0] is not ZERO else slope
        )
    if node.op in ("meet", "toward"):
        return slopes[0]
    if node.op in ("min", "max"):
        # One select is tighter than a sum of two where the test is undecided.
        order = slopes if node.op == "min" else slopes[::-1]
        return make("select", node.args[0] - node.args[1], *order)
    total = ZERO
    for position, slope in enumerate(slopes):
        if slope is not ZERO:
            total += partial(node, position) * slope
    return total


def derivatives(
    roots: Iterable[Expr], index: int, rule: Callable[[Expr, Sequence[Expr]], Expr] = chain_rule
) -> list[Expr]:
    """The derivative of each root in one variable.

    Where its enclosure on a box is finite, the root is Lipschitz there with that constant.
    """
    roots = list(roots)
    slopes = {variable(index): ONE, NAN: NAN}
    for node in in_order(roots, slopes):
        if not node.uses >> index & 1:
            slopes[node] = ZERO
            continue
        inner = [slopes[arg] for arg in node.args]
        if node.op == "select" and node.args[0].uses >> index & 1:
            inner[0] = ONE  # a test may jump although its own derivative is zero
        slopes[node] = rule(node, inner)
    return [slopes[root] for root in roots]


def are_even(roots: Sequence[Expr], v: int) -> bool:
    """Whether their form shows that no root changes with the sign of variable v."""
    signs: dict[Expr, int] = {}  # 1 if a node is even in v, -1 if it is odd, 0 if neither is known
    for node in in_order(roots):
        parts = [signs[arg] for arg in node.args]
        if node is variable(v):
            signs[node] = -1
        elif node.op in ("mul", "div", "neg"):
            signs[node] = math.prod(parts)
        elif node.op == "powi":
            signs[node] = parts[0] ** node.value
        elif node.op in ("add", "sub"):
            signs[node] = parts[0] if parts[0] == parts[1] else 0
        elif node.op in ("abs", "hypot", "cos", "cosh"):
            signs[node] = int(all(parts))
        else:
            signs[node] = int(all(sign == 1 for sign in parts))
    return all(signs[root] == 1 for root in roots)


def linear_form(root: Expr) -> dict[Expr, Expr]:
    """The root as a sum of constant × term: a dict from term to constant, without zeros.

    A term is ONE, a variable, or a node that is not linear in its arguments.
    """
    forms: dict[Expr, dict[Expr, Expr]] = {}
    for node in in_order([root]):
        a, b = (*node.args, ZERO, ZERO)[:2]
        if not node.uses:
            form = {ONE: node}
        elif node.op in ("add", "sub"):
            form = dict(forms[a])
            for term, factor in forms[b].items():
                form[term] = make(node.op, form.get(term, ZERO), factor)
        elif node.op == "neg":
            form = {term: -factor for term, factor in forms[a].items()}
        elif node.op in ("mul", "div") and not b.uses:
            form = {term: make(node.op, factor, b) for term, factor in forms[a].items()}
        elif node.op == "mul" and not a.uses:
            form = {term: a * factor for term, factor in forms[b].items()}
        else:
            form = {node: ONE}
        forms[node] = {term: factor for term, factor in form.items() if factor is not ZERO}
    return forms[root]


def collected(root: Expr) -> Expr:
    """The same function with like terms collected, which makes its enclosures tighter."""
    return sum((factor * term for term, factor in linear_form(root).items()), ZERO)


def affine_row(root: Expr, variables: int) -> list[Expr] | None:
    """The coefficient of each variable and then the offset, or None if the root is not affine."""
    form = linear_form(root)
    row = [form.pop(term, ZERO) for term in (*map(variable, range(variables)), ONE)]
    return None if form else row
