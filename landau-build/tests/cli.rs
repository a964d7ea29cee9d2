//! The `landau` command.

use serde_json::{Value, json};
use std::fs;
use std::process::Command;
use tempfile::TempDir;

const DECAY: &str = "const int N = 2\nreal[N] rhs(real[N] y, real k) { rhs = -k * log(y) }";

struct Folder(TempDir);

struct Outcome {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        Self(folder)
    }

    fn landau(&self, arguments: &str) -> Outcome {
        let mut command = Command::new(env!("CARGO_BIN_EXE_landau"));
        let output = command.current_dir(&self.0).args(arguments.split(' ')).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Outcome { status: output.status.code().unwrap(), stdout, stderr }
    }

    #[track_caller]
    fn prints(&self, arguments: &str) -> String {
        let outcome = self.landau(arguments);
        assert_eq!((outcome.status, outcome.stderr.as_str()), (0, ""));
        outcome.stdout
    }

    #[track_caller]
    fn refuses(&self, arguments: &str, status: i32, words: &str) {
        let outcome = self.landau(arguments);
        assert!(outcome.status == status && outcome.stderr.contains(words), "{}: {}", outcome.status, outcome.stderr);
        assert_eq!(outcome.stdout, "");
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

#[test]
fn check_reports_every_file_as_text_or_json() {
    let folder = Folder::with(&[("good.dau", DECAY), ("a.landau", "real f() {\n f = μ }"), ("b.landau", "real")]);
    assert_eq!(folder.prints("check good.dau"), "");
    assert_eq!(folder.prints("check --json good.dau"), "[]\n");
    folder.refuses("check a.landau b.landau", 1, "a.landau:2:6");
    folder.refuses("check a.landau b.landau", 1, "b.landau:1:");
    folder.refuses("check absent.landau", 1, "cannot read absent.landau");
    folder.refuses("check good.dau --limit-file-size 9", 1, "limit");
    folder.refuses("check", 2, "FILE");

    let outcome = folder.landau("check --json a.landau");
    let diagnostic = &serde_json::from_str::<Value>(&outcome.stdout).unwrap()[0];
    let fields = ["severity", "file", "line", "column", "end_line", "end_column"].map(|field| &diagnostic[field]);
    assert_eq!((outcome.status, json!(fields)), (1, json!(["error", "a.landau", 2, 6, 2, 7])));
}

#[test]
fn a_constant_from_a_file_fits_its_type_and_shape() {
    let folder = Folder::with(&[
        ("row.csv", "1.000000000000000000e+00,-2e1,9007199254740993.0\n"),
        ("column.txt", "# x\n-0\n1e-1\n99999999999999999999\n"),
        ("table.csv", "1,2\n3,4\n5,6.0000000000000000001\n"),
        ("one.json", "7\n"),
    ]);
    let eval = |ty: &str, value: &str, file: &str| {
        let model = format!("const {ty} A = 0\n{} f() {{ f = {value} }}", ty.replace("int", "real"));
        fs::write(folder.0.path().join("m.landau"), model).unwrap();
        format!("eval m.landau f -D A=@{file}")
    };
    for ty in ["int[3]", "int[1, 3]"] {
        assert_eq!(folder.prints(&eval(ty, "A - {0, 0, 9007199254740990}", "row.csv")), "[1.0,-20.0,3.0]\n");
    }
    for ty in ["real[3]", "real[3, 1]"] {
        assert_eq!(folder.prints(&eval(ty, "A", "column.txt")).replace('+', ""), "[-0.0,0.1,1e20]\n");
    }
    assert_eq!(folder.prints(&eval("int", "A", "one.json")), "[7.0]\n");
    for (ty, file, status, words) in [
        ("int[3, 2]", "table.csv", 1, "table.csv:3: `6.0000000000000000001` is not a whole number"),
        ("int[3]", "column.txt", 1, "column.txt:3: `1e-1` is not a whole number"),
        ("real[6]", "table.csv", 1, "one row or one column, but table.csv has the shape [3, 2]"),
        ("real[2, 3]", "table.csv", 1, "but `A`"),
        ("real[3, 1]", "row.csv", 1, "but `A`"),
        ("real[3]", "one.json", 1, "but `A`"),
        ("real", "row.csv", 1, "takes one number"),
        ("real", "m.landau", 2, "m.landau:1: in column 1, `const` is not"),
        ("real", "absent.csv", 2, "cannot read absent.csv"),
        ("real", ".", 2, "it is not a file"),
    ] {
        folder.refuses(&eval(ty, "A", file), status, words);
    }
}

#[test]
fn eval_takes_arguments_by_name_and_spells_out_what_json_lacks() {
    let folder = Folder::with(&[
        ("decay.landau", DECAY),
        ("four.json", r#"{"k": 2, "y": [1, 0, -1, "inf"]}"#),
        ("two.json", r#"{"k": 2, "y": [4, 8]}"#),
        ("short.json", r#"{"y": [4, 8]}"#),
        ("broken.json", "{\n\"y\": [true]}"),
    ]);
    assert_eq!(folder.prints("eval decay.landau rhs --args four.json -D N=4"), "[-0.0,\"inf\",\"nan\",\"-inf\"]\n");
    let jacobian = folder.prints("eval decay.landau rhs_jacobian --args two.json --ode rhs:y:k");
    assert_eq!(jacobian, "[-0.5,0.0,0.0,-0.25]\n");
    folder.refuses("eval decay.landau rhs --args four.json", 1, "`y` needs 2 elements, but has 4");
    folder.refuses("eval decay.landau rhs --args short.json", 1, "`k` is missing");
    folder.refuses("eval decay.landau rhs --args broken.json", 1, "line 2");
    folder.refuses("eval decay.landau lhs --args two.json", 1, "it exports: rhs");
}

#[test]
fn eval_reads_the_bare_words_that_python_writes() {
    let folder = Folder::with(&[
        ("m.landau", "real[4] f(real[3] NaN, real Infinity) { f[:3] = NaN  f[3] = Infinity }"),
        ("bare.json", r#"{"NaN": [NaN, Infinity,-Infinity], "Infinity":NaN}"#),
        ("quoted.json", r#"{"\" NaN \\": NaN}"#),
        ("late.json", r#"{"NaN": [NaN, NaN, ?]}"#),
        ("joined.json", r#"{"NaN": [1NaN, -NaN, 0], "Infinity": 0}"#),
    ]);
    assert_eq!(folder.prints("eval m.landau f --args bare.json"), "[\"nan\",\"inf\",\"-inf\",\"nan\"]\n");
    folder.refuses("eval m.landau f --args quoted.json", 1, r#"no argument `" NaN \`"#);
    folder.refuses("eval m.landau f --args late.json", 1, "line 1 column 20");
    folder.refuses("eval m.landau f --args joined.json", 1, "line 1 column 11");
}

#[test]
fn eval_reads_nested_or_flat_arrays_and_cannot_run_an_extern() {
    let model = "extern real air(real h)
        real[3, 2] turned(real[2, 3] m) { turned = transpose(m) }
        real thin(real[2, 3] m) { thin = air(m[0, 0]) }";
    let folder = Folder::with(&[
        ("m.landau", model),
        ("nested.json", r#"{"m": [[1, 2, 3], [4, 5, "inf"]]}"#),
        ("flat.json", r#"{"m": [1, 2, 3, 4, 5, "inf"]}"#),
        ("tall.json", r#"{"m": [[1, 2], [3, 4], [5, 6]]}"#),
        ("ragged.json", r#"{"m": [[1, 2], [3, 4, 5, 6]]}"#),
    ]);
    for file in ["nested", "flat"] {
        assert_eq!(
            folder.prints(&format!("eval m.landau turned --args {file}.json")),
            "[1.0,4.0,2.0,5.0,3.0,\"inf\"]\n"
        );
    }
    folder.refuses("eval m.landau turned --args tall.json", 1, "`m` needs the shape [2, 3], but has [3, 2]");
    folder.refuses("eval m.landau turned --args ragged.json", 1, "the rows of `m` differ");
    folder.refuses(
        "eval m.landau thin --args flat.json",
        1,
        "`thin` calls an extern, which the interpreter cannot run",
    );
}

#[test]
fn build_writes_every_file_or_none() {
    let folder = Folder::with(&[("slow-decay.landau", DECAY), ("bad.landau", "real f() { f = g }")]);
    folder.refuses("build slow-decay.landau bad.landau --lang c --out-dir out", 1, "bad.landau:1:16");
    folder.refuses("build slow-decay.landau --lang rust --real long-double --out-dir out", 1, "no Rust");
    folder.refuses("build slow-decay.landau --lang c --ode rhs:x --out-dir out", 1, "`x`");
    assert!(!folder.0.path().join("out").exists());

    folder.prints("build slow-decay.landau --lang c --out-dir out");
    let signature = "int slow_decay_rhs(double *restrict /* out */, const double *restrict /* y */, double /* k */)";
    assert!(folder.read("out/slow_decay.h").replace("LANDAU_RESTRICT", "restrict").contains(signature));
    folder.prints("build slow-decay.landau --lang c --prefix= --real long-double --ode rhs:y:k:jvp --out-dir out");
    let header = folder.read("out/slow_decay.h");
    assert!(header.contains("int rhs_jvp(long double *") && !header.contains("jacobian"), "{header}");
    folder.prints("build slow-decay.landau --lang rust --out-dir out");
    assert!(folder.read("out/slow_decay.rs").contains("pub fn rhs(y: &[f64; 2], k: f64) -> [f64; 2]"));
    assert_eq!(fs::read_dir(folder.0.path().join("out")).unwrap().count(), 3);
}

#[test]
fn explain_counts_and_draws_the_pattern() {
    let folder = Folder::with(&[("pairs.landau", "real[9] f(real[3] x) {\n f = {x[0] * x[1], x[1], x[2]} ' x }")]);
    let text = folder.prints("explain pairs.landau f --svg pattern.svg");
    for phrase in ["line 2:", "3 x 3; 4 of 9 entries non-zero", "scratch space: 0 bytes", "straight-line code"] {
        assert!(text.contains(phrase), "{text}");
    }
    assert!(folder.read("pattern.svg").contains("d=\"M0 0h2v1H0zM1 1h1v1H1zM2 2h1v1H2z\""));
    assert_eq!(folder.prints("explain pairs.landau --svg").trim_end(), folder.read("pattern.svg"));
}

#[test]
fn explain_says_whether_long_loops_are_unrolled_and_why() {
    let model = "real[1000000] kept(real[1000000] x) { kept = sum(sin(x)) ' x }
real shown(real[2000] x) {
  for i = [0 : 2000] {
    print x[i]
  }
}";
    let folder = Folder::with(&[("m.landau", model)]);
    let kept = folder.prints("explain m.landau kept");
    assert!(kept.contains("1 x 1000000\n") && kept.contains("never unrolled"), "{kept}");
    let shown = folder.prints("explain m.landau shown");
    assert!(shown.contains("unrolled because it prints (m.landau:4:5, in the loop at m.landau:3:3)"), "{shown}");
}

#[test]
fn explain_names_the_mode_of_each_derivative() {
    let model = "real[50] wide(real[50] x) { real u; for i = [0 : 50] u = sin(u + x[i]); wide = u ' x }
        real[50] tall(real t, real[50] x) { tall = sin(t * x) ' t }
        real slope(real t) { slope = sin(t) ' t }
        real curvature(real t) { curvature = slope(t) ' t }
        real[3] force(real[3] r) { force = (1 / norm(r)) ' r }
        real[9] tide(real[3] r) { tide = force(r) ' r }";
    let folder = Folder::with(&[("modes.landau", model)]);
    for (function, expected) in [
        ("wide", &["reverse mode"][..]),
        ("tall", &["forward mode"]),
        ("curvature", &["forward mode, and differentiated again", "forward mode"]),
        ("tide", &["reverse mode, and differentiated again", "forward mode"]),
    ] {
        let text = folder.prints(&format!("explain modes.landau {function}"));
        let modes: Vec<_> = text.lines().filter(|line| line.contains(" mode")).map(str::trim).collect();
        assert_eq!(modes, expected, "{text}");
    }
}

#[test]
fn explain_says_smooth_or_lists_the_corners() {
    let model = "import \"lib.landau\"  extern real air(real h)
real[2] plain(real[2, 2] a) { plain = solve(a, exprel(erf(a[0])) + lgamma(a[1])) * abs(-2) * max(1.0, 2) + select(1 < 2, a[1], 0) }
real outside(real h) { outside = air(h) }
real rhs(real y) { rhs = ramp(y) + interpolate({0, 1}, {2, 3}, y) }";
    let folder = Folder::with(&[("m.landau", model), ("lib.landau", "real ramp(real x) { ramp = max(x, 0) }")]);
    assert!(folder.prints("explain m.landau plain").starts_with("function plain\n  smooth\n"));
    assert!(folder.prints("explain m.landau outside").contains("\n  smooth, if its externs are\n"));
    for function in ["rhs", "rhs_jacobian"] {
        let text = folder.prints(&format!("explain m.landau {function} --ode rhs:y"));
        let corners = "jump at\n    m.landau:4:36: interpolate({0, 1}, {2, 3}, y)\n    lib.landau:1:28: max(x, 0)\n";
        assert!(text.contains(corners) && !text.contains("smooth"), "{text}");
    }
}

#[test]
fn the_initial_states_c_name_gives_way_to_another_models() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("a.landau"), "real rhs(real y) { rhs = y }").unwrap();
    std::fs::write(directory.path().join("a_rhs.landau"), "real variational_initial() { }").unwrap();
    let mut landau = std::process::Command::new(env!("CARGO_BIN_EXE_landau"));
    let arguments = "build a.landau a_rhs.landau --lang c --ode rhs:y --out-dir .";
    assert!(landau.current_dir(&directory).args(arguments.split(' ')).status().unwrap().success());
    let header = |name| std::fs::read_to_string(directory.path().join(name)).unwrap();
    assert!(header("a.h").contains("int a_rhs_variational_initial_("));
    assert!(header("a_rhs.h").contains("int a_rhs_variational_initial("));
}

#[test]
fn a_python_module_is_written_with_its_library_or_not_at_all() {
    let folder = Folder::with(&[("decay.dau", DECAY), ("fit.dau", DECAY), ("numpy.dau", DECAY), ("fit.py", "mine")]);
    folder.refuses("build decay.dau fit.dau --lang python", 1, "fit.py was not generated by Landau");
    folder.refuses("build numpy.dau --lang python", 1, "numpy.dau:1:1");
    let faults =
        [("CC", "no-such-compiler", "cannot run the C compiler"), ("CFLAGS", "--no-such-flag", "no-such-flag")];
    for (variable, value, words) in faults {
        let mut command = Command::new(env!("CARGO_BIN_EXE_landau"));
        command.current_dir(&folder.0).env(variable, value).args(["build", "decay.dau", "--lang", "python"]);
        let output = command.output().unwrap();
        assert!(
            output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains(words),
            "{output:?}"
        );
    }
    assert_eq!((fs::read_dir(&folder.0).unwrap().count(), folder.read("fit.py").as_str()), (4, "mine"));

    for _ in 0..2 {
        folder.prints("build decay.dau --lang python");
    }
    assert!(folder.read("decay.py").contains("def rhs("));
    assert!(folder.0.path().join(format!("libdecay.{}", std::env::consts::DLL_EXTENSION)).is_file());
}

#[test]
fn explain_has_a_hidden_flag_for_what_a_pass_makes() {
    let folder = Folder::with(&[("decay.landau", DECAY)]);
    let trace = folder.prints("explain decay.landau rhs --stage trace -D N=1 --ode rhs:y");
    assert!(trace.starts_with("== rhs\n") && trace.contains(" = log(y[0])\n") && !trace.contains("jvp"), "{trace}");
    folder.refuses("explain decay.landau --stage parse", 2, "is not a stage: use `syntax`, `check`, `nest`, `trace`");
    folder.refuses("explain decay.landau missing --stage plan", 1, "no exported function `missing`");
    assert!(!folder.prints("explain --help").contains("stage"));
}

#[test]
fn advice_does_not_fail_a_build_that_denies_warnings() {
    let safeguarded = "real root(real p) {
          root = max(p, 1)
          for i = [0 : 9] root = (root + p / root) / 2
          root ' p = 0.5 / root
        }
        real f(real p) { f = root(p) ' p ' p }";
    let folder = Folder::with(&[("root.landau", safeguarded), ("half.landau", "real f(real x) { f = 1 / 2 * x }")]);
    let outcome = folder.landau("check root.landau --warnings-as-errors");
    assert!(outcome.status == 0 && outcome.stderr.contains("may be wrong"), "{}", outcome.stderr);
    folder.refuses("check root.landau half.landau --warnings-as-errors", 1, "warnings are errors");
}

#[test]
fn advice_about_a_jump_does_not_fail_a_build_that_denies_warnings() {
    let folder = Folder::with(&[("drip.landau", "real rhs(real t, real y, real T) { rhs = select(t < T, 1, 0) - y }")]);
    let outcome = folder.landau("build drip.landau --lang c --ode rhs:y:T --warnings-as-errors");
    assert!(outcome.status == 0 && outcome.stderr.contains("may jump here"), "{}", outcome.stderr);
}

#[test]
fn a_constant_at_run_time_must_exist_and_keeps_its_value_for_eval() {
    let folder = Folder::with(&[("m.landau", "const int N = 2\nreal[N] f() { f = N }")]);
    folder.refuses("build m.landau --lang c --at-run-time N,M", 1, "there is no constant `M` in m.landau");
    folder.refuses("eval m.landau f --at-run-time M", 1, "there is no constant `M` in m.landau");
    assert_eq!(folder.prints("eval m.landau f --at-run-time N"), "[2.0,2.0]\n");
    assert_eq!(folder.prints("eval m.landau f --at-run-time N -D N=1"), "[1.0]\n");
}

#[test]
fn a_program_that_needs_its_constant_known_gets_a_located_error_and_no_file() {
    let folder = Folder::with(&[("m.landau", "const int N = 2\nreal[N] f(real[N] x) {\n  print x[0]\n  f = x\n}")]);
    assert_eq!(folder.prints("check m.landau"), "");
    for language in ["c", "rust", "python"] {
        let words = "`f` cannot be compiled without knowing `N`: it prints\n --> m.landau:3:3";
        folder.refuses(&format!("build m.landau --lang {language} --at-run-time N"), 1, words);
        assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 1);
    }
}
