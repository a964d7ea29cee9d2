//! How C spells the IR, for one CPU path.

use crate::emit::dialect::{Dialect, call_on_lanes};
use crate::ir::{Usage, Width};
use crate::literal::Caption;
use crate::literal::Constant;
use crate::op::{Library, Math, Op};
use crate::{CpuPath, Precision};

#[derive(Clone, Copy)]
pub struct C {
    pub precision: Precision,
    pub library: Library,
    /// Never `Auto`.
    pub path: CpuPath,
}

impl C {
    pub fn real(self) -> &'static str {
        match self.precision {
            Precision::Double => "double",
            Precision::LongDouble => "long double",
        }
    }

    /// What the names of math functions end with.
    pub fn math_suffix(self) -> &'static str {
        match self.precision {
            Precision::Double => "",
            Precision::LongDouble => "l",
        }
    }

    /// The name of a type, and the prefix of its functions.
    pub fn vector(self, width: Width) -> &'static str {
        match (self.path, width) {
            (_, Width::Scalar) => self.real(),
            (CpuPath::Avx512, Width::Wide) => "lnd_zmm",
            (CpuPath::Avx512 | CpuPath::Avx2, _) => "lnd_ymm",
            _ => "lnd_four",
        }
    }

    /// The prefix of the bundled math functions.
    pub fn elementary(self, width: Width) -> &'static str {
        if width == Width::Scalar { "lnd_one" } else { self.vector(width) }
    }

    fn scalar_function(self, op: Op) -> String {
        match op {
            Op::Sqrt if self.path != CpuPath::Portable => "lnd_sqrt".to_owned(),
            Op::Sqrt => format!("sqrt{}", self.math_suffix()),
            Op::Math(Math::Cbrt) if self.precision == Precision::Double => "lnd_cbrt".to_owned(),
            Op::Math(function) => format!("{}{}", function.name(), self.math_suffix()),
            Op::Int(op) => format!("lnd_int_{}", op.name()),
            Op::Abs => format!("fabs{}", self.math_suffix()),
            Op::Floor => format!("floor{}", self.math_suffix()),
            Op::Round => format!("rint{}", self.math_suffix()),
            _ => unreachable!("{op:?} is an operator, or is expanded by the planner"),
        }
    }
}

/// Text that cannot open or close a comment, nor form a trigraph.
pub fn comment_text(text: &str) -> String {
    crate::emit::printable(text).replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?").replace("??", "? ?")
}

fn string(text: &str) -> String {
    let escape = |byte: u8| match byte {
        b'\n' => "\\n".to_owned(),
        b' '..=b'~' if !b"\"\\?".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(escape).collect::<String>())
}

impl Dialect for C {
    const NEGATED_MULTIPLY_ADD: Option<&'static str> = Some("fnma");

    fn comment(&self, text: &str) -> String {
        format!("/* {} */", comment_text(text))
    }

    fn literal(&self, constant: &Constant) -> String {
        let suffix = self.math_suffix().to_uppercase();
        match constant {
            Constant::Int(value) => format!("{value}.0{suffix}"),
            Constant::Digits(digits) => format!("{digits}{suffix}"),
            Constant::Double(bits) => match f64::from_bits(*bits) {
                f64::INFINITY => "HUGE_VAL".to_owned(),
                f64::NEG_INFINITY => "-HUGE_VAL".to_owned(),
                value if value.is_nan() => "(double)NAN".to_owned(),
                value => format!("{value:?}"),
            },
        }
    }

    fn table(&self, id: usize) -> String {
        format!("lnd_table_{id}")
    }

    fn slice_of_table(&self, table: &str) -> String {
        table.to_owned()
    }

    fn table_index(&self, entry: &str) -> String {
        format!("(size_t){entry}")
    }

    fn bound(&self, function: &str, index: &str, bound: &str) -> String {
        format!("lnd_{function}({index}, {bound})")
    }

