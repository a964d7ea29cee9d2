//! The Rust types of Landau's shapes, and the conversions between them and flat arrays.

use crate::interface::Variable;

/// Results larger than this many bytes are boxed.
const LARGEST_RETURNED: usize = 16 << 10;

/// The type of the argument that supplies the externs, given the path to the module's public items.
pub fn externs_type(path: &str) -> String {
    format!("&(impl {path}Externs + ?Sized)")
}

/// `[[inner; 3]; 2]` for the axes `[2, 3]`. It serves for types and for values.
pub fn nested(inner: &str, axes: &[usize]) -> String {
    axes.iter().rev().fold(inner.to_owned(), |inner, axis| format!("[{inner}; {axis}]"))
}

/// The start of a public array's definition. A debug build copies a `const` at every use, so a long one is a `static`.
pub fn array_heading(name: &str, element: &str, axes: &[usize]) -> String {
    const LONGEST_CONST: usize = 128;
    let keyword = if axes.iter().product::<usize>() > LONGEST_CONST { "static" } else { "const" };
    format!("pub {keyword} {name}: {} = [", nested(element, axes))
}

/// Groups the elements of an array, and gives the items of its first axis.
pub fn rows(elements: &mut dyn Iterator<Item = String>, axes: &[usize]) -> Vec<String> {
    match axes {
        [length, inner @ ..] if !inner.is_empty() => {
            (0..*length).map(|_| format!("[{}]", rows(elements, inner).join(", "))).collect()
        }
        _ => elements.take(axes.iter().product()).collect(),
    }
}

pub fn element_type(variable: &Variable) -> &'static str {
    if variable.is_int { "i32" } else { "f64" }
}

pub fn value_type(variable: &Variable) -> String {
    nested(element_type(variable), variable.shape.axes())
}

pub fn argument_type(variable: &Variable) -> String {
    format!("{}{}", if variable.shape.is_scalar() { "" } else { "&" }, value_type(variable))
}

/// A slice of the elements of the array `name`.
pub fn flattened(name: &str, variable: &Variable, is_mutable: bool) -> String {
    let step = if is_mutable { ".as_flattened_mut()" } else { ".as_flattened()" };
    name.to_owned() + &step.repeat(variable.shape.axes().len().saturating_sub(1))
}

/// The argument `name` as the bodies take it: with one axis at most.
pub fn flat_argument(name: &str, variable: &Variable, is_mutable: bool) -> String {
    if variable.shape.axes().len() < 2 {
        return name.to_owned();
    }
    let suffix = if is_mutable { "_mut" } else { "" };
    format!("{}.first_chunk{suffix}().expect(\"the lengths agree\")", flattened(name, variable, is_mutable))
}

/// The type that a function returns, an expression that makes one of zeros, and how to lend that as `out`.
pub fn returned(variable: &Variable) -> (String, String, &'static str) {
    let (zero, plain, axes) = (if variable.is_int { "0" } else { "0.0" }, value_type(variable), variable.shape.axes());
    let vector = match axes {
        _ if variable.elements() * 8 <= LARGEST_RETURNED => return (plain, nested(zero, axes), "&mut "),
        // A long row would not fit on the stack.
        [length, row @ ..] if !row.is_empty() => {
            let [ty, zeros] = [element_type(variable), zero].map(|inner| nested(inner, row));
            format!("{{ static ROW: {ty} = {zeros}; ::std::slice::from_ref(&ROW).repeat({length}) }}")
        }
        _ => format!("::std::vec![{zero}; {}]", variable.elements()),
    };
    let boxed = format!("::std::boxed::Box<{plain}>");
    let zeros = format!("<{boxed} as ::std::convert::TryFrom<_>>::try_from({vector}).expect(\"the lengths agree\")");
    (boxed, zeros, "&mut *")
}
