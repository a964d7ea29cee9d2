//! Random indices, conditions and arithmetic. Indices are in range by construction, and values stay moderate.

use super::programs::{Array, Generator};

impl Generator {
    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }

    pub fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    /// An int from 0 to `count - 1`.
    pub fn index(&mut self, count: usize) -> String {
        if self.counters.is_empty() || count == 1 || self.chance(10) {
            return self.rng.usize(..count).to_string();
        }
        let counters = self.counters.clone();
        let ((i, i_most), (j, j_most)) = (self.pick(&counters), self.pick(&counters));
        let irregularity = self.irregularity;
        if self.chance(irregularity) {
            return match self.rng.u32(..5) {
                0 => format!("SHUFFLE[{i} % 61] % {count}"),
                1 => format!("SHUFFLE[({i} * 7 + {j}) % 61] % {count}"),
                2 => format!("({i} * ({i} + 1) / 2 + {j}) % {count}"),
                3 => format!("({i} * {j} + 1) % {count}"),
                _ => format!("{i} / {} % {count}", self.rng.usize(2..5)),
            };
        }
        let (stride, second) =
            (self.pick(&[1, 1, 1, 2, 3]), if i == j { 0 } else { self.pick(&[0, 0, 1, i_most + 1]) });
        let reach = stride * i_most + second * j_most;
        match self.rng.u32(..8) {
            0 if reach < count => format!("{} - {stride} * {i} - {second} * {j}", self.rng.usize(reach..count)),
            _ if reach < count => {
                format!("{stride} * {i} + {second} * {j} + {}", self.rng.usize(..(count - reach).min(3)))
            }
            1 | 2 => format!("min(max({i} - 1, 0), {})", count - 1),
            _ => format!("({i} + {}) % {count}", self.rng.usize(..3)),
        }
    }

    pub fn condition(&mut self) -> String {
        let counters = self.counters.clone();
        let ((i, _), (j, _)) = (self.pick(&counters), counters[counters.len() - 1].clone());
        match self.rng.u32(..6) {
            0 | 1 if i != j => format!("{i} != {j}"),
            2 => format!("abs({i} - {j}) > 1 or {j} == 2"),
            3 => format!("SHUFFLE[({i} + 3 * {j}) % 61] % 3 > 0"),
            4 => format!("{j} % {} == 0", self.rng.usize(2..4)),
            _ => format!("not {j} < {}", self.rng.usize(1..4)),
        }
    }

    /// `length` consecutive elements of something that has `count`.
    pub fn window(&mut self, name: &str, count: usize, length: usize) -> String {
        let start = self.index(count - length + 1);
        format!("{name}[{start} : {start} + {length}]")
    }

    pub fn element(&mut self, array: &Array) -> String {
        if array.is_scalar { array.name.clone() } else { format!("{}[{}]", array.name, self.index(array.length)) }
    }

    fn slice(&mut self, length: usize) -> String {
        let long_enough: Vec<_> =
            self.arrays.iter().filter(|array| !array.is_scalar && array.length >= length).cloned().collect();
        let array = if long_enough.is_empty() { self.data.clone() } else { self.pick(&long_enough) };
        self.window(&array.name, array.length, length)
    }

    /// A scalar, or with `length` an array of that many.
    pub fn expression(&mut self, depth: u32, length: Option<usize>) -> String {
        if depth == 0 {
            return match length {
                Some(length) => self.slice(length),
                None => self.leaf(),
            };
        }
        let a = self.expression(depth - 1, length);
        let (other_depth, other_length) = (self.rng.u32(..depth), length.filter(|_| self.rng.bool()));
        let b = self.expression(other_depth, other_length);
        match self.rng.u32(..28) {
            0..=3 => format!("({a} + {b})"),
            4..=6 => format!("({b} - {a})"),
            7..=12 => format!("({a} * {b})"),
            13 | 14 => format!("({b} / (1 + {a}^2))"),
            15 => format!("-{}({a})", self.pick(&["sin", "cos", "tanh", "atan"])),
            16 => format!("{}(1.5 + sqr({a}))", self.pick(&["sqrt", "log", "log10", "cbrt"])),
            17 => format!("{}(0.5 * sin({a}))", self.pick(&["exp", "tan", "asin", "acos", "sinh", "cosh"])),
            18 => format!("(2 + cos({a}))^{}", self.pick(&["3", "-2", "0", "1", "2.0", "0.5", "-1.0"])),
            19 => format!("pow(2 + sin({a}), cos({b}))"),
            20 => format!("atan2({a}, 2 + sin({b}))"),
            23 if self.rng.bool() => self.steep(&format!("sin({a})"), &format!("cos({b})")),
            24..=26 if self.style.has_pieces => self.piece(&a, &b, length),
            27 if length.is_none() && self.style.has_pieces => self.looked_up(&a, &b),
            _ if length == Some(3) => format!("cross({a}, {})", self.slice(3)),
            _ if length.is_some() => format!("(0.5 * {a})"),
            21 => self.reduction(),
            22 if self.style.nests && self.chance(30) => format!("slope({}, {a})[1]", self.slice(3)),
            22 => {
                format!("{}({a}, {b})", self.pick(&["blend", "root", if self.style.edits { "rough" } else { "root" }]))
            }
            _ => format!("pick({}, {})", self.slice(4), self.index(4)),
        }
    }

    /// Exponentials that meet in a quotient, a logarithm, a root or a product, and so are differentiated with scales.
    fn steep(&mut self, a: &str, b: &str) -> String {
        match self.rng.u32(..8) {
            0 => format!("log(1 + exp({a}) + {b}^2 * exp({a}))"),
            1 => format!("((exp({a}) - exp({b})) / (2^{a} + cosh({b})))"),
            2 => format!("sqrt(cosh({a}) + sinh({b})^2 * exp({a}))"),
            3 => format!("(expm1({a}) * exp({b}) * (1 + exp({a}))^-2)"),
            4 => format!("log1p(abs(-exp({a}) - 0.1 * {b})^(1.5 + {b}))"),
            5 => format!("log(tanh(exp({a})) / cbrt(exp({b})))"),
            6 => format!("{}(1.5 + exp({a}))", self.pick(&["atan", "asinh", "acosh"])),
            _ if self.style.has_pieces => format!("(exp({a}) / max(exp({b}), 1.1))"),
            _ => format!("(exp({a}) / 10^{b})"),
        }
    }

    fn reduction(&mut self) -> String {
        let length = self.length_within_budget();
        let (a, b) = (self.slice(length), self.expression(1, Some(length)));
        match self.rng.u32(..4) {
            0 => format!("(sum({b}) / {length})"),
            3 => format!("log(sum(exp(sin({b})) * (2 + cos({a}))) / {length})"),
            1 => format!("(dot({a}, {b}) / {length})"),
            _ => format!("(norm(2 + sin({a})) / {length})"),
        }
    }

    pub fn length_within_budget(&mut self) -> usize {
        self.pick(&[1, 2, 3, 3, 3, 4, 7, 13, 30]).min(self.allowance().max(3))
    }

    fn leaf(&mut self) -> String {
        let (arrays, counters) = (self.arrays.clone(), self.counters.clone());
        match self.rng.u32(..16) {
            0 => self.pick(&["0.25", "1.0", "0.0", "-1.5", "HALF", "sin(HALF)"]).to_owned(),
            1 if !counters.is_empty() => format!("(1.0 / (2 + {}))", self.pick(&counters).0),
            2 if !counters.is_empty() => format!("(x[0] * ({} - 3) / 30)", self.pick(&counters).0),
            3 => "(0.1 * (n % 5))".to_owned(),
            _ => {
                let array = self.pick(&arrays);
                self.element(&array)
            }
        }
    }
}
