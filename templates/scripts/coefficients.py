#!/usr/bin/env python3
"""Derives the numbers of the bundled math and of the special functions, and writes their files. Needs mpmath."""

import argparse
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from mpmath import mp  # type: ignore[import-untyped]

Real = Any  # mpmath has no type annotations.
Function = Callable[[Real], Real]

ROOT = Path(__file__).resolve().parents[2]
NUMBERS = ROOT / "templates/src/rust/elementary/numbers.rs"
APPROXIMATIONS = ROOT / "landau-core/src/approximations.landau"
NODES = 60


class Constant(NamedTuple):
    name: str
    meaning: str
    value: float | list[float] | list[int]


def split(value: Real, *widths: int) -> list[float]:
    """Parts with so many significant bits each, whose sum is nearly `value`."""
    parts = []
    for width in widths:
        with mp.workprec(width):
            part = +value
        parts.append(float(part))
        value -= part
    return parts


def chebyshev(low: Real, high: Real, count: int) -> list[Real]:
    return [(low + high + (high - low) * mp.cospi(mp.mpf(2 * i + 1) / (2 * count))) / 2 for i in range(count)]


def fit(
    name: str, target: Function, weight: Function, ends: tuple[Real, Real], above: int, below: int = 0
) -> list[float]:
    """The `above` coefficients of a numerator, then the `below` that follow the 1 of a denominator.

    Weighted least squares at Chebyshev's nodes is close to minimax. Each coefficient is rounded before the later ones
    are fitted again, so that they make up for it.
    """
    nodes = chebyshev(*ends, NODES)
    rows = [
        [weight(x) * x**n for n in range(above)] + [-weight(x) * target(x) * x ** (n + 1) for n in range(below)]
        for x in nodes
    ]
    residuals = [weight(x) * target(x) for x in nodes]
    found: list[float] = []
    for index in range(above + below):
        free = mp.matrix([row[index:] for row in rows])
        found.append(float(mp.lu_solve(free.T * free, free.T * mp.matrix(residuals))[0]))
        residuals = [residual - found[-1] * row[index] for residual, row in zip(residuals, rows, strict=True)]
    print(f"{name}: relative error 2^{float(mp.log(max(map(abs, residuals)), 2)):.1f}")
    return found


def in_square(function: Function) -> Function:
    return lambda square: function(mp.sqrt(square))


def derive() -> list[Constant]:
    margin = mp.mpf("1.001")  # Reduced arguments overshoot their ranges slightly.
    half_ln_2 = margin * mp.ln2 / 2
    ratios = (0, (margin * (mp.sqrt(2) - 1) / (mp.sqrt(2) + 1)) ** 2)
    angles = (0, (margin * mp.pi / 4) ** 2)
    tanh_limit = 0.875

    exp = fit("exp", lambda r: (mp.expm1(r) - r) / r**2, lambda r: r**2 / mp.expm1(r), (-half_ln_2, half_ln_2), 10)
    tanh = fit("tanh", in_square(lambda r: (r - mp.tanh(r)) / r**3), lambda z: z, (0, tanh_limit**2), 4, 4)
    log = fit("log", in_square(lambda s: 2 * (mp.atanh(s) - s) / s**3), lambda z: z / 2, ratios, 7)
    wide = fit("pow", in_square(lambda s: 2 * (mp.atanh(s) - s - s**3 / 3) / s**5), lambda z: z**2 / 2, ratios, 8)
    sin = fit("sin", in_square(lambda r: (mp.sin(r) - r) / r**3), lambda z: z, angles, 6)
    cos = fit("cos", in_square(lambda r: (mp.cos(r) - 1 + r**2 / 2) / r**4), lambda z: z**2, angles, 6)
    with mp.workprec(1400):
        bits = int(mp.ldexp(2 / mp.pi, 32 * 37))
    words = [bits >> 32 * place & 0xFFFFFFFF for place in reversed(range(39))]

    return [
        Constant("LOG2_E", "1 / ln 2.", float(1 / mp.ln2)),
        Constant("LN_2", "Parts of ln 2. The first times an exponent is exact.", split(mp.ln2, 42, 53)),
        Constant("ROOT_HALF", "sqrt(1/2).", float(mp.sqrt(0.5))),
        Constant("TWO_BY_PI", "2 / pi.", float(2 / mp.pi)),
        Constant(
            "HALF_PI",
            "Parts of pi / 2. All but the last, times an integer of 20 bits, are exact.",
            split(mp.pi / 2, 33, 33, 33, 53),
        ),
        Constant("EXP", "(exp r - 1 - r) / r^2, in powers of r, for |r| < ln 2 / 2.", exp),
        Constant("TANH_LIMIT", "The largest argument of the next two.", tanh_limit),
        Constant("TANH_ABOVE", "The numerator of (r - tanh r) / r^3, in powers of r^2.", tanh[:4]),
        Constant("TANH_BELOW", "Its denominator, after a leading 1.", tanh[4:]),
        Constant("LOG", "2 (atanh s - s) / s^3, in powers of s^2, for |s| < 0.1717.", log),
        Constant("WIDE_LOG", "2 (atanh s - s - s^3 / 3) / s^5, likewise.", wide),
        Constant("SIN", "(sin r - r) / r^3, in powers of r^2, for |r| < pi / 4.", sin),
        Constant("COS", "(cos r - 1 + r^2 / 2) / r^4, likewise.", cos),
        Constant("TWO_BY_PI_BITS", "2 / pi, from 64 places before the point.", words),
    ]


