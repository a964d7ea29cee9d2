//! Compiles the C templates with `CC` and `CFLAGS`, and runs them on every path.

use super::paths::scalar_results;
use super::samples::pairs;
use crate::{bundled_in_c, c};
use std::process::Command;
use std::{env, fs};

const SAME: &str = r#"
#include <stdio.h>
#include <stdlib.h>
#define SAME(found, expected) same(found, expected, __func__, #found)
static void same(double found, double expected, const char *function, const char *text) {
  if (lnd_to_bits(found) == lnd_to_bits(expected) || (found != found && expected != expected)) return;
  fprintf(stderr, "%s: %s is %a, not %a\n", function, text, found, expected);
  exit(1);
}
"#;

fn program() -> String {
    let copy = |text: &str, vector, isa| text.replace("lnd_vector", vector).replace("LND_ISA ", isa);
    let scalar = ["exp", "expm1", "log", "tanh", "pow", "sin"].map(bundled_in_c::function).concat()
        + include_str!("elementary.c");
    let vector = [&scalar, include_str!("vectors.c")].concat();
    [
        "typedef double lnd_real;\n#define LND_MATH(name) name",
        c::PRELUDE,
        &bundled_in_c::shared(),
        SAME,
        &copy(&scalar, "lnd_one", ""),
        c::PORTABLE,
        &copy(&vector, "lnd_four", ""),
        "#if LND_X86",
        c::DISPATCH,
        c::X86,
        &copy(&vector, "lnd_ymm", "LND_AVX2 "),
        &copy(&vector, "lnd_zmm", "LND_AVX512 "),
        "#endif",
        include_str!("main.c"),
    ]
    .join("\n")
}

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn c_gets_the_bits_of_rust() {
    let (pairs, mut numbers) = (pairs(), Vec::new());
    for batch in pairs.chunks(8) {
        numbers.extend([0, 1].into_iter().flat_map(|side| batch.iter().map(move |pair| pair[side])));
        numbers.extend(batch.iter().copied().flat_map(scalar_results));
    }
    let folder = env::temp_dir().join(format!("landau-templates-{}", std::process::id()));
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("numbers"), numbers.into_iter().flat_map(f64::to_ne_bytes).collect::<Vec<_>>()).unwrap();
    fs::write(folder.join("test.c"), program()).unwrap();
    run(Command::new(env::var("CC").unwrap_or("cc".to_owned()))
        .args(["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"])
        .args(env::var("CFLAGS").unwrap_or_default().split_whitespace())
        .args(["test.c", "-o", "test", "-lm"])
        .current_dir(&folder));
    let batches = run(Command::new(folder.join("test")).arg(folder.join("numbers")));
    assert_eq!(batches, (pairs.len() / 8).to_string());
    fs::remove_dir_all(folder).unwrap();
}
