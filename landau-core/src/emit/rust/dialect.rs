//! How Rust spells the IR.

use crate::emit::dialect::{Dialect, call_on_lanes};
use crate::ir::{Instructions, Usage, Width};
use crate::literal::Caption;
use crate::literal::Constant;
use crate::op::{Library, Op};

#[derive(Clone, Copy)]
pub struct Rust {
    pub library: Library,
}

fn vector(width: Width) -> &'static str {
    match width {
        Width::Scalar => "C",
        Width::Quad => "C::Quad",
        Width::Wide => "C::Wide",
    }
}

/// Scalars need no instruction set, so all paths share their code.
fn elementary(function: &str, width: Width, operands: &str) -> String {
    format!("elementary::{function}({}, {operands})", if width == Width::Scalar { "Portable" } else { "cpu" })
}

/// A call that is compiled for the CPU path that `cpu` proves.
pub fn on_cpu(name: &str, arguments: &[String]) -> String {
    format!("cpu.run(#[inline(always)] || {name}(cpu, {}))", arguments.join(", "))
}

impl Dialect for Rust {
    const NEGATED_MULTIPLY_ADD: Option<&'static str> = None;

    fn comment(&self, text: &str) -> String {
        format!("// {}", crate::emit::printable(text))
    }

    fn literal(&self, constant: &Constant) -> String {
        let value = match constant {
            Constant::Int(value) => *value as f64,
            Constant::Double(bits) => f64::from_bits(*bits),
            Constant::Digits(_) => unreachable!("there is Rust only for doubles"),
        };
        match value {
            f64::INFINITY => "f64::INFINITY".to_owned(),
            f64::NEG_INFINITY => "f64::NEG_INFINITY".to_owned(),
            _ if value.is_nan() => "f64::NAN".to_owned(),
            _ => format!("{value:?}"),
        }
    }

    fn table(&self, id: usize) -> String {
        format!("TABLE_{id}")
    }

    fn slice_of_table(&self, table: &str) -> String {
        format!("&{table}")
    }

    fn table_index(&self, entry: &str) -> String {
        format!("({entry} as usize)")
    }

    fn bound(&self, function: &str, index: &str, bound: &str) -> String {
        format!("usize::{function}({index}, {bound})")
    }

    fn whole(&self, positive: &str, negative: Option<&str>) -> String {
        match negative {
            Some(negative) => format!("(usize::wrapping_sub({positive}, {negative}) as i32 as f64)"),
            None => format!("(({positive}) as i32 as f64)"),
        }
    }

    fn int_to_real(&self, int: &str) -> String {
        format!("f64::from({int})")
    }

    fn real_to_int(&self, real: &str) -> String {
        format!("({real}) as i32")
    }

    fn real_to_index(&self, real: &str) -> String {
        format!("({real}) as usize")
    }

    fn choice(&self, condition: &str, [a, b]: [&str; 2]) -> String {
        format!("(if {condition} {{ {a} }} else {{ {b} }})")
    }

    fn slice(&self, array: &str, start: &str, length: usize) -> String {
        format!("&{array}[{start}..][..{length}]")
    }

    fn search(&self, edges: &str, _: usize, point: &str) -> String {
        format!("math::search({edges}, {point})")
    }

    fn call_extern(&self, id: usize, externs: &str, [array, start]: [&str; 2], arguments: &[String]) -> String {
        // An argument may lie in the array that takes the result, so the call comes first.
        let call = format!("externs::call_{id}({})", [&[externs.to_owned()], arguments].concat().join(", "));
        format!("externs::store({call}, &mut {array}[{start}..]);")
    }

    fn call(&self, op: Op, width: Width, operands: &str) -> String {
        let function = match op {
            Op::Math(function) if self.library.bundles(function) => {
                return elementary(function.name(), width, operands);
            }
            Op::Math(function) => format!("f64::{}", function.rust_name()),
            Op::Int(op) => format!("math::int_{}", op.name()),
            Op::Abs => "f64::abs".to_owned(),
            Op::Floor => "f64::floor".to_owned(),
            Op::Round => "f64::round_ties_even".to_owned(),
            Op::Sqrt => "f64::sqrt".to_owned(),
            _ => unreachable!("{op:?} is an operator, or is expanded by the planner"),
        };
        if width == Width::Scalar {
            format!("{function}({operands})")
        } else {
            call_on_lanes(self, op, width, &function, operands)
        }
    }

    fn is_infix(&self, _: Width) -> bool {
        true
    }

    fn opaque(&self, literal: &str) -> String {
        format!("::std::hint::black_box({literal})")
    }

    fn rounded(&self, _: &str) -> Option<String> {
        None
    }

    fn multiply_add(&self, width: Width, [a, b, c]: [&str; 3]) -> String {
        format!("{}::multiply_add({a}, {b}, {c})", vector(width))
    }

