//! Prints expressions and indices, with no more parentheses than they need.

use super::printer::Printer;
use crate::ir::{Atom, Expr, Held, Index, Intrinsic, Place, Space, Width};
use crate::literal::Constant;
use crate::op::Op;

/// How tightly the text of an expression binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Sum,
    Product,
    Sign,
    Atom,
}

impl Printer<'_> {
    fn load(&mut self, place: &Place) -> String {
        let (signature, array) = (&self.function.signature, self.names.space(place.space));
        let is_by_value = place.space != Space::Result && signature.is_scalar(place.space);
        let index = self.index(&place.index);
        let element = if is_by_value { array.to_owned() } else { format!("{array}[{index}]") };
        match place.width {
            Width::Scalar if signature.holds_ints(place.space) => self.dialect.int_to_real(&element),
            Width::Scalar => element,
            width => match self.windowed(place, "&") {
                Some(address) => self.access(width, "load", &self.dialect.with_cpu(&address)),
                None => self.load_vector(width, array, &index),
            },
        }
    }

    fn load_vector(&self, width: Width, array: &str, index: &str) -> String {
        self.access(width, "load", &self.dialect.with_cpu(&self.dialect.address(array, index)))
    }

    pub fn expr(&mut self, expr: &Expr) -> String {
        self.operand(expr, Precedence::Sum)
    }

    fn list<'e>(&mut self, operands: impl IntoIterator<Item = &'e Expr>) -> String {
        Vec::from_iter(operands.into_iter().map(|operand| self.expr(operand))).join(", ")
    }

    /// Whether a real is not 0.
    pub fn condition(&mut self, expr: &Expr) -> String {
        match expr {
            Expr::Apply(Op::Compare(comparison), _, sides) => {
                format!("{} {} {}", self.expr(&sides[0]), comparison.symbol(), self.expr(&sides[1]))
            }
            _ => format!("{} != {}", self.expr(expr), self.dialect.literal(&Constant::Int(0))),
        }
    }

    fn select(&mut self, width: Width, condition: &Expr, sides: [&str; 2]) -> String {
        if width != Width::Scalar {
            return self.select_lanes(width, condition, sides);
        }
        self.dialect.choice(&self.condition(condition), sides[0], sides[1])
    }

    fn operand(&mut self, expr: &Expr, needs: Precedence) -> String {
        self.factor(expr, needs, false)
    }

    fn factor(&mut self, expr: &Expr, needs: Precedence, is_in_chain: bool) -> String {
        let (text, precedence) = self.with_precedence(expr);
        // Only the last product of a chain can meet a sum.
        if precedence == Precedence::Product
            && !is_in_chain
            && let Some(rounded) = self.dialect.rounded(&text)
        {
            return rounded;
        }
        if precedence >= needs { text } else { format!("({text})") }
    }

    fn with_precedence(&mut self, expr: &Expr) -> (String, Precedence) {
        let text = match expr {
            Expr::Local(local) => self.names.local(*local).to_owned(),
            Expr::Literal(constant) => {
                let text = self.dialect.literal(constant);
                let precedence = if text.starts_with('-') { Precedence::Sign } else { Precedence::Atom };
                return (text, precedence);
            }
            Expr::Whole(index) => {
                let (positive, negative) = self.signed_terms(index);
                self.dialect.whole(&positive, &negative.join(" + "), self.function.from_model.sizes.typical.is_empty())
            }
            Expr::Lookup(table, index, width) => {
                let (table, index) = (self.dialect.table(self.tables.reals(table)), self.index(index));
                match width {
                    Width::Scalar => format!("{table}[{index}]"),
                    _ => self.load_vector(*width, &self.dialect.table_as_array(&table), &index),
                }
            }
            Expr::Load(place) => self.load(place),
            Expr::Apply(Op::Compare(_), width, _) => {
                let [one, zero] = [1, 0].map(|value| self.expr(&Expr::Literal(Constant::Int(value)).splat(*width)));
                self.select(*width, expr, [&one, &zero])
            }
            Expr::Lane(array) => self.own_lane(*array),
            Expr::Apply(op, width, operands) => return self.apply(*op, *width, operands),
            Expr::Intrinsic(Intrinsic::InUse, _, vector) if self.lanes_in_use().is_none() => {
                return self.with_precedence(&vector[0]);
            }
            Expr::Intrinsic(which, width, operands) => self.intrinsic(*which, *width, operands),
        };
        (text, Precedence::Atom)
    }

    fn intrinsic(&mut self, which: Intrinsic, width: Width, operands: &[Expr]) -> String {
        let (dialect, in_use) = (self.dialect, self.lanes_in_use().unwrap_or_default());
        match (which, operands) {
            (Intrinsic::Select, [condition, a, b]) => {
                let (a, b) = (self.expr(a), self.expr(b));
                self.select(width, condition, [&a, &b])
            }
            // The compilers of C do not see that a negated vector needs no instruction.
            (Intrinsic::MultiplyAdd, [Expr::Apply(Op::Negate, Width::Quad | Width::Wide, a), b, c])
                if dialect.is_c() =>
            {
                dialect.on_vectors(width, "fnma", &self.list([&a[0], b, c]))
            }
            (Intrinsic::MultiplyAdd, _) => dialect.multiply_add(width, &self.list(operands)),
            (Intrinsic::Opaque, _) => dialect.opaque(&self.list(operands)),
            (Intrinsic::Splat, _) => dialect.on_vectors(width, "splat", &dialect.with_cpu(&self.list(operands))),
            (Intrinsic::Pack, _) => dialect.pack(&self.list(operands)),
            (Intrinsic::Gather, _) => self.gather(&operands[0]),
            (Intrinsic::InUse, _) => {
                dialect.on_vectors(width, "keep_first", &format!("{}, {in_use}", self.list(operands)))
            }
            _ => dialect.on_vectors(width, "sum", &self.list(operands)),
        }
    }

    fn apply(&mut self, op: Op, width: Width, operands: &[Expr]) -> (String, Precedence) {
        let has_operators = width == Width::Scalar || !self.dialect.is_c();
        // The right operand must bind more tightly than the operator: floating point is not associative.
        let (symbol, precedence, right) = match op {
            Op::Negate if has_operators => {
                return (format!("-{}", self.operand(&operands[0], Precedence::Atom)), Precedence::Sign);
            }
            Op::Add if has_operators => ("+", Precedence::Sum, Precedence::Product),
            Op::Subtract if has_operators => ("-", Precedence::Sum, Precedence::Product),
            Op::Multiply if has_operators => ("*", Precedence::Product, Precedence::Sign),
            Op::Divide if has_operators => ("/", Precedence::Product, Precedence::Sign),
            _ => return (self.dialect.call(op, width, &self.list(operands)), Precedence::Atom),
        };
        let is_chain = precedence == Precedence::Product;
        let (left, right) =
            (self.factor(&operands[0], precedence, is_chain), self.factor(&operands[1], right, is_chain));
        let text = format!("{left} {symbol} {right}");
        // `x + x` is compiled as `2 * x`, whose overflow a fused sum would hide.
        let doubled = (matches!(op, Op::Add) && left == right).then(|| self.dialect.rounded(&text)).flatten();
        doubled.map_or((text, precedence), |rounded| (rounded, Precedence::Atom))
    }

    /// Adds before it subtracts, so that unsigned arithmetic never goes below zero.
    pub fn index(&mut self, index: &Index) -> String {
        let (positive, negative) = self.signed_terms(index);
        negative.into_iter().fold(positive, |text, term| format!("{text} - {term}"))
    }

    /// For an index that may be negative. The text binds tightly.
    pub fn index_or_zero(&mut self, index: &Index) -> String {
        match self.signed_terms(index) {
            (positive, negative) if negative.is_empty() => format!("({positive})"),
            (positive, negative) => self.dialect.excess(&positive, &negative.join(" + ")),
        }
    }

    /// The sum of the positive terms, and the magnitudes of the negative ones.
    fn signed_terms(&mut self, index: &Index) -> (String, Vec<String>) {
        let mut terms = [Vec::new(), Vec::new()];
        for (coefficient, atom) in &index.terms {
            let (atom, magnitude) = (self.atom(atom), coefficient.unsigned_abs());
            terms[usize::from(*coefficient < 0)].push(if magnitude == 1 {
                atom
            } else {
                format!("{atom} * {magnitude}")
            });
        }
        if index.constant != 0 {
            terms[usize::from(index.constant < 0)].push(index.constant.unsigned_abs().to_string());
        }
        let [positive, negative] = terms;
        (if positive.is_empty() { "0".to_owned() } else { positive.join(" + ") }, negative)
    }

    /// Text that may be followed by `* factor`.
    fn atom(&mut self, atom: &Atom) -> String {
        let counter = atom.counter().map(|counter| self.counter(counter)).unwrap_or_default();
        match atom {
            Atom::Counter(_) => counter,
            Atom::Size(size) => self.names.held(&Held::Size(*size)).to_owned(),
            Atom::Entry(table, position) => {
                let table = self.names.held(&Held::Table(table.clone()));
                self.dialect.table_index(&format!("{table}[{}]", self.index(position)))
            }
            Atom::Ratio(dividend, divisor) | Atom::Modulo(dividend, divisor) => {
                let [dividend, divisor] = [dividend, divisor].map(|index| self.index_or_zero(index));
                let symbol = if let Atom::Ratio(..) = atom { '/' } else { '%' };
                format!("({dividend} {symbol} {})", self.dialect.bound("max", &divisor, "1"))
            }
            Atom::Bounded(inner, length) => {
                let [inner, last] = [inner, &((**length).clone() - 1)].map(|index| self.index_or_zero(index));
                self.dialect.bound("min", &inner, &last)
            }
            Atom::Quotient(inner, divisor) => match (inner.terms.as_slice(), inner.constant) {
                ([(1, Atom::Counter(_))], 0) => format!("{} / {divisor}", self.index(inner)),
                _ => format!("({}) / {divisor}", self.index(inner)),
            },
            Atom::Remainder(_, divisor) => format!("{counter} % {divisor}"),
            Atom::Triangle(_) => format!("{counter} * ({counter} + 1) / 2"),
            Atom::Product(factors) => {
                let factor = |factor: &Atom| match factor {
                    Atom::Quotient(..) | Atom::Remainder(..) | Atom::Triangle(_) => format!("({})", self.atom(factor)),
                    _ => self.atom(factor),
                };
                Vec::from_iter(factors.iter().map(factor)).join(" * ")
            }
            Atom::Step(inner) => {
                let (positive, negative) = self.signed_terms(inner);
                self.dialect.at_least(&positive, &negative.join(" + "))
            }
            Atom::Min(inner, bound) => self.dialect.bound("min", &self.index(inner), &bound.to_string()),
            Atom::Max(inner, bound) => self.dialect.bound("max", &self.index(inner), &bound.to_string()),
            Atom::Lookup(entries, position) => {
                let table = self.dialect.table(self.tables.indices(&entries.table, false));
                self.dialect.table_index(&format!("{table}[{}]", self.index(position)))
            }
        }
    }
}
