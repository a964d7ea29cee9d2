//! What differs between the languages that the IR is printed in.

use crate::ir::{Usage, Width};
use crate::literal::{Caption, Constant};
use crate::op::Op;

/// How a language spells things. Operands arrive as text that needs no parentheses as an argument of a call.
pub trait Dialect {
    fn comment(&self, text: &str) -> String;
    fn literal(&self, constant: &Constant) -> String;
    fn table(&self, id: usize) -> String;
    /// A table, in the form that an array is passed in.
    fn slice_of_table(&self, table: &str) -> String;
    /// An entry of a table of indices, widened. The result binds as tightly as a product.
    fn table_index(&self, entry: &str) -> String;
    /// `min` or `max` of indices.
    fn bound(&self, function: &str, index: &str, bound: &str) -> String;
    fn whole(&self, positive: &str, negative: Option<&str>) -> String;
    fn int_to_real(&self, int: &str) -> String;
    fn real_to_int(&self, real: &str) -> String;
    fn real_to_index(&self, real: &str) -> String;
    /// `sides[0]` if the condition holds, and otherwise `sides[1]`. The result needs no parentheses.
    fn choice(&self, condition: &str, sides: [&str; 2]) -> String;
    /// Consecutive reals, as an argument.
    fn slice(&self, array: &str, start: &str, length: usize) -> String;
    fn search(&self, edges: &str, length: usize, point: &str) -> String;
    /// Calls the adapter of an extern, whose arguments are the externs, the result, and those of Landau.
    fn call_extern(&self, id: usize, externs: &str, result: [&str; 2], arguments: &[String]) -> String;
    /// Any operation that [`Dialect::is_infix`] does not cover.
    fn call(&self, op: Op, width: Width, operands: &str) -> String;
    fn is_infix(&self, width: Width) -> bool;
    fn opaque(&self, literal: &str) -> String;
    /// A call that keeps a product from being fused with a sum, if the language needs one. A quotient needs it too,
    /// since it may be compiled as a product.
    fn rounded(&self, product: &str) -> Option<String>;
    fn multiply_add(&self, width: Width, operands: [&str; 3]) -> String;
    /// The function on vectors that also negates the product, unless the language's compilers see that by themselves.
    const NEGATED_MULTIPLY_ADD: Option<&'static str>;
    fn splat(&self, width: Width, scalar: &str) -> String;
    fn pack(&self, lanes: &str) -> String;
    /// With a `count`, only so many lanes touch memory.
    fn load_vector(&self, width: Width, array: &str, index: &str, count: Option<&str>) -> String;
    fn store_vector(&self, width: Width, array: &str, index: &str, value: &str, count: Option<&str>) -> String;
    /// One of the templates' functions on vectors.
    fn on_vectors(&self, width: Width, function: &str, operands: &str) -> String;
    /// `map` or `zip` of a function of scalars.
    fn by_lane(&self, width: Width, adaptor: &str, function: &str, operands: &str) -> String;
    /// A wide vector of what `element` is with `lane` at each number below `count`.
    fn gather(&self, lane: &str, count: &str, element: &str) -> String;
    /// What must be declared before a gather.
    fn gather_variables(&self, lane: &str) -> Option<String>;
    /// An array of a wide vector's lanes.
    fn declare_lanes(&self, name: &str, vector: &str) -> String;
    fn declare_sin_cos(&self, names: [&str; 2], width: Width, angle: &str) -> String;
    fn declare(&self, name: &str, width: Width, is_mutable: bool, value: &str) -> String;
    fn declare_index(&self, name: &str, is_mutable: bool, value: &str) -> String;
    fn for_heading(&self, counter: &str, from: &str, to: &str) -> String;
    fn condition_heading(&self, keyword: &str, condition: &str) -> String;
    fn switch_heading(&self, selector: &str) -> String;
    /// The heading of an arm, and what closes it. The last arm has no number.
    fn arm(&self, number: Option<usize>) -> (String, &'static str);
    fn lanes(&self, width: Width) -> String;
    fn print(&self, caption: &Caption, value: &str) -> String;
    /// `numbers` are the height, the width, and the fields of each of the five offsets; `arrays` the rows, seeds and target.
    fn product(
        &self,
        numbers: (String, String, [String; 5]),
        adds: bool,
        list: Option<String>,
        arrays: [&str; 3],
    ) -> String;
    /// Calls the kernel that plays a tape, for the rows from an index of an array on.
    fn play_tape(&self, steps: &str, length: usize, partials: &str, rows: [&str; 2]) -> String;
    fn call_part(&self, name: &str, usage: &Usage, arguments: Vec<String>) -> String;
}

/// An operation on vectors, by its instruction if there is one, and otherwise by `scalar_function` in each lane.
pub fn call_on_lanes(dialect: &impl Dialect, op: Op, width: Width, scalar_function: &str, operands: &str) -> String {
    let function = match op {
        Op::Sqrt => "sqrt",
        Op::Abs => "abs",
        Op::Floor => "floor",
        Op::Round => "round",
        _ => return dialect.by_lane(width, if op.arity() == 1 { "map" } else { "zip" }, scalar_function, operands),
    };
    dialect.on_vectors(width, function, operands)
}
