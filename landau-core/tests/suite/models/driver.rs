//! Programs that make models from their input, and call every function of each.
//!
//! The input is a list of doubles. For each model it has the constants, whether to call it, and for each call the length
//! of the result and the arguments. An array follows its length. The output has whether each model was made, and then
//! each result after its length. A sparse result is followed by its pattern.

use crate::externs;
use landau_core::Module;
use landau_core::report::Report;
use std::fmt::Write;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Int,
    Real,
    Ints,
    Reals,
}

pub fn methods(module: &Module) -> impl Iterator<Item = &Report> {
    module.functions().filter(|report| report.needs_model)
}

pub fn in_rust(module: &Module, constants: &[(String, Kind)]) -> String {
    let mut text = String::from(
        "#![allow(dead_code)]\nuse std::io::{Read, Write};\nmod model { include!(\"model.rs\"); }\n\
         fn real() -> f64 { let mut bytes = [0; 8]; std::io::stdin().read_exact(&mut bytes).unwrap(); f64::from_ne_bytes(bytes) }\n\
         fn int() -> i32 { real() as i32 }\n\
         fn list<T>(next: fn() -> T) -> Vec<T> { (0..real() as usize).map(|_| next()).collect() }\n\
         fn put(x: f64) { std::io::stdout().write_all(&x.to_ne_bytes()).unwrap() }\n\
         fn show<T: Into<f64>>(list: Vec<T>) { put(list.len() as f64); list.into_iter().for_each(|x| put(x.into())) }\n\
         fn flat<S, T>(array: &S) -> &[T] { unsafe { std::slice::from_raw_parts((array as *const S).cast(), size_of::<S>() / size_of::<T>()) } }\n\
         fn shaped<S, T>(list: &mut [T]) -> &mut S { assert_eq!(size_of_val(list), size_of::<S>()); unsafe { &mut *list.as_mut_ptr().cast() } }\n\
         trait Fit<T> { fn fit(list: &mut [T]) -> &mut Self; }\n\
         impl<T> Fit<T> for [T] { fn fit(list: &mut [T]) -> &mut Self { list } }\n\
         impl<T, S> Fit<T> for S { fn fit(list: &mut [T]) -> &mut Self { shaped(list) } }\n\
         fn write<T, S: Fit<T> + ?Sized>(list: &mut [T]) -> &mut S { S::fit(list) }\n\
         fn read<T, S: Fit<T> + ?Sized>(list: &mut [T]) -> &S { S::fit(list) }\n",
    ) + &externs::in_rust(module);
    let value = |kind| ["real() as i64", "real()", "&list(int)", "&list(real)"][kind as usize];
    let fields: String = constants.iter().map(|(name, kind)| format!("{name}: {}, ", value(*kind))).collect();
    writeln!(text, "fn main() {{ for _ in 0..int() {{\nlet made = model::Model::new(model::Constants {{ {fields}}});")
        .unwrap();
    text += "put(f64::from(made.is_ok()));\nif let Err(error) = &made { eprintln!(\"{error}\") }\n\
             if int() == 0 { continue }\nlet Ok(model) = made else { return };\n";
    for report in methods(module) {
        let arguments = report.arguments.iter().map(|argument| {
            match (argument.length, if argument.is_int { "int" } else { "real" }) {
                (Some(_), next) => format!(", read(&mut list({next}))"),
                (None, next) => format!(", {next}()"),
            }
        });
        let arguments = arguments.collect::<String>() + if report.takes_externs { ", &Outside" } else { "" };
        let stem = report.name.strip_suffix("_sparse").map(str::to_uppercase);
        let length =
            stem.as_ref().map_or("real() as usize".to_owned(), |stem| format!("{{ real(); model.{stem}_NNZ() }}"));
        let stale = if report.returns_ints { "-77_i32" } else { "-77_f64" };
        writeln!(
            text,
            "let mut out = vec![{stale}; {length}]; model.{}_into(write(&mut out){arguments}); show(out);",
            report.name
        )
        .unwrap();
        for (stem, array) in stem.iter().flat_map(|stem| [(stem, "ROW_OFFSETS"), (stem, "COLUMNS")]) {
            writeln!(text, "show(model.{stem}_{array}().iter().map(|&index| index as f64).collect());").unwrap();
        }
    }
    text + "} }\n"
}

