//! How Rust and C spell the loop IR. Operands arrive as text that needs no parentheses as an argument of a call.

use super::namer::Language;
use super::printable;
use crate::ir::{Held, Instructions, Usage, Width};
use crate::literal::{Caption, Constant};
use crate::op::{Library, Math, Op};
use crate::{CpuPath, Options, Precision};

#[derive(Clone, Copy)]
pub struct Dialect {
    pub language: Language,
    pub precision: Precision,
    pub library: Library,
    /// C is printed once for each path. Rust is generic over them.
    pub path: CpuPath,
}

/// Defines methods that fill in one format for Rust, and another for C.
macro_rules! spellings {
    ($($(#[$doc:meta])* $name:ident($($operand:ident: $type:ty),*) => $rust:literal, $c:literal;)*) => {$(
        $(#[$doc])*
        pub fn $name(self, $($operand: $type),*) -> String {
            if self.is_c() { format!($c) } else { format!($rust) }
        }
    )*};
}

impl Dialect {
    pub fn new(language: Language, options: &Options) -> Self {
        Self { language, precision: options.precision, library: options.library(), path: CpuPath::Portable }
    }

    pub fn is_c(self) -> bool {
        self.language == Language::C
    }

    spellings! {
        unsigned(bits: u32) => "u{bits}", "uint{bits}_t";
        table(id: usize) => "TABLE_{id}", "lnd_table_{id}";
        /// A table, in the form that an array is passed in.
        table_as_array(table: &str) => "&{table}", "{table}";
        /// An entry of a table of indices, widened. The result binds as tightly as a product.
        table_index(entry: &str) => "({entry} as usize)", "(size_t){entry}";
        /// `min` or `max` of indices.
        bound(function: &str, index: &str, bound: &str) => "usize::{function}({index}, {bound})", "lnd_{function}({index}, {bound})";
        /// The difference of two indices, or 0.
        excess(left: &str, right: &str) => "usize::saturating_sub({left}, {right})", "lnd_excess({left}, {right})";
        /// The index 1 or 0.
        at_least(left: &str, right: &str) => "usize::from({left} >= {right})", "(size_t)({left} >= {right})";
        real_to_int(real: &str) => "({real}) as i32", "(int)({real})";
        real_to_index(real: &str) => "({real}) as usize", "(size_t)(ptrdiff_t)({real})";
        choice(condition: &str, a: &str, b: &str) => "(if {condition} {{ {a} }} else {{ {b} }})", "({condition} ? {a} : {b})";
        opaque(literal: &str) => "::std::hint::black_box({literal})", "lnd_opaque({literal})";
        /// The reals from `start` on, for a routine to store its results in.
        target(array: &str, start: &str) => "&mut {array}[{start}..]", "&{array}[{start}]";
        /// Where a vector is loaded from or stored to.
        address(array: &str, index: &str) => "{array}, {index}", "&{array}[{index}]";
        /// The operands of a function that makes a vector, for which Rust wants proof of the instruction set.
        with_cpu(operands: &str) => "cpu, {operands}", "{operands}";
        /// The operands of a store, `map` or `zip`. Rust takes the vectors first, and C last.
        vectors_and(vectors: &str, other: &str) => "{vectors}, {other}", "{other}, {vectors}";
        /// What follows `if`, `while`, `match` or `switch`.
        subject(text: &str) => "{text}", "({text})";
    }

    pub fn comment(self, text: &str) -> String {
        if self.is_c() { format!("/* {} */", comment_text(text)) } else { format!("// {}", printable(text)) }
    }

    pub fn real(self) -> &'static str {
        match (self.language, self.precision) {
            (Language::Rust, _) => "f64",
            (_, Precision::Double) => "double",
            (_, Precision::LongDouble) => "long double",
        }
    }

    /// What the names of C's math functions end with.
    pub fn math_suffix(self) -> &'static str {
        if self.precision == Precision::Double { "" } else { "l" }
    }

    pub fn literal(self, constant: &Constant) -> String {
        let suffix = self.math_suffix().to_uppercase();
        let value = match constant {
            Constant::Int(value) if self.is_c() => return format!("{value}.0{suffix}"),
            Constant::Digits(digits) => return format!("{digits}{suffix}"),
            Constant::Int(value) => *value as f64,
            Constant::Double(bits) => f64::from_bits(*bits),
        };
        let spellings = match value {
            f64::INFINITY => ["f64::INFINITY", "HUGE_VAL"],
            f64::NEG_INFINITY => ["f64::NEG_INFINITY", "-HUGE_VAL"],
            _ if value.is_nan() => ["f64::NAN", "(double)NAN"],
            _ => return format!("{value:?}"),
        };
        spellings[usize::from(self.is_c())].to_owned()
    }

    /// The difference of two indices, as a real.
    pub fn whole(self, positive: &str, negative: &str, fits_32_bits: bool) -> String {
        let int = if fits_32_bits { "i32" } else { "isize" };
        match (self.language, negative) {
            (Language::Rust, "") => format!("(({positive}) as {int} as f64)"),
            (Language::Rust, _) => format!("(usize::wrapping_sub({positive}, {negative}) as {int} as f64)"),
            (Language::C, "") => format!("({})(ptrdiff_t)({positive})", self.real()),
            (Language::C, _) => format!("({})((ptrdiff_t)({positive}) - (ptrdiff_t)({negative}))", self.real()),
        }
    }

    pub fn int_to_real(self, int: &str) -> String {
        if self.is_c() { format!("({}){int}", self.real()) } else { format!("f64::from({int})") }
    }

    /// Consecutive reals, as an argument.
    pub fn slice(self, array: &str, start: &str, length: &str) -> String {
        if self.is_c() { self.address(array, start) } else { format!("&{array}[{start}..][..{length}]") }
    }

    /// A call that keeps a product from being fused with a sum, if the language needs one. A quotient needs it too,
    /// since it may be compiled as a product.
    pub fn rounded(self, product: &str) -> Option<String> {
        self.is_c().then(|| format!("lnd_fl({product})"))
    }

    /// The type that has the functions for a width. In C it is also the type of a variable.
    pub fn vector(self, width: Width) -> &'static str {
        match (self.language, self.path, width) {
            (Language::Rust, _, Width::Scalar) => "C",
            (Language::Rust, _, Width::Quad) => "C::Quad",
            (Language::Rust, _, Width::Wide) => "C::Wide",
            (_, _, Width::Scalar) => self.real(),
            (_, CpuPath::Avx512, Width::Wide) => "lnd_zmm",
            (_, CpuPath::Avx512 | CpuPath::Avx2, _) => "lnd_ymm",
            _ => "lnd_four",
        }
    }

    pub fn lanes(self, width: Width) -> &'static str {
        match width {
            Width::Scalar => "1",
            Width::Wide if !self.is_c() => "C::Wide::LANES",
            Width::Wide if self.path == CpuPath::Avx512 => "8",
            _ => "4",
        }
    }

    /// Calls one of the templates' functions on vectors.
    pub fn on_vectors(self, width: Width, function: &str, operands: &str) -> String {
        format!("{}{}{function}({operands})", self.vector(width), if self.is_c() { "_" } else { "::" })
    }

    pub fn pack(self, lanes: &str) -> String {
        if self.is_c() {
            self.on_vectors(Width::Quad, "of", lanes)
        } else {
            format!("C::Quad::load(cpu, &[{lanes}], 0)")
        }
    }

    /// A wide vector of what `element` is with `lane` at each number below `count`.
    pub fn gather(self, lane: &str, count: &str, element: &str) -> String {
        let operands = match self.language {
            Language::Rust => format!("cpu, {count}, #[inline(always)] |{lane}| {element}"),
            Language::C => format!("{lane}, {count}, {element}"),
        };
        self.on_vectors(Width::Wide, "gather", &operands)
    }

    pub fn multiply_add(self, width: Width, operands: &str) -> String {
        match (self.language, width, self.path) {
            (Language::Rust, ..) => self.on_vectors(width, "multiply_add", operands),
            (_, Width::Scalar, CpuPath::Portable) => format!("lnd_multiply_add({operands})"),
            (_, Width::Scalar, _) => format!("__builtin_fma({operands})"),
            _ => self.on_vectors(width, "fma", operands),
        }
    }

    /// Calls a function of the bundled library. Scalars need no instruction set, so all paths share their code.
    fn bundled(self, function: &str, width: Width, operands: &str) -> String {
        match (self.language, width) {
            (Language::Rust, Width::Scalar) => format!("elementary::{function}(Portable, {operands})"),
            (Language::Rust, _) => format!("elementary::{function}(cpu, {operands})"),
            (Language::C, Width::Scalar) => format!("lnd_one_{function}({operands})"),
            (Language::C, _) => self.on_vectors(width, function, operands),
        }
    }

    fn scalar_function(self, op: Op) -> String {
        let (rust, c) = match op {
            Op::Int(op) => return format!("{}int_{}", if self.is_c() { "lnd_" } else { "math::" }, op.name()),
            Op::Math(Math::Cbrt) if self.precision == Precision::Double => ("cbrt", "lnd_cbrt"),
            Op::Math(function) => (function.rust_name(), function.name()),
            Op::Sqrt => ("sqrt", if self.path == CpuPath::Portable { "sqrt" } else { "lnd_sqrt" }),
            Op::Abs => ("abs", "fabs"),
            Op::Floor => ("floor", "floor"),
            Op::Round => ("round_ties_even", "rint"),
            _ => unreachable!("{op:?} is an operator, or is expanded by the planner"),
        };
        if self.is_c() { format!("{c}{}", self.math_suffix()) } else { format!("f64::{rust}") }
    }

    /// An operation that the language has no operator for. One that vectors lack is done in each lane.
    pub fn call(self, op: Op, width: Width, operands: &str) -> String {
        let function = match op {
            Op::Math(function) if self.library.bundles(function) => {
                return self.bundled(function.name(), width, operands);
            }
            _ if width == Width::Scalar => return format!("{}({operands})", self.scalar_function(op)),
            Op::Add => "add",
            Op::Subtract => "sub",
            Op::Multiply => "mul",
            Op::Divide => "div",
            Op::Negate => "neg",
            Op::Sqrt => "sqrt",
            Op::Abs => "abs",
            Op::Floor => "floor",
            Op::Round => "round",
            _ => {
                let operands = self.vectors_and(operands, &self.scalar_function(op));
                return self.on_vectors(width, if op.arity() == 1 { "map" } else { "zip" }, &operands);
            }
        };
        self.on_vectors(width, function, operands)
    }

    /// A variable of this width, or without one, an index.
    pub fn declare(self, name: &str, width: Option<Width>, is_mutable: bool, value: &str) -> String {
        if self.is_c() {
            let kind = width.map_or("size_t", |width| self.vector(width));
            return format!("{}{kind} {name} = {value};", if is_mutable { "" } else { "const " });
        }
        // Without a type, a long run of literals leaves rustc much to infer.
        let kind = width.map_or(": usize", |width| if width == Width::Scalar { ": f64" } else { "" });
        format!("let {}{name}{kind} = {value};", if is_mutable { "mut " } else { "" })
    }

    pub fn declare_held(self, name: &str, held: &Held) -> String {
        match (self.language, held) {
            (Language::Rust, Held::Size(_)) => format!("{name}: usize"),
            (Language::Rust, Held::Table(_)) => format!("{name}: &[i32]"),
            (Language::C, Held::Size(_)) => format!("size_t {name}"),
            (Language::C, Held::Table(_)) => format!("const int *{name}"),
        }
    }

    /// An array of a wide vector's lanes.
    pub fn declare_lanes(self, name: &str, vector: &str) -> String {
        let (kind, lanes) = (self.vector(Width::Wide), self.lanes(Width::Wide));
        match self.language {
            Language::Rust => format!("let {name} = &mut [0.0; 8];\n{kind}::store({vector}, {name}, 0);"),
            Language::C => format!("double {name}[{lanes}];\n{kind}_store({name}, {vector});"),
        }
    }

    pub fn declare_sin_cos(self, [sine, cosine]: [&str; 2], width: Width, angle: &str) -> String {
        if !self.is_c() {
            return format!("let ({sine}, {cosine}) = {};", self.bundled("sin_cos", width, angle));
        }
        let call = self.bundled("sin_cos", width, &format!("{angle}, &{sine}, &{cosine}"));
        format!("{} {sine}, {cosine};\n{call};", self.vector(width))
    }

    pub fn for_heading(self, counter: &str, from: &str, to: &str) -> String {
        match self.language {
            Language::Rust if from.bytes().all(|byte| byte.is_ascii_digit()) => {
                format!("for {counter} in {from}_usize..{to}")
            }
            Language::Rust => format!("for {counter} in {from}..{to}"),
            Language::C => format!("for (size_t {counter} = {from}; {counter} < {to}; {counter}++)"),
        }
    }

    /// The heading of an arm of a switch, and what closes it. The last arm has no number.
    pub fn arm(self, number: Option<usize>) -> (String, &'static str) {
        match self.language {
            Language::Rust => (number.map_or_else(|| "_ =>".to_owned(), |number| format!("{number} =>")), "}"),
            Language::C => {
                (number.map_or_else(|| "default:".to_owned(), |number| format!("case {number}:")), "} break;")
            }
        }
    }

    pub fn print(self, Caption { before, shows_value, after }: &Caption, value: &str) -> String {
        let number = if self.precision == Precision::Double { "%.17g" } else { "%.21Lg" };
        match (self.language, shows_value) {
            (Language::Rust, true) => format!("::std::eprint!(\"{{}}{{}}{{}}\", {before:?}, {value}, {after:?});"),
            (Language::Rust, false) => format!("::std::eprint!(\"{{}}{{}}{{}}\", {before:?}, \"\", {after:?});"),
            (_, true) => {
                format!("fprintf(stderr, \"%s{number}%s\", {}, {value}, {});", c_string(before), c_string(after))
            }
            (_, false) => format!("fprintf(stderr, \"%s\", {});", c_string(&format!("{before}{after}"))),
        }
    }

    /// `arrays` has the rows, the seeds and the target.
    pub fn product(self, numbers: &[String], adds: bool, list: Option<&str>, arrays: &str) -> String {
        let (height, width, path) = (&numbers[0], &numbers[1], self.path);
        let [entries, starts, ends, seed_rows, targets] =
            [2, 6, 10, 14, 18].map(|first| numbers[first..][..4].join(", "));
        match self.language {
            Language::Rust => format!(
                "product::Product {{\n    height: {height},\n    width: {width},\n    adds: {adds},\n    entries: [{entries}],\n    \
                 starts: [{starts}],\n    ends: [{ends}],\n    seed_rows: [{seed_rows}],\n    targets: [{targets}],\n    \
                 list: &{},\n}}\n.run(cpu, {arrays});",
                list.unwrap_or("[]")
            ),
            Language::C => format!(
                "lnd_multiply(lnd_{path}_block, &(const lnd_product){{\n  .height = {height}, .width = {width}, .adds = {},\n  \
                 .entries = {{{entries}}}, .starts = {{{starts}}}, .ends = {{{ends}}},\n  \
                 .seed_rows = {{{seed_rows}}}, .targets = {{{targets}}}, .list = {}\n}}, {arrays});",
                u8::from(adds),
                list.unwrap_or("NULL")
            ),
        }
    }

    pub fn call_part(self, name: &str, usage: &Usage, arguments: &str) -> String {
        match (self.language, usage.instructions) {
            (Language::C, _) if usage.calls_externs() => format!("LND_TRY({name}({arguments}));"),
            (Language::Rust, Instructions::Narrow) => format!("{name}(cpu.narrow(), {arguments});"),
            (Language::Rust, Instructions::Wide) => format!("{name}(cpu, {arguments});"),
            _ => format!("{name}({arguments});"),
        }
    }
}

/// Text that cannot open or close a comment of C, nor form a trigraph.
pub fn comment_text(text: &str) -> String {
    printable(text).replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?").replace("??", "? ?")
}

pub fn c_string(text: &str) -> String {
    let escape = |byte: u8| match byte {
        b'\n' => "\\n".to_owned(),
        b' '..=b'~' if !b"\"\\?".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(escape).collect::<String>())
}