    fn whole(&self, positive: &str, negative: Option<&str>) -> String {
        match negative {
            Some(negative) => format!("({})((ptrdiff_t)({positive}) - (ptrdiff_t)({negative}))", self.real()),
            None => format!("({})(ptrdiff_t)({positive})", self.real()),
        }
    }

    fn int_to_real(&self, int: &str) -> String {
        format!("({}){int}", self.real())
    }

    fn real_to_int(&self, real: &str) -> String {
        format!("(int)({real})")
    }

    fn real_to_index(&self, real: &str) -> String {
        format!("(size_t)(ptrdiff_t)({real})")
    }

    fn choice(&self, condition: &str, [a, b]: [&str; 2]) -> String {
        format!("({condition} ? {a} : {b})")
    }

    fn slice(&self, array: &str, start: &str, _: usize) -> String {
        format!("&{array}[{start}]")
    }

    fn search(&self, edges: &str, length: usize, point: &str) -> String {
        format!("lnd_search({edges}, {length}, {point})")
    }

    fn call_extern(&self, id: usize, externs: &str, [array, start]: [&str; 2], arguments: &[String]) -> String {
        let passed = [&[externs.to_owned(), format!("&{array}[{start}]")], arguments].concat();
        format!("LND_TRY(lnd_extern_{id}({}));", passed.join(", "))
    }

    fn call(&self, op: Op, width: Width, operands: &str) -> String {
        let function = match op {
            Op::Math(function) if self.library.bundles(function) => {
                return format!("{}_{}({operands})", self.elementary(width), function.name());
            }
            _ if width == Width::Scalar => return format!("{}({operands})", self.scalar_function(op)),
            Op::Add => "add",
            Op::Subtract => "sub",
            Op::Multiply => "mul",
            Op::Divide => "div",
            Op::Negate => "neg",
            _ => return call_on_lanes(self, op, width, &self.scalar_function(op), operands),
        };
        self.on_vectors(width, function, operands)
    }

    fn is_infix(&self, width: Width) -> bool {
        width == Width::Scalar
    }

    fn opaque(&self, literal: &str) -> String {
        format!("lnd_opaque({literal})")
    }

    fn rounded(&self, product: &str) -> Option<String> {
        Some(format!("lnd_fl({product})"))
    }

    fn multiply_add(&self, width: Width, [a, b, c]: [&str; 3]) -> String {
        match (width, self.path) {
            (Width::Scalar, CpuPath::Portable) => format!("lnd_multiply_add({a}, {b}, {c})"),
            (Width::Scalar, _) => format!("__builtin_fma({a}, {b}, {c})"),
            _ => format!("{}_fma({a}, {b}, {c})", self.vector(width)),
        }
    }

    fn splat(&self, width: Width, scalar: &str) -> String {
        format!("{}_splat({scalar})", self.vector(width))
    }

    fn pack(&self, lanes: &str) -> String {
        self.on_vectors(Width::Quad, "of", lanes)
    }

    fn load_vector(&self, width: Width, array: &str, index: &str, count: Option<&str>) -> String {
        match count {
            Some(count) => format!("{}_load_first(&{array}[{index}], {count})", self.vector(width)),
            None => format!("{}_load(&{array}[{index}])", self.vector(width)),
        }
    }

    fn store_vector(&self, width: Width, array: &str, index: &str, value: &str, count: Option<&str>) -> String {
        match count {
            Some(count) => format!("{}_store_first(&{array}[{index}], {value}, {count});", self.vector(width)),
            None => format!("{}_store(&{array}[{index}], {value});", self.vector(width)),
        }
    }

    fn on_vectors(&self, width: Width, function: &str, operands: &str) -> String {
        format!("{}_{function}({operands})", self.vector(width))
    }

    fn by_lane(&self, width: Width, adaptor: &str, function: &str, operands: &str) -> String {
        self.on_vectors(width, adaptor, &format!("{function}, {operands}"))
    }

