//! The generated C on other platforms. These tests need Debian's cross compilers, musl and QEMU.

#[allow(dead_code, reason = "the suite uses the rest")]
#[path = "suite/compare.rs"]
mod compare;
#[path = "suite/externs.rs"]
mod externs;
#[allow(dead_code, reason = "the suite uses the rest")]
#[path = "suite/native.rs"]
mod native;

use landau_core::{CpuPath, Module, Options, Source, Target};
use native::{STRICT_C, check_c, check_no_fusion, succeed, write_c};
use std::process::Command;

const QEMU: Option<&str> = Some("qemu-aarch64");

/// Between them, these need every template.
fn modules() -> [Module; 3] {
    let awkward = "real f(real DOMAIN, real OVERFLOW, real near) { f = cbrt(DOMAIN)^OVERFLOW * near  print f }";
    let wide = "parameter[90] p
        real[8100] f(real[90] x, real[8100] d) {
          x ' p = d
          real[90] y
          for i = [0 : 90] for j = [0 : 90] y[i] += x[j] * x[i]
          f = y ' p
        }";
    [include_str!("../../benches/dyn/planets.landau"), awkward, wide]
        .map(|text| landau_core::compile(&Source::new("model.landau", text), &Options::default()).unwrap())
}

#[test]
fn it_runs_on_aarch64() {
    for module in modules() {
        check_c(&module, &Target::new("model"), "aarch64-linux-gnu-gcc -static -O2", QEMU, |_| 0);
    }
}

#[test]
fn values_are_not_fused_on_aarch64() {
    // ARMv8.3 and SVE have instructions for complex products.
    for flags in ["-O2", "-O2 -march=armv8.3-a", "-O3 -march=armv8.3-a", "-O3 -march=armv8.6-a+sve2"] {
        check_no_fusion(CpuPath::Auto, &format!("aarch64-linux-gnu-gcc -static -std=gnu11 {flags}"), QEMU);
    }
}

#[test]
fn mingw_builds_it() {
    for module in modules() {
        let directory = tempfile::tempdir().unwrap();
        write_c(&module, &Target::new("model"), directory.path());
        let main = "#include <windows.h>\n#include <math.h>\n#include \"model.h\"\nint main(void) { return !model_cpu_path(); }\n";
        std::fs::write(directory.path().join("main.c"), main).unwrap();
        let mut mingw = Command::new("x86_64-w64-mingw32-gcc");
        succeed(mingw.current_dir(&directory).args(STRICT_C).args(["-std=gnu11", "-O2", "main.c", "model.c"]));
    }
}

#[test]
fn it_runs_on_musl_without_the_compilers_library() {
    let [planets, ..] = modules();
    let directory = tempfile::tempdir().unwrap();
    write_c(&planets, &Target::new("model"), directory.path());
    let main = "#include \"model.h\"\nint puts(const char *);\nint main(void) { puts(model_cpu_path()); }\n";
    std::fs::write(directory.path().join("main.c"), main).unwrap();
    let run = |program: &str, arguments: &str| {
        succeed(Command::new(program).current_dir(&directory).args(arguments.split(' ')))
    };
    run("musl-gcc", "-O1 -c model.c main.c");
    run("musl-gcc", "-nodefaultlibs main.o model.o -lc");
    let printed = succeed(&mut Command::new(directory.path().join("a.out"))).stdout;
    assert_eq!(String::from_utf8(printed).unwrap().trim(), native::paths().pop().unwrap().to_string());
}
