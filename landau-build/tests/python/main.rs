//! `landau build --lang python`, with a real Python. It needs NumPy, SciPy, mypy and ruff.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

const LANDAU: &str = env!("CARGO_BIN_EXE_landau");

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn copy_of(folder: &str) -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    let paths = fs::read_dir(repository().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    for path in paths.filter(|path: &PathBuf| path.is_file()) {
        fs::copy(&path, copy.path().join(path.file_name().unwrap())).unwrap();
    }
    copy
}

#[track_caller]
fn run(folder: &TempDir, program: &str, arguments: &[&str]) -> String {
    let mut command = Command::new(program);
    command.current_dir(folder).args(arguments).env("LANDAU", LANDAU).env_remove("PYTHONDONTWRITEBYTECODE");
    let output = command.env("CFLAGS", "-std=c99 -pedantic -Wall -Wextra -Werror").output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{stdout}{stderr}");
    stdout
}

#[track_caller]
fn build(folder: &TempDir, arguments: &str) {
    run(folder, LANDAU, &["build", "--lang", "python"].into_iter().chain(arguments.split(' ')).collect::<Vec<_>>());
}

/// The sources are linted here, since they import what is generated.
#[track_caller]
fn lint(folder: &TempDir) {
    let (cache, settings) = (Path::new(env!("CARGO_TARGET_TMPDIR")).join("mypy"), repository().join("mypy.ini"));
    let (cache, settings) = (cache.to_str().unwrap(), settings.to_str().unwrap());
    run(folder, "python3", &["-m", "mypy", "--strict", "--config-file", settings, "--cache-dir", cache, "."]);
    run(folder, "ruff", &["check", "--no-cache", "--isolated", "--select", "E9,F", "."]);
}

#[test]
fn the_module_passes_its_tests_and_the_example_fits() {
    let folder = copy_of("landau-build/tests/python");
    let named = "--ode spin:y:a,gain:sensitivity --ode decay:y:k:sensitivity";
    build(&folder, &format!("model.landau --ode rhs:y:k --ode spin:y:a,gain --ode decay:y:k --ode drift:y:k {named}"));
    let odes = "--ode rhs:y:weight:jacobian_sparse,variational,sensitivity";
    build(&folder, &format!("graph.landau --at-run-time N,E,EDGES,GAIN {odes} --cpu portable"));
    let tests = ["-W", "error", "-m", "unittest", "test_calls", "test_externs", "test_run_time", "test_scipy"];
    run(&folder, "python3", &tests);
    lint(&folder);

    let folder = copy_of("examples/python");
    // It needs the Python package, whose tests run it.
    fs::remove_file(folder.path().join("dosing.py")).unwrap();
    build(&folder, "reaction.landau --ode rhs:y:k");
    assert_eq!(run(&folder, "python3", &["fit.py"]), "k = 0.700, 0.200\n");
    lint(&folder);
}

#[test]
fn the_module_needs_only_numpy_and_its_own_library() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("two-body.landau"), "const int N = 1\nreal[N] y0() { y0 = N }").unwrap();
    build(&folder, "two-body.landau --out-dir other -D N=3");
    build(&folder, "two-body.landau");
    let script = r#"
import glob, importlib, os, subprocess, sys
sys.modules["scipy"] = None
import two_body
print(two_body.y0())
subprocess.run([sys.argv[1], "build", "two-body.landau", "--lang", "python", "-D", "N=2"], check=True)
assert not os.path.exists(two_body.__spec__.cached)
print(importlib.reload(two_body).y0())
[library] = glob.glob("lib*")
for spoil in lambda: os.replace("other/" + library, library), lambda: os.remove(library):
    spoil()
    print(subprocess.run([sys.executable, "-c", "import two_body"], capture_output=True, text=True).stderr.splitlines()[-1])
"#;
    let printed = run(&folder, "python3", &["-c", script, LANDAU]);
    let [first, reloaded, mismatched, missing] = printed.lines().collect::<Vec<_>>()[..] else { panic!("{printed}") };
    assert_eq!((first, reloaded), ("[1.]", "[2. 2.]"));
    assert!(mismatched.starts_with("ImportError") && mismatched.contains("from another build"), "{mismatched}");
    assert!(missing.starts_with("ImportError: cannot load"), "{missing}");
}

#[test]
fn extended_precision_keeps_its_digits() {
    let folder = tempfile::tempdir().unwrap();
    let model = "const real TENTH = 0.1  const real[2] SIGNED = {-0.1, 2}
        extern real g(real x)  real f(real x) { f = g(x / 3) + TENTH }";
    fs::write(folder.path().join("fine.landau"), model).unwrap();
    build(&folder, "fine.landau --real long-double");
    let script = "import fine, numpy as np\nx = np.longdouble(1) / 7\n\
                  assert list(fine.SIGNED) == [-fine.TENTH, 2]\n\
                  print(fine.TENTH == np.longdouble('0.1'), fine.f(x, lambda x: x) == x / 3 + fine.TENTH)";
    assert_eq!(run(&folder, "python3", &["-c", script]), "True True\n");
}

