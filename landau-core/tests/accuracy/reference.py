"""Prints the first and second derivatives of each formula, from 60 digits and with no limit on their range.

A formula's line is followed by one for each point: x, y, and for each of the derivatives by x, y, xx, xy and yy, its
value and the size of the chain rule's largest term. Points where a value is not a normal double are left out.
"""

from __future__ import annotations

import itertools
import random
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mpmath import mp  # type: ignore[import-untyped]

mp.dps = 60
Real = Any  # mpmath has no type annotations.
POINTS = 96
PAIRS = ((0, 0), (0, 1), (1, 1))


class OutOfRange(Exception):
    pass


class Terms:
    """A sum of terms of the chain rule, and the size of the largest."""

    def __init__(self, total: Real, largest: Real = None) -> None:
        self.total, self.largest = total, abs(total) if largest is None else largest

    def __add__(self, other: Terms) -> Terms:
        return Terms(self.total + other.total, max(self.largest, other.largest))

    def __mul__(self, other: Terms) -> Terms:
        return Terms(self.total * other.total, self.largest * other.largest)


ZERO = Terms(mp.mpf(0))


class Jet:
    """A value, rounded as the program rounds it, with its exact derivatives."""

    def __init__(self, value: Real, first: list[Terms], second: list[Terms]) -> None:
        if not isinstance(value, mp.mpf) or not (value == 0 or sys.float_info.min <= abs(value) <= sys.float_info.max):
            raise OutOfRange
        self.value, self.first, self.second = mp.mpf(float(value)), first, second

    def __neg__(self) -> Jet:
        return chain(-self.value, [self], [-1], [[0]])

    def __abs__(self) -> Jet:
        return -self if self.value < 0 else self

    def __add__(self, other: Jet | float) -> Jet:
        a, b = self.value, jet(other).value
        # Such a sum depends on the last bit of its terms, which varies with the math library.
        if abs(a + b) < 0.01 * abs(a):
            raise OutOfRange
        # The manual gives up the derivatives of a term that is below 1e-308 of its sum.
        slopes = [Terms(mp.mpf(1), 1 if abs(term) >= sys.float_info.min * abs(a + b) else 1e13) for term in (a, b)]
        return chain(a + b, [self, jet(other)], slopes, [[0, 0], [0, 0]])

    def __sub__(self, other: Jet | float) -> Jet:
        return self + -jet(other)

    def __mul__(self, other: Jet | float) -> Jet:
        a, b = self.value, jet(other).value
        return chain(a * b, [self, jet(other)], [b, a], [[0, 1], [1, 0]])

    def __truediv__(self, other: Jet | float) -> Jet:
        a, b = self.value, jet(other).value
        return chain(a / b, [self, jet(other)], [1 / b, -a / b**2], [[0, -1 / b**2], [-1 / b**2, 2 * a / b**3]])

    def __pow__(self, other: Jet | float) -> Jet:
        a, b = self.value, jet(other).value
        if a == 0 or abs(b * mp.log(abs(a))) > 1000 or (a < 0 and isinstance(other, Jet)):
            raise OutOfRange
        # Only a base that has rounded to 1 gets here. The manual gives up such values that no exponential made.
        if abs(b) > 1e100:
            raise OutOfRange
        power, log = a**b, mp.log(abs(a))
        mixed = Terms(power / a) + Terms(power / a * b * log)
        curvatures = [[b * (b - 1) * power / a**2, mixed], [mixed, power * log**2]]
        return chain(power, [self, jet(other)], [b * power / a, power * log], curvatures)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: float) -> Jet:
        return jet(other) - self

    def __rtruediv__(self, other: float) -> Jet:
        return jet(other) / self

    def __rpow__(self, other: float) -> Jet:
        return jet(other) ** self


def jet(value: Jet | float) -> Jet:
    return value if isinstance(value, Jet) else Jet(mp.mpf(value), [ZERO] * 2, [ZERO] * 3)


