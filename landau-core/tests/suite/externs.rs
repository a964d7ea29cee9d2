//! One formula that stands in for any extern, in the interpreter, in Rust and in C.

use landau_core::Module;
use landau_core::report::Argument;
use std::fmt::Write;

/// Halving is exact, so no compiler can change the bits by fusing.
pub fn evaluate(
    module: &Module,
    function: &str,
    arguments: &[Vec<f64>],
    print: &mut (dyn FnMut(&str) + Send),
) -> Vec<f64> {
    let externs: Vec<_> = module.externs().collect();
    let mut answer = |name: &str, arguments: &[Vec<f64>]| {
        let result = &externs.iter().find(|known| known.result.name == name).unwrap().result;
        let total = arguments.iter().flatten().fold(1.0, |total, value| total * 0.5 + value);
        let first = if result.is_int { f64::from(total > 1.0) } else { total };
        (0..result.length.unwrap_or(1)).map(|index| first + index as f64).collect()
    };
    module.evaluate_with_externs(function, arguments, &mut answer, print).unwrap()
}

pub fn rust_type(formal: &Argument) -> String {
    let element = if formal.is_int { "i32" } else { "f64" };
    formal.shape.iter().rev().fold(element.to_owned(), |inner, axis| format!("[{inner}; {axis}]"))
}

/// The type `Outside`. It needs the driver's `flat` and `shaped`.
pub fn in_rust(module: &Module) -> String {
    let mut text = String::new();
    for declared in module.externs() {
        let (mut formals, mut steps, result) = (String::new(), String::new(), &declared.result);
        for (index, formal) in declared.arguments.iter().enumerate() {
            let (own, lent) = if formal.shape.is_empty() { ("", "&") } else { ("&", "") };
            write!(formals, ", a{index}: {own}{}", rust_type(formal)).unwrap();
            let element = if formal.is_int { "i32" } else { "f64" };
            write!(steps, "for &x in flat::<_, {element}>({lent}a{index}) {{ total = total * 0.5 + f64::from(x); }}")
                .unwrap();
        }
        let element = if result.is_int { "i32::from(total > 1.0) + i" } else { "total + f64::from(i)" };
        writeln!(text, "#[allow(unused_mut)] fn {}(&self{formals}) -> {} {{ let mut total = 1.0; {steps} *shaped(&mut (0..{}).map(|i| {element}).collect::<Vec<_>>()) }}",
            result.name, rust_type(result), result.length.unwrap_or(1)).unwrap();
    }
    if text.is_empty() { text } else { format!("struct Outside;\nimpl model::Externs for Outside {{\n{text}}}\n") }
}

/// The struct `outside`.
pub fn in_c(module: &Module) -> String {
    let (mut text, mut fields) = (String::new(), String::new());
    let kind = |formal: &Argument| if formal.is_int { "int" } else { "double" };
    for (id, declared) in module.externs().enumerate() {
        let (mut formals, mut steps, result) = (String::new(), String::new(), &declared.result);
        for (index, formal) in declared.arguments.iter().enumerate() {
            let (pointer, at) = if formal.shape.is_empty() { ("", "") } else { ("const *", "[i]") };
            write!(formals, "{} {pointer}a{index}, ", kind(formal)).unwrap();
            writeln!(
                steps,
                "for (int i = 0; i < {}; i++) total = total * 0.5 + a{index}{at};",
                formal.length.unwrap_or(1)
            )
            .unwrap();
        }
        let first = if result.is_int { "(total > 1)" } else { "total" };
        writeln!(text, "static int extern_{id}({} *out, {formals}void *context) {{\ndouble total = *(double *)context;\n{steps}for (int i = 0; i < {}; i++) out[i] = {first} + i;\nreturn 0;\n}}",
            kind(result), result.length.unwrap_or(1)).unwrap();
        write!(fields, ", extern_{id}").unwrap();
    }
    if text.is_empty() { text } else { format!("{text}double one = 1;\nmodel_externs outside = {{&one{fields}}};\n") }
}
