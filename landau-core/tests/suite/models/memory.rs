//! Makes a model again and again, and each time a later allocation fails. Each failure must be reported, and leak nothing.

use crate::native::{c_compiler, succeed, write_c};
use landau_core::{CpuPath, Options, Target};
use std::fs;
use std::process::Command;

const SOURCE: &str = "const int N = 3
const int E = 1
const int[E, 2] EDGES = {{0, 1}}
const int[E] ENDS = EDGES[:, 1]
real[N] rhs(real[N] y) {
  real[N] pull
  for e = [0 : E] pull[EDGES[e, 0]] += sin(y[ENDS[e]])
  for e = [0 : E] rhs[ENDS[e]] += pull[EDGES[e, 0]]^2
}";

/// The model's own calls of the allocator are renamed to these.
const C: &str = r#"#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "model.h"
static int left, live;
void *own_realloc(void *old, size_t size) { if (left-- == 0) return NULL; live += !old; return realloc(old, size); }
void *own_malloc(size_t size) { return own_realloc(NULL, size); }
void *own_calloc(size_t count, size_t size) { void *new = own_malloc(count * size); return new ? memset(new, 0, count * size) : NULL; }
void own_free(void *old) { live -= !!old; free(old); }
int main(void) {
  static int edges[400];
  static double y[50], out[2500];
  for (int at = 0; at < 400; at++) edges[at] = at * at % 47;
  const model_constants given = {50, 200, edges, 400};
  for (int failures = 0;; failures++) {
    char message[100];
    model_model *model;
    left = failures;
    int status = model_model_new(&model, &given, message, sizeof message);
    if (status && (model || !strstr(message, "not enough memory"))) return 1;
    if (!status) status = model_rhs_jacobian_sparse(model, out, y);
    model_model_free(model);
    if (live != 0 || status != (left < 0)) return 2;
    if (!status) return printf("%d", failures) < 0;
  }
}
"#;

const RUST: &str = r#"#![allow(dead_code)]
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
mod model { include!("model.rs"); }
static LEFT: AtomicIsize = AtomicIsize::new(-1);
struct Failing;
// SAFETY: a request fails, or is passed to the system's allocator as it is.
unsafe impl GlobalAlloc for Failing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if LEFT.fetch_sub(1, Relaxed) == 0 { std::ptr::null_mut() } else { unsafe { System.alloc(layout) } }
    }
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) { unsafe { System.dealloc(pointer, layout) } }
}
#[global_allocator]
static ALLOCATOR: Failing = Failing;
fn main() {
    let edges = Vec::from_iter((0..400).map(|at| at * at % 47));
    for failures in 0.. {
        LEFT.store(failures, Relaxed);
        let made = model::Model::new(model::Constants { N: 50, E: 200, EDGES: &edges });
        assert_eq!(made.is_err(), LEFT.swap(-1, Relaxed) < 0);
        let Err(error) = made else { return print!("{failures}") };
        assert!(error.to_string().contains("not enough memory"));
    }
}
"#;

#[test]
fn every_allocation_may_fail() {
    let (mut options, mut target) = (Options::default(), Target::new("model"));
    options.odes.push("rhs:y::jacobian_sparse".parse().unwrap());
    options.at_run_time = ["N", "E", "EDGES"].map(str::to_owned).into();
    target.cpu_path = CpuPath::Portable;
    let (module, directory) = (crate::try_compile(SOURCE, &options).unwrap(), tempfile::tempdir().unwrap());
    let directory = directory.path();
    write_c(&module, &target, directory);
    for (name, text) in [("main.c", C), ("main.rs", RUST), ("model.rs", &module.rust(&target).unwrap())] {
        fs::write(directory.join(name), text).unwrap();
    }
    let renamed = ["malloc", "calloc", "realloc", "free"].map(|name| format!("-D{name}=own_{name}"));
    succeed(c_compiler(directory).args(renamed).args(["-c", "model.c"]));
    succeed(c_compiler(directory).args(["main.c", "model.o", "-lm", "-o", "in_c"]));
    succeed(Command::new("rustc").current_dir(directory).args(["--edition=2024", "main.rs", "-o", "in_rust"]));
    for program in ["in_c", "in_rust"] {
        let failures = String::from_utf8(succeed(&mut Command::new(directory.join(program))).stdout).unwrap();
        assert!(failures.parse::<u32>().unwrap() > 10, "only {failures} allocations failed {program}");
    }
}