def chain(value: Real, operands: list[Jet], slopes: list[Real], curvatures: list[list[Real]]) -> Jet:
    def terms(factor: Real) -> Terms:
        return factor if isinstance(factor, Terms) else Terms(factor)

    def linear(parts: list[Terms]) -> Terms:
        return sum((terms(slope) * part for slope, part in zip(slopes, parts)), ZERO)

    def quadratic(i: int, j: int) -> Terms:
        pairs = itertools.product(enumerate(operands), repeat=2)
        return sum((terms(curvatures[m][n]) * a.first[i] * b.first[j] for (m, a), (n, b) in pairs), ZERO)

    first = [linear([operand.first[i] for operand in operands]) for i in range(2)]
    second = [linear([operand.second[k] for operand in operands]) + quadratic(*pair) for k, pair in enumerate(PAIRS)]
    return Jet(value, first, second)


def unary(rule: Callable[[Real], tuple[Real, Real, Real]]) -> Callable[[Jet], Jet]:
    def apply(operand: Jet) -> Jet:
        value, slope, curvature = rule(operand.value)
        return chain(value, [operand], [slope], [[curvature]])

    return apply


def exp(x: Real) -> Real:
    """mpmath would take long over the absurd ones."""
    return mp.exp(max(min(x, 5000), -5000))


def cosh(x: Real) -> Real:
    return (exp(x) + exp(-x)) / 2


def sinh(x: Real) -> Real:
    return mp.sinh(max(min(x, 5000), -5000))


def exprel(x: Real) -> tuple[Real, Real, Real]:
    if x > 709:
        raise OutOfRange
    value, slope, curvature = (mp.hyp1f1(n, n + 1, x) / n for n in (1, 2, 3))
    return value, slope, curvature


def error_function(value: Callable[[Real], Real], sign: int, x: Real) -> tuple[Real, Real, Real]:
    # The manual gives up the second derivative where it nears underflow.
    if 26 < abs(x) < 28:
        raise OutOfRange
    slope = sign * 2 / mp.sqrt(mp.pi) * exp(-(x**2))
    return value(max(min(x, 100), -100)), slope, -2 * x * slope


def lgamma(x: Real) -> tuple[Real, Terms, Real]:
    if x > 0:
        # The slope has a zero, near which it is as exact as those of the terms of log(Γ(1 + x) / x).
        return mp.loggamma(x), Terms(mp.psi(0, x + 1)) + Terms(-1 / x), mp.psi(1, x)
    sine = mp.sinpi(x) / mp.pi
    value, slope = -mp.log(abs(sine)) - mp.loggamma(1 - x), Terms(mp.psi(0, 1 - x)) + Terms(-mp.cospi(x) / sine)
    return value, slope, sine**-2 - mp.psi(1, 1 - x)


def atan2(y: Jet, x: Jet) -> Jet:
    a, b = y.value, x.value
    square = a**2 + b**2
    mixed, own = Terms(a**2 / square**2) + Terms(-(b**2) / square**2), 2 * a * b / square**2
    return chain(mp.atan2(a, b), [y, x], [b / square, -a / square], [[-own, mixed], [mixed, own]])


def hypot(x: Jet, y: Jet) -> Jet:
    a, b = x.value, y.value
    h = mp.hypot(a, b)
    return chain(h, [x, y], [a / h, b / h], [[b**2 / h**3, -a * b / h**3], [-a * b / h**3, a**2 / h**3]])


