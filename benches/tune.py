#!/usr/bin/env python3
"""Measures what the compiler's strategies and thresholds are worth, and prints the tables of docs/tuning.md."""

import argparse
import ctypes
import functools
import random
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MODELS = {
    "spacecraft": "",
    "planets": "",
    "cluster": "",
    "geopotential": "",
    "geopotential_potential": "",
    "brusselator": "",
    "brusselator_arrays": "",
    "migration": "",
    "planets_potential": "",
    "bundled/network": "--math bundled",
    "argon": "",
    "bundled/neurons": "--math bundled",
    "arm": "--ode motion:y::jacobian",
    "smog": "--ode rates:y::jacobian_sparse",
    "force_law": "--ode rhs:y:gm:variational",
}
NESTS = {
    "lorenz": "--ode tendency:y::vjp",
    "grayscott": "--ode tendency:y::vjp",
    "heat": "--ode tendency:y::vjp",
}
LONGEST_ARRAY = 1_100_000
ROUNDS = 61
# Smaller changes of time and of size are not shown.
NOISE, LEAST_GROWTH = 1.04, 1.25

Array = ctypes.c_double * LONGEST_ARRAY
Run = Callable[[int], object]


@functools.cache
def array(number: int) -> "ctypes.Array[ctypes.c_double]":
    generator = random.Random(number)
    return Array(*(generator.uniform(0.5, 1.5) for _ in range(LONGEST_ARRAY)))


@functools.cache
def generate(landau: str, model: str, choice: str) -> str:
    """The model's C in one piece. Empty if the compiler refuses it."""
    path, stem = ROOT / f"benches/dyn/{model}.landau", Path(model).name
    with tempfile.TemporaryDirectory() as folder:
        flags = (MODELS | NESTS)[model].split() + (["--force", choice] if choice else [])
        command = [landau, "build", str(path), "--lang", "c", "--out-dir", folder, *flags]
        if subprocess.run(command, capture_output=True, check=False).returncode:
            return ""
        header, source = (Path(folder, stem + suffix).read_text() for suffix in [".h", ".c"])
    return source.replace(f'#include "{stem}.h"', header)


@functools.cache
def build(source: str) -> Run:
    """Something that calls the last function of the source so many times."""
    name, formals = re.findall(r"^int (\w+)(?<!_with)(?<!_initial)\((.*)\);$", source, re.MULTILINE)[-1]
    is_array = ["*" in formal.split("/*")[0] for formal in formals.split(",")]
    arguments = ", ".join(f"a[{at}]" if flag else f"*a[{at}]" for at, flag in enumerate(is_array))
    loop = f'void run(double **a, int n) {{ while (n--) {{ {name}({arguments}); __asm__("" ::: "memory"); }} }}\n'
    with tempfile.TemporaryDirectory() as folder:
        command = ["cc", "-O2", "-shared", "-fPIC", "-Wl,-Bsymbolic", "-xc", "-", "-o", f"{folder}/model.so", "-lm"]
        subprocess.run(command, input=source + loop, text=True, check=True)
        library = ctypes.CDLL(f"{folder}/model.so")
    arrays = (ctypes.c_void_p * len(is_array))(*(ctypes.addressof(array(at)) for at in range(len(is_array))))
    return functools.partial(library.run, arrays)


def seconds(run: Run, calls: int) -> float:
    start = time.perf_counter()
    run(calls)
    return time.perf_counter() - start


@functools.cache
def time_ratio(source: str, baseline: str) -> float:
    """The median over rounds in which the two take turns."""
    new, old, calls = build(source), build(baseline), 1
    while max(seconds(new, calls), seconds(old, calls)) < 0.003:
        calls *= 2
    return statistics.median(seconds(new, calls) / seconds(old, calls) for _ in range(ROUNDS))


def effects(landau: str, choice: str, is_for_nests: bool) -> str:
    """What does not concern nests is measured with every model unrolled."""
    found, has_changed, usual = [], False, [] if is_for_nests else ["no-nests"]
    for model in MODELS | NESTS if is_for_nests else MODELS:
        source, baseline = (generate(landau, model, ",".join(choices)) for choices in [[*usual, choice], usual])
        name = Path(model).name
        has_changed |= source != baseline
        size = len(source) / len(baseline)
        if not source or len(source) > 1_500_000 and size > LEAST_GROWTH:
            found.append(f"{name} ({size:.0f}× the code)" if source else f"{name} is refused")
        elif source != baseline:
            ratio, is_resized = time_ratio(source, baseline), max(size, 1 / size) > LEAST_GROWTH
            if is_resized or max(ratio, 1 / ratio) > NOISE:
                found.append(f"{name} {ratio:.2f}" + f" ({size:.1f}× the code)" * is_resized)
    return ", ".join(found) or ("within noise" if has_changed else "same code")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("landau", help="an optimised build of the command")
    parser.add_argument("names", nargs="*", help="the strategies and thresholds to measure; by default, all")
    options = parser.parse_args()
    text = (ROOT / "landau-core/src/options/tuning.rs").read_text()
    print("| Strategy | Without it |\n|---|---|")
    for name in re.findall(r'^        \[\s*"([a-z-]+)"', text, re.MULTILINE):
        if name in options.names or not options.names:
            print(f"| `{name}` | {effects(options.landau, 'no-' + name, name == 'nests')} |", flush=True)
    print("\n| Threshold | Value | Halved | Doubled |\n|---|--:|---|---|")
    for name, kind, value in re.findall(r"^    (\w+): (\w+) = ([\d._]+),", text, re.MULTILINE):
        if name in options.names or not options.names:
            others = [float(value) / 2, float(value) * 2] if kind == "f64" else [int(value) // 2, int(value) * 2]
            is_for_nests = text.index(f" {name}:") < text.index(" short_list:")
            cells = " | ".join(effects(options.landau, f"{name}={other}", is_for_nests) for other in others)
            print(f"| `{name}` | {value.replace('_', '')} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