    fn splat(&self, width: Width, scalar: &str) -> String {
        format!("{}::splat(cpu, {scalar})", vector(width))
    }

    fn pack(&self, lanes: &str) -> String {
        format!("C::Quad::load(cpu, &[{lanes}], 0)")
    }

    fn load_vector(&self, width: Width, array: &str, index: &str, count: Option<&str>) -> String {
        match count {
            Some(count) => format!("{}::load_first(cpu, {array}, {index}, {count})", vector(width)),
            None => format!("{}::load(cpu, {array}, {index})", vector(width)),
        }
    }

    fn store_vector(&self, width: Width, array: &str, index: &str, value: &str, count: Option<&str>) -> String {
        match count {
            Some(count) => format!("{}::store_first({value}, {array}, {index}, {count});", vector(width)),
            None => format!("{}::store({value}, {array}, {index});", vector(width)),
        }
    }

    fn on_vectors(&self, width: Width, function: &str, operands: &str) -> String {
        format!("{}::{function}({operands})", vector(width))
    }

    fn by_lane(&self, width: Width, adaptor: &str, function: &str, operands: &str) -> String {
        self.on_vectors(width, adaptor, &format!("{operands}, {function}"))
    }

    fn gather(&self, lane: &str, count: &str, element: &str) -> String {
        format!("C::Wide::gather(cpu, {count}, #[inline(always)] |{lane}| {element})")
    }

    fn gather_variables(&self, _: &str) -> Option<String> {
        None
    }

    fn declare_lanes(&self, name: &str, vector: &str) -> String {
        format!("let {name} = &mut [0.0; 8];\nC::Wide::store({vector}, {name}, 0);")
    }

    fn declare_sin_cos(&self, [sine, cosine]: [&str; 2], width: Width, angle: &str) -> String {
        format!("let ({sine}, {cosine}) = {};", elementary("sin_cos", width, angle))
    }

    fn declare(&self, name: &str, width: Width, is_mutable: bool, value: &str) -> String {
        // Without a type, a long run of literals leaves rustc much to infer.
        let annotation = if width == Width::Scalar { ": f64" } else { "" };
        format!("let {}{name}{annotation} = {value};", if is_mutable { "mut " } else { "" })
    }

    fn declare_index(&self, name: &str, is_mutable: bool, value: &str) -> String {
        format!("let {}{name}: usize = {value};", if is_mutable { "mut " } else { "" })
    }

    fn for_heading(&self, counter: &str, from: &str, to: &str) -> String {
        format!(
            "for {counter} in {from}{}..{to}",
            if from.bytes().all(|byte| byte.is_ascii_digit()) { "_usize" } else { "" }
        )
    }

    fn condition_heading(&self, keyword: &str, condition: &str) -> String {
        format!("{keyword} {condition}")
    }

    fn switch_heading(&self, selector: &str) -> String {
        format!("match {selector}")
    }

    fn arm(&self, number: Option<usize>) -> (String, &'static str) {
        (number.map_or_else(|| "_ =>".to_owned(), |number| format!("{number} =>")), "}")
    }

    fn lanes(&self, width: Width) -> String {
        match width {
            Width::Scalar => "1",
            Width::Quad => "4",
            Width::Wide => "C::Wide::LANES",
        }
        .to_owned()
    }

    fn print(&self, caption: &Caption, value: &str) -> String {
        let value = if caption.shows_value { value } else { "\"\"" };
        format!("::std::eprint!(\"{{}}{{}}{{}}\", {:?}, {value}, {:?});", caption.before, caption.after)
    }

    fn product(
        &self,
        (height, width, offsets): (String, String, [String; 5]),
        adds: bool,
        list: Option<String>,
        arrays: [&str; 3],
    ) -> String {
        let ([entries, starts, ends, seed_rows, targets], list) = (offsets, list.unwrap_or_else(|| "[]".to_owned()));
        format!(
            "product::Product {{\n    height: {height},\n    width: {width},\n    adds: {adds},\n    entries: [{entries}],\n    \
             starts: [{starts}],\n    ends: [{ends}],\n    seed_rows: [{seed_rows}],\n    targets: [{targets}],\n    \
             list: &{list},\n}}\n.run(cpu, {});",
            arrays.join(", ")
        )
    }

    fn play_tape(&self, steps: &str, _: usize, partials: &str, [array, start]: [&str; 2]) -> String {
        format!("tape::play(cpu, &{steps}, {partials}, &mut {array}[{start}..]);")
    }

    fn call_part(&self, name: &str, usage: &Usage, arguments: Vec<String>) -> String {
        let cpu = match usage.instructions {
            Instructions::Plain => "",
            Instructions::Narrow => "cpu.narrow(), ",
            Instructions::Wide => "cpu, ",
        };
        format!("{name}({cpu}{});", arguments.join(", "))
    }
}
