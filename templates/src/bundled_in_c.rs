//! Prints the bundled math library as C, by running its Rust on vectors that write down each operation.
//!
//! So there is one definition, and both languages take the same steps to the same bits. The placeholders in the text are
//! `lnd_vector` and `LND_ISA`.

use crate::compiled::cpu::{Cpu, Vector};
use crate::compiled::elementary::{self, circular, common, numbers};
use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// What the functions of all types share: `lnd_one`, a `double` with the operations of a vector, and the reduction of
/// huge angles.
pub fn shared() -> String {
    let [a, b, c, _] = numbers::HALF_PI;
    format!(
        "#define LND_ROUNDER {:?}\n#define LND_ORDINARY_ANGLE {:?}\n#define LND_HALF_PI {a:?}, {b:?}, {c:?}\n\
         #define LND_TWO_BY_PI_BITS {}\n{}",
        common::ROUNDER,
        circular::ORDINARY,
        numbers::TWO_BY_PI_BITS.map(|word| format!("{word:#x}")).join(", "),
        include_str!("c/elementary.c")
    )
}

/// The C of `exp`, `expm1`, `log`, `tanh` or `pow`. For any other name, that of `sin`, `cos` and `sin_cos` together.
pub fn function(name: &str) -> String {
    const ENTRY: &str = "lnd_vector_entry";
    let (linkage, arity, body): (_, _, Body) = match name {
        "exp" => (ENTRY, 1, |cpu, x| vec![elementary::exp(cpu, x[0])]),
        "expm1" => (ENTRY, 1, |cpu, x| vec![elementary::expm1(cpu, x[0])]),
        "log" => (ENTRY, 1, |cpu, x| vec![elementary::log(cpu, x[0])]),
        "tanh" => return print(ENTRY, name, 1, None, |cpu, x| vec![elementary::tanh(cpu, x[0])]),
        "pow" => ("LND_APART", 2, |cpu, x| vec![elementary::pow(cpu, x[0], x[1])]),
        _ => {
            let reduce: Body = |cpu, x| <[_; 3]>::from(circular::reduce(cpu, x[0])).into();
            let finish: Body = |cpu, x| <[_; 2]>::from(circular::sin_cos_of(cpu, x[0], (x[1], x[2], x[3]))).into();
            let parts =
                print("LND_INLINE", "reduce", 1, None, reduce) + &print("LND_INLINE", "sin_cos_of", 4, None, finish);
            return parts + include_str!("c/circular.c");
        }
    };
    let general = format!("any_{name}");
    print("LND_APART", &general, arity, None, body) + &print(linkage, name, arity, Some(&general), body)
}

type Body = for<'a> fn(&'a Listing, &[Symbol<'a>]) -> Vec<Symbol<'a>>;

/// With a `fallback`, prints the short way for ordinary lanes, and calls that function if any lane is not. Without one,
/// prints the way that suits all lanes. Several results are returned through pointers.
fn print(linkage: &str, name: &str, arity: usize, fallback: Option<&str>, body: Body) -> String {
    let arguments = Vec::from_iter((0..arity).map(|index| format!("x{index}")));
    let fallback = fallback.map(|name| format!("lnd_vector_{name}({})", arguments.join(", ")));
    let listing = Listing { fallback, lines: RefCell::default(), names: RefCell::default() };
    let results = body(&listing, &Vec::from_iter(arguments.iter().map(|name| listing.symbol(name.clone()))));
    let (mut lines, mut formals) =
        (listing.lines.take(), Vec::from_iter(arguments.iter().map(|x| format!("lnd_vector {x}"))));
    let returned = if let [result] = results[..] {
        lines += &format!("  return {};\n", result.name());
        "lnd_vector"
    } else {
        formals.extend((0..results.len()).map(|index| format!("lnd_vector *y{index}")));
        lines.extend(results.iter().enumerate().map(|(index, result)| format!("  *y{index} = {};\n", result.name())));
        "void"
    };
    format!("{linkage} LND_ISA {returned} lnd_vector_{name}({}) {{\n{lines}}}\n\n", formals.join(", "))
}

/// The function that is being printed. It stands in for the CPU.
struct Listing {
    fallback: Option<String>,
    lines: RefCell<String>,
    /// By symbol.
    names: RefCell<Vec<String>>,
}

impl Listing {
    fn symbol(&self, name: String) -> Symbol<'_> {
        self.names.borrow_mut().push(name);
        Symbol(self, self.names.borrow().len() - 1)
    }
}