    fn gather(&self, lane: &str, count: &str, element: &str) -> String {
        self.on_vectors(Width::Wide, "gather", &format!("{lane}, {count}, {element}"))
    }

    fn gather_variables(&self, lane: &str) -> Option<String> {
        Some(format!("size_t {lane};\ndouble lnd_lanes[8];"))
    }

    fn declare_lanes(&self, name: &str, vector: &str) -> String {
        format!("double {name}[{}];\n{}_store({name}, {vector});", self.lanes(Width::Wide), self.vector(Width::Wide))
    }

    fn declare_sin_cos(&self, [sine, cosine]: [&str; 2], width: Width, angle: &str) -> String {
        format!(
            "{} {sine}, {cosine};\n{}_sin_cos({angle}, &{sine}, &{cosine});",
            self.vector(width),
            self.elementary(width)
        )
    }

    fn declare(&self, name: &str, width: Width, is_mutable: bool, value: &str) -> String {
        format!("{}{} {name} = {value};", if is_mutable { "" } else { "const " }, self.vector(width))
    }

    fn declare_index(&self, name: &str, is_mutable: bool, value: &str) -> String {
        format!("{}size_t {name} = {value};", if is_mutable { "" } else { "const " })
    }

    fn for_heading(&self, counter: &str, from: &str, to: &str) -> String {
        format!("for (size_t {counter} = {from}; {counter} < {to}; {counter}++)")
    }

    fn condition_heading(&self, keyword: &str, condition: &str) -> String {
        format!("{keyword} ({condition})")
    }

    fn switch_heading(&self, selector: &str) -> String {
        format!("switch ({selector})")
    }

    fn arm(&self, number: Option<usize>) -> (String, &'static str) {
        (number.map_or_else(|| "default:".to_owned(), |number| format!("case {number}:")), "} break;")
    }

    fn lanes(&self, width: Width) -> String {
        match (width, self.path) {
            (Width::Scalar, _) => "1",
            (Width::Wide, CpuPath::Avx512) => "8",
            _ => "4",
        }
        .to_owned()
    }

    fn print(&self, caption: &Caption, value: &str) -> String {
        let number = match (caption.shows_value, self.precision) {
            (false, _) => {
                return format!("fprintf(stderr, \"%s\", {});", string(&(caption.before.clone() + &caption.after)));
            }
            (true, Precision::Double) => "%.17g",
            (true, Precision::LongDouble) => "%.21Lg",
        };
        format!("fprintf(stderr, \"%s{number}%s\", {}, {value}, {});", string(&caption.before), string(&caption.after))
    }

    fn product(
        &self,
        (height, width, offsets): (String, String, [String; 5]),
        adds: bool,
        list: Option<String>,
        arrays: [&str; 3],
    ) -> String {
        let ([entries, starts, ends, seed_rows, targets], list) = (offsets, list.unwrap_or_else(|| "NULL".to_owned()));
        format!(
            "lnd_multiply(lnd_{}_block, &(const lnd_product){{\n  .height = {height}, .width = {width}, .adds = {},\n  \
             .entries = {{{entries}}}, .starts = {{{starts}}}, .ends = {{{ends}}},\n  \
             .seed_rows = {{{seed_rows}}}, .targets = {{{targets}}}, .list = {list}\n}}, {});",
            self.path,
            u8::from(adds),
            arrays.join(", ")
        )
    }

    fn play_tape(&self, steps: &str, length: usize, partials: &str, [array, start]: [&str; 2]) -> String {
        self.on_vectors(Width::Wide, "play_tape", &format!("{steps}, {length}, {partials}, &{array}[{start}]")) + ";"
    }

    fn call_part(&self, name: &str, usage: &Usage, arguments: Vec<String>) -> String {
        let call = format!("{name}({})", arguments.join(", "));
        if usage.calls_externs() { format!("LND_TRY({call});") } else { format!("{call};") }
    }
}
