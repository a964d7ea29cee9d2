#!/usr/bin/env python3
"""Derives the numbers of the bundled math library and writes them into its template. Needs mpmath."""

import argparse
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from mpmath import mp  # type: ignore[import-untyped]

Real = Any  # mpmath has no type annotations.
Function = Callable[[Real], Real]

NUMBERS = Path(__file__).resolve().parent.parent / "src/rust/elementary/numbers.rs"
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


def fit(
    name: str, target: Function, weight: Function, ends: tuple[Real, Real], above: int, below: int = 0
) -> list[float]:
    """The `above` coefficients of a numerator, then the `below` that follow the 1 of a denominator.

    Weighted least squares at Chebyshev's nodes is close to minimax. Each coefficient is rounded before the later ones
    are fitted again, so that they make up for it.
    """
    low, high = ends
    nodes = [(low + high + (high - low) * mp.cospi(mp.mpf(2 * i + 1) / (2 * NODES))) / 2 for i in range(NODES)]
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
    mp.prec = 400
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="change nothing, and fail if the template differs")
    checks = parser.parse_args().check
    text = "// Derived by coefficients.py.\n" + "".join(map(in_rust, derive()))
    if not checks:
        NUMBERS.write_text(text, encoding="utf-8")
    elif NUMBERS.read_text(encoding="utf-8") != text:
        sys.exit(f"{NUMBERS} does not hold the derived numbers. Run this script without --check.")


if __name__ == "__main__":
    main()