def listed(values: list[float] | list[int], indent: str) -> str:
    text = " ".join(f"0x{value:08X}," if isinstance(value, int) else f"{value!r}," for value in values)
    return textwrap.fill(text, 116, initial_indent=indent, subsequent_indent=indent)


def in_rust(constant: Constant) -> str:
    name, meaning, value = constant
    if isinstance(value, float):
        return f"/// {meaning}\npub const {name}: f64 = {value!r};\n"
    element = "u32" if isinstance(value[0], int) else "f64"
    declaration = f"pub const {name}: [{element}; {len(value)}]"
    return f"/// {meaning}\n#[rustfmt::skip]\n{declaration} = [\n{listed(value, '    ')}\n];\n"


def through(target: Function, nodes: list[Real]) -> tuple[list[Real], list[Real]]:
    """The rising coefficients of a quotient that is exact at the nodes, and falls as 1 / x."""
    degree = len(nodes) // 2
    rows = [[x**n for n in range(degree)] + [-target(x) * x ** (n + 1) for n in range(degree)] for x in nodes]
    found = list(mp.lu_solve(rows, [target(x) for x in nodes]))
    return found[:degree], [mp.one, *found[degree:]]


def digits(value: Real) -> str:
    return str(mp.nstr(value, 22))


def horner(coefficients: list[Real], x: str) -> str:
    first, *rest = coefficients
    return f"{digits(first)} + {x} * " + (f"({horner(rest, x)})" if len(rest) > 1 else digits(rest[0]))


def approximations() -> str:
    """They are far closer than a double needs, since every derivative of one is less so than the last."""
    root_pi = mp.sqrt(mp.pi)
    erf = [2 / root_pi * (-1) ** n / (mp.factorial(n) * (2 * n + 1)) - (n == 0) for n in range(15)]
    nodes = [1 / u - 2 for u in chebyshev(mp.one / 130, mp.one / 2.4, 24)]
    above, below = through(lambda x: mp.exp(-(x**2)) / (root_pi * mp.erfc(x)) - x, nodes)
    excess = f"({horner(above, 'x')}) / ({horner(below, 'x')})"

    # Positive partial fractions, unlike a quotient of polynomials, have derivatives that do not cancel.
    nodes = [mp.expm1(u) for u in chebyshev(mp.log(0.95), mp.log(14), 28)]
    above, below = through(lambda x: mp.loggamma(1 + x) / (x * (x - 1)), nodes)
    poles = sorted(mp.polyroots(below, maxsteps=200, extraprec=400, asc=True), reverse=True)
    weights = [mp.polyval(above, x, asc=True) / mp.polyval(below, x, derivative=True, asc=True)[1] for x in poles]
    ratio = " + ".join(f"{digits(weight)} / (x + {digits(-pole)})" for weight, pole in zip(weights, poles, strict=True))
    stirling = [mp.bernoulli(n) / (n * (n - 1)) for n in range(2, 22, 2)]

    functions = [
        ("erf(r) / r - 1 at x = r², for |r| < 0.5.", "erf_series", horner(erf, "x")),
        ("erfc(x) exp(x²), for 0.5 < x < 128.", "scaled_erfc", f"{digits(1 / root_pi)} / (x + {excess})"),
        ("lgamma(1 + x) / (x (x - 1)), for 0 < x < 12.", "lgamma_ratio", ratio),
        (
            "lgamma(1 + t) - (t + 0.5) (log(t) - 1) at x = 1 / t, for t > 12.",
            "stirling_series",
            f"{digits((mp.log(2 * mp.pi) + 1) / 2)} + x * ({horner(stirling, 'x^2')})",
        ),
    ]
    return "".join(
        f"\n# {meaning}\nreal {name}(real x) {{\n"
        + textwrap.fill(f"{name} = {body}", 120, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
        + "\n}\n"
        for meaning, name, body in functions
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="change nothing, and fail if a file differs")
    checks = parser.parse_args().check
    mp.prec = 400
    for path, text in [
        (NUMBERS, "// Derived by coefficients.py.\n" + "".join(map(in_rust, derive()))),
        (APPROXIMATIONS, "# Derived by templates/scripts/coefficients.py, for special.landau.\n" + approximations()),
    ]:
        if not checks:
            path.write_text(text, encoding="utf-8")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"{path} does not hold the derived numbers. Run this script without --check.")


if __name__ == "__main__":
    main()