/// Every array is allocated at its exact length, so that a sanitizer sees any access beyond it.
pub fn in_c(module: &Module, constants: &[(String, Kind)]) -> String {
    let mut text = String::from(
        "#include <stdio.h>\n#include <stdlib.h>\n#include \"model.h\"\n\
         double next(void) { double x; if (fread(&x, sizeof x, 1, stdin) != 1) abort(); return x; }\n\
         void put(double x) { fwrite(&x, sizeof x, 1, stdout); }\n\
         #define ARRAY(type, name, length, value) const size_t name##_len = (size_t)(length); \\\n\
         type *name = malloc(sizeof(type) * name##_len); for (size_t i = 0; i < name##_len; i++) name[i] = (type)value;\n\
         #define SHOW(array, length) put((double)(length)); for (size_t i = 0; i < (length); i++) put(array[i]);\n",
    ) + &externs::in_c(module)
        + "int main(void) { for (int count = (int)next(); count > 0; count--) {\nmodel_constants given; model_model *model; char message[300];\n";
    let mut freed = String::new();
    for (at, (name, kind)) in constants.iter().enumerate() {
        let element = ["int64_t", "double", "int", "double"][*kind as usize];
        if matches!(kind, Kind::Int | Kind::Real) {
            writeln!(text, "given.{name} = ({element})next();").unwrap();
        } else {
            writeln!(
                text,
                "ARRAY({element}, c{at}, next(), next()) given.{name} = c{at}; given.{name}_len = c{at}_len;"
            )
            .unwrap();
            write!(freed, "free(c{at}); ").unwrap();
        }
    }
    writeln!(text, "const int status = model_model_new(&model, &given, message, sizeof message); {freed}").unwrap();
    text += "put(status == 0);\nif (status) fprintf(stderr, \"%s\\n\", message);\n\
             if (next() == 0) { model_model_free(model); continue; }\nif (status) return 0;\n";
    for report in methods(module) {
        let (kind, stem) = (|is_int| if is_int { "int" } else { "double" }, report.name.strip_suffix("_sparse"));
        let length =
            stem.map_or("next()".to_owned(), |stem| format!("(next(), MODEL_{}_NNZ(model))", stem.to_uppercase()));
        write!(text, "{{ ARRAY({}, out, {length}, -77)", kind(report.returns_ints)).unwrap();
        let (mut passed, mut freed) = (String::new(), String::new());
        for (index, argument) in report.arguments.iter().enumerate() {
            let (length, star) = if argument.length.is_some() { ("next()", "") } else { ("1", "*") };
            write!(text, " ARRAY({}, a{index}, {length}, next())", kind(argument.is_int)).unwrap();
            write!(passed, ", {star}a{index}").unwrap();
            write!(freed, " free(a{index});").unwrap();
        }
        passed += if report.takes_externs { ", &outside" } else { "" };
        writeln!(text, "\nif (model_{}(model, out{passed})) abort();\nSHOW(out, out_len)", report.name).unwrap();
        if let Some(stem) = stem {
            writeln!(
                text,
                "SHOW(model_{stem}_row_offsets(model), MODEL_{}_LEN(model) + 1)",
                stem.trim_end_matches("_jacobian").to_uppercase()
            )
            .unwrap();
            writeln!(text, "SHOW(model_{stem}_columns(model), out_len)").unwrap();
        }
        writeln!(text, "free(out);{freed} }}").unwrap();
    }
    text + "model_model_free(model);\n} return 0; }\n"
}
