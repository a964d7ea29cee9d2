//! The functions that a Rust caller supplies: their trait, and adapters that pass everything as reals.

use super::Generator;
use super::interface::description;
use super::types::{argument_type, externs_type, flattened, value_type};
use crate::emit::namer::{Language, Namer};
use crate::interface::Variable;

const STORE: &str = "#[inline(always)]
pub fn store<const N: usize>(result: [f64; N], to: &mut [f64]) {
    to[..N].copy_from_slice(&result);
}";

impl Generator<'_> {
    /// The method of each extern.
    pub(super) fn extern_methods(&self) -> Vec<String> {
        let names: Vec<_> = self.module.externs.iter().map(|signature| &signature.result.name).collect();
        Namer::new(Language::Rust).all_public(&names)
    }

    pub(super) fn externs_trait(&mut self) {
        if self.module.externs.is_empty() {
            return;
        }
        self.code.gap();
        self.doc(
            "The functions that the caller supplies. Each must be pure: it may be called in any order, or not at all.",
        );
        self.code.open("pub trait Externs");
        for (signature, method) in self.module.externs.iter().zip(self.extern_methods()) {
            let mut namer = self.constants.clone();
            let declare = |formal: &Variable| format!(", {}: {}", namer.argument(&formal.name), argument_type(formal));
            let declared: String = signature.arguments.iter().map(declare).collect();
            self.code.gap();
            self.doc(&description(&signature.result, "Computes"));
            self.code.line(format!("fn {method}(&self{declared}) -> {};", value_type(&signature.result)));
        }
        self.code.close();
    }

    pub(super) fn extern_adapters(&mut self) {
        if self.module.externs.is_empty() {
            return;
        }
        self.code.gap();
        self.code.open("mod externs");
        self.code.line(STORE);
        for (id, (signature, method)) in self.module.externs.iter().zip(self.extern_methods()).enumerate() {
            let (mut declared, mut passed) = (String::new(), String::new());
            for (number, formal) in signature.arguments.iter().enumerate() {
                let name = format!("argument_{number}");
                declared += &format!(", {name}: {}", if formal.elements() == 1 { "f64" } else { "&[f64]" });
                passed += &format!(", {}", shaped(&name, formal));
            }
            let (result, externs) = (&signature.result, externs_type("super::"));
            let element = if result.shape.is_scalar() {
                "result".to_owned()
            } else {
                flattened("result", result, false) + "[at]"
            };
            self.code.gap();
            self.code.open(format!(
                "#[inline]\npub fn call_{id}(externs: {externs}{declared}) -> [f64; {}]",
                result.elements()
            ));
            self.code.line(format!("let result = super::Externs::{method}(externs{passed});"));
            self.code.line(format!("::std::array::from_fn(|at| f64::from({element}))"));
            self.code.close();
        }
        self.code.close();
    }
}

/// Turns a real, or a slice of them, into what the trait takes.
fn shaped(name: &str, formal: &Variable) -> String {
    let axes = formal.shape.axes();
    if !formal.is_int && formal.elements() > 1 {
        let chunks: String = axes[1..].iter().rev().map(|axis| format!(".as_chunks::<{axis}>().0")).collect();
        return format!("{name}{chunks}.first_chunk().expect(\"the lengths agree\")");
    }
    let offset =
        axes.iter().enumerate().fold("0".to_owned(), |outer, (depth, axis)| format!("({outer}) * {axis} + at_{depth}"));
    let element = if formal.elements() == 1 { name.to_owned() } else { format!("{name}[{offset}]") };
    let element = if formal.is_int { format!("{element} as i32") } else { element };
    let value =
        (0..axes.len()).rev().fold(element, |inner, depth| format!("::std::array::from_fn(|at_{depth}| {inner})"));
    if axes.is_empty() { value } else { format!("&{value}") }
}