/// A vector or a mask of the C.
#[derive(Clone, Copy)]
struct Symbol<'a>(&'a Listing, usize);

impl Symbol<'_> {
    fn name(self) -> String {
        self.0.names.borrow()[self.1].clone()
    }

    /// Declares a variable for `function(self, rest)`.
    fn call(self, function: &str, rest: &[String]) -> Self {
        let is_mask = ["less", "less_or_equal", "equal"].contains(&function);
        let (result, operands) =
            (format!("t{}", self.0.names.borrow().len()), [&[self.name()], rest].concat().join(", "));
        let kind = if is_mask { "lnd_vector_mask" } else { "lnd_vector" };
        *self.0.lines.borrow_mut() += &format!("  const {kind} {result} = lnd_vector_{function}({operands});\n");
        self.0.symbol(result)
    }
}

/// Defines methods that print a call of the C function of the same name.
macro_rules! printed {
    ($($name:ident($first:ident $(, $rest:ident)*))*) => {$(
        fn $name($first: Self $(, $rest: Self)*) -> Self {
            $first.call(stringify!($name), &[$($rest.name()),*])
        }
    )*};
}

/// Defines methods that the bundled functions do not use.
macro_rules! unused {
    ($(fn $name:ident $parameters:tt $(-> $result:ty)?;)*) => {$(
        fn $name $parameters $(-> $result)? {
            unreachable!("the bundled math has no use for `{}`", stringify!($name))
        }
    )*};
}

macro_rules! operators {
    ($($operator:ident $name:ident $parameters:tt)*) => {$(
        impl $operator for Symbol<'_> {
            type Output = Self;
            printed!($name $parameters);
        }
    )*};
}

operators!(Add add(self, other) Sub sub(self, other) Mul mul(self, other) Div div(self, other) Neg neg(self));

impl<'a> Vector<&'a Listing> for Symbol<'a> {
    const LANES: usize = 1;
    type Mask = Self;

    printed!(less(left, right) less_or_equal(left, right) equal(left, right) select(mask, if_true, if_false) abs(self));
    printed!(and_bits(self, other) xor_bits(self, other) add_bits(self, other) sub_bits(self, other));

    fn shift_left(self, places: i32) -> Self {
        self.call("shift_left", &[places.to_string()])
    }

    fn shift_right(self, places: i32) -> Self {
        self.call("shift_right", &[places.to_string()])
    }

    fn splat(listing: &'a Listing, value: f64) -> Self {
        let is_plain = value.is_normal() || value == 0.0;
        let literal = if is_plain { format!("{value:?}") } else { format!("lnd_from_bits({:#x}u)", value.to_bits()) };
        listing.symbol(format!("lnd_vector_splat({literal})"))
    }

    /// The bundled functions branch only to ask whether all lanes are ordinary, and nothing else uses that test's lines.
    fn all(mask: Self) -> bool {
        let mut lines = mask.0.lines.borrow_mut();
        match &mask.0.fallback {
            Some(call) => *lines += &format!("  if (!LND_USUALLY(lnd_vector_all({}))) return {call};\n", mask.name()),
            None => lines.clear(),
        }
        mask.0.fallback.is_some()
    }

    unused! {
        fn load(_: &'a Listing, _: &[f64], _: usize) -> Self;
        fn store(self, _: &mut [f64], _: usize);
        fn store_first(self, _: &mut [f64], _: usize, _: usize);
        fn keep_first(self, _: usize) -> Self;
        fn gather(_: &'a Listing, _: usize, _: impl Fn(usize) -> f64) -> Self;
        fn lane(self, _: usize) -> f64;
        fn sum(self) -> f64;
        fn zip(self, _: Self, _: impl Fn(f64, f64) -> f64) -> Self;
        fn multiply_add(_: Self, _: Self, _: Self) -> Self;
    }
}

impl<'a> Cpu for &'a Listing {
    type Quad = Symbol<'a>;
    type Wide = Symbol<'a>;
    type Narrow = Self;
    const TILE_VECTORS: usize = 1;

    fn run(self, job: impl FnOnce()) {
        job();
    }

    unused! {
        fn narrow(self) -> Self;
        fn multiply_add(_: f64, _: f64, _: f64) -> f64;
    }
}