RULES: dict[str, Callable[[Real], tuple[Real, Real, Real]]] = {
    "sqr": lambda x: (x * x, 2 * x, 2),
    "sqrt": lambda x: (mp.sqrt(x), 0.5 / mp.sqrt(x), -0.25 / x / mp.sqrt(x)),
    "cbrt": lambda x: ((root := mp.sign(x) * mp.cbrt(abs(x))), root / x / 3, -2 * root / x**2 / 9),
    "exp": lambda x: (exp(x), exp(x), exp(x)),
    "expm1": lambda x: (mp.expm1(x) if abs(x) < 1 else exp(x) - 1, exp(x), exp(x)),
    "exprel": exprel,
    "erf": lambda x: error_function(mp.erf, 1, x),
    "erfc": lambda x: error_function(mp.erfc, -1, x),
    "lgamma": lgamma,
    "log": lambda x: (mp.log(x), 1 / x, -1 / x**2),
    "log2": lambda x: (mp.log(x) / mp.ln2, 1 / x / mp.ln2, -1 / x**2 / mp.ln2),
    "log10": lambda x: (mp.log(x) / mp.ln10, 1 / x / mp.ln10, -1 / x**2 / mp.ln10),
    "log1p": lambda x: (mp.log1p(x), 1 / (1 + x), -1 / (1 + x) ** 2),
    "sin": lambda x: (mp.sin(x), mp.cos(x), -mp.sin(x)),
    "cos": lambda x: (mp.cos(x), -mp.sin(x), -mp.cos(x)),
    "tan": lambda x: (mp.tan(x), mp.sec(x) ** 2, 2 * mp.tan(x) * mp.sec(x) ** 2),
    "asin": lambda x: (mp.asin(x), (1 - x**2) ** -0.5, x * (1 - x**2) ** -1.5),
    "acos": lambda x: (mp.acos(x), -((1 - x**2) ** -0.5), -x * (1 - x**2) ** -1.5),
    "atan": lambda x: (mp.atan(x), 1 / (1 + x**2), -2 * x / (1 + x**2) ** 2),
    "sinh": lambda x: (sinh(x), cosh(x), sinh(x)),
    "cosh": lambda x: (cosh(x), sinh(x), cosh(x)),
    "tanh": lambda x: (sinh(x) / cosh(x), cosh(x) ** -2, -2 * sinh(x) / cosh(x) ** 3),
    "asinh": lambda x: (mp.asinh(x), (x**2 + 1) ** -0.5, -x * (x**2 + 1) ** -1.5),
    "acosh": lambda x: (mp.acosh(x), (x**2 - 1) ** -0.5, -x * (x**2 - 1) ** -1.5),
    "atanh": lambda x: (mp.atanh(x), 1 / (1 - x**2), 2 * x / (1 - x**2) ** 2),
}
NAMES: dict[str, Any] = {name: unary(rule) for name, rule in RULES.items()}
NAMES |= {"atan2": atan2, "hypot": hypot, "max": lambda a, b: jet(a) if jet(a).value >= jet(b).value else jet(b)}
# The twins of the helpers that the test writes in Landau.
NAMES["shared"] = lambda d: NAMES["log"](d) + 1 / d + 1 / (d + 2)
NAMES["total"] = lambda x, y: sum((NAMES["exp"](x + (y - x) * (i / 64)) for i in range(1, 64)), NAMES["exp"](x))


def draw(source: random.Random) -> float:
    """Any magnitude, or one near 1, or near where an exponential or its square leaves the range."""
    size = source.choice(
        [
            10 ** source.uniform(-307, 308),
            10 ** source.uniform(-20, 3),
            1 + source.choice([-1, 1]) * 10 ** source.uniform(-15, 0),
            source.uniform(0, 710),
            source.uniform(0, 710),
            source.uniform(700, 709.78) / source.choice([1, 2, 900, 900, 2.3026, 0.69315]),
        ]
    )
    return float(source.choice([-1, 1]) * size)


def line(formula: str, x: float, y: float) -> str | None:
    one = Terms(mp.mpf(1))
    variables = {"x": Jet(mp.mpf(x), [one, ZERO], [ZERO] * 3), "y": Jet(mp.mpf(y), [ZERO, one], [ZERO] * 3)}
    try:
        result = eval(formula.replace("^", "**"), NAMES, variables)
    except (OutOfRange, ZeroDivisionError):
        return None
    derivatives = [(terms.total, terms.largest) for terms in result.first + result.second]
    return " ".join(repr(float(number)) for number in [x, y, *itertools.chain(*derivatives)])


def main() -> None:
    for formula in Path(__file__).with_name("formulas.txt").read_text().splitlines():
        if formula and not formula.startswith("#"):
            source = random.Random(formula + "".join(sys.argv[1:]))
            lines = (line(formula, draw(source), draw(source)) for _ in itertools.count())
            print(formula, *itertools.islice(filter(None, lines), POINTS), sep="\n", end="\n\n")


if __name__ == "__main__":
    main()