#[test]
fn a_reload_leaves_earlier_functions_alone_and_finds_any_new_library() {
    run(&copy_of("landau-build/tests/python"), "python3", &["-W", "error", "-m", "unittest", "test_reload"]);
}

#[test]
fn an_extern_that_recurses_without_end_raises() {
    let folder = tempfile::tempdir().unwrap();
    let model = "extern real g(real x)  real light(real x) { light = g(x) }
        real[5900] heavy(real[5900] x) { real[5900] y = sin(x)  heavy = y * g(sum(y)) }";
    fs::write(folder.path().join("endless.landau"), model).unwrap();
    build(&folder, "endless.landau");
    // The depth to start from decides which frame meets the limit. The scratch space of `heavy` would fill the stack.
    let script = r#"
import ctypes, endless, numpy, sys
def light(x): return endless.light(x, light)
def heavy(x): return endless.heavy(numpy.ones(5900), heavy)[0]
def start(depth, function): return start(depth - 1, function) if depth else function(1.0)
sys.setrecursionlimit(2000)
for function in light, heavy:
    for depth in range(16):
        try: print(depth, start(depth, function))
        except (RecursionError, ctypes.ArgumentError): pass
"#;
    assert_eq!(run(&folder, "python3", &["-c", script]), "");
}

#[test]
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
fn a_long_double_that_is_not_numpys_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("fine.landau"), "real f(real x) { f = x / 4 }").unwrap();
    let script = "try: import fine; print(fine.f(1))\nexcept ImportError as error: print(error)";
    for (bits, real, wanted) in
        [(64, "long-double", "numpy.longdouble"), (128, "long-double", "numpy.longdouble"), (64, "double", "0.25")]
    {
        let flags = format!("CFLAGS=-mlong-double-{bits}");
        run(&folder, "env", &[&flags, LANDAU, "build", "fine.landau", "--lang", "python", "--real", real]);
        let printed = run(&folder, "python3", &["-W", "error", "-c", script]);
        assert!(printed.contains(wanted), "{printed}");
    }
}

#[test]
fn names_that_python_reads_as_one_stay_distinct() {
    let folder = tempfile::tempdir().unwrap();
    let model = "const real ℎ = 1  const real h = 2  const real ℓ = 3  extern real ℊ()  extern real g()
        real[1] ℒ(real[1] y) { ℒ = 4 * y }  real[2] L(real[2] y, real ℯ, real e) { L = (10 * ℯ + e) * y }
        real \u{2126}(real ℴut) { \u{2126} = ℴut * (10 * ℊ() + g()) }  real \u{3A9}() { \u{3A9} = 5 }
        real e\u{301}() { e\u{301} = 6 }  real \u{E9}() { \u{E9} = 7 }  real ℕone() { ℕone = 8 }
        real[1] ℐ(real[1] y, real iⁿ, real aₛ) { ℐ = y + iⁿ - aₛ }";
    fs::write(folder.path().join("alike.landau"), model).unwrap();
    build(&folder, "alike.landau --ode ℒ:y --ode L:y:ℯ,e --ode ℐ:y");
    let script = r#"
from alike import *
assert (h_, h, l, L_([1])[0], L([1, 1], e_=1, e=2)[0]) == (1, 2, 3, 4, 12)
assert (Ω_(out=2, g_=lambda: 1, g=lambda: 2), Ω(), é_(), é(), None_()) == (24, 5, 6, 7, 8)
assert (L_jacobian_([1])[0, 0], L_jacobian_csr_([1]).shape, L_jacobian_csr([1, 1], 1, 2).shape) == (4, (1, 1), (2, 2))
view = L_variational_view(range(10))
assert (type(view), view.by_e_[0], view.by_e[0]) == (LVariationalView, 6, 8)
# Where nothing collides, a name stays as it is written.
assert ℐ([0], iⁿ=3, as_=1)[0] == 2 and ℐVariationalView is type(ℐ_variational_view([0, 0]))
"#;
    run(&folder, "python3", &["-c", script]);
}

#[test]
fn a_module_can_be_imported_however_its_name_is_spelt() {
    let folder = tempfile::tempdir().unwrap();
    for (stem, value) in [("ℒ", 1), ("L", 2), ("ℋ", 3), ("ℌ", 4), ("\u{B5}", 5), ("ℴs", 6)] {
        fs::write(folder.path().join(format!("{stem}.landau")), format!("int f() {{ f = {value} }}")).unwrap();
    }
    for files in ["ℒ.landau L.landau ℋ.landau \u{B5}.landau ℴs.landau", "ℌ.landau ℒ.landau"] {
        build(&folder, files);
    }
    let script = "import L_, L, ℋ, H_, \u{B5}, os_, importlib\n\
                  print([module.f() for module in (L_, L, ℋ, H_, \u{B5}, os_, importlib.import_module('ℒ'))])";
    assert_eq!(run(&folder, "python3", &["-c", script]), "[1, 2, 3, 4, 5, 6, 1]\n");
    assert!(!folder.path().join("L__.py").exists());
}
