//! Prints expressions and indices, with no more parentheses than they need.

use super::printer::Printer;
use crate::ir::{Atom, Expr, Index, LaneOp, Place, Space, Width};
use crate::literal::Constant;
use crate::op::Op;

/// How tightly the text of an expression binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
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
            width => self.load_vector(width, array, &index),
        }
    }

    fn load_vector(&self, width: Width, array: &str, index: &str) -> String {
        self.access(width, "load", &self.dialect.with_cpu(&self.dialect.address(array, index)))
    }

    pub fn expr(&mut self, expr: &Expr) -> String {
        self.operand(expr, Binding::Sum)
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

    fn operand(&mut self, expr: &Expr, needs: Binding) -> String {
        self.factor(expr, needs, false)
    }

    fn factor(&mut self, expr: &Expr, needs: Binding, is_in_chain: bool) -> String {
        let (text, binding) = self.bound_expr(expr);
        // Only the last product of a chain can meet a sum.
        if binding == Binding::Product
            && !is_in_chain
            && let Some(rounded) = self.dialect.rounded(&text)
        {
            return rounded;
        }
        if binding >= needs { text } else { format!("({text})") }
    }

    fn bound_expr(&mut self, expr: &Expr) -> (String, Binding) {
        let text = match expr {
            Expr::Local(local) => self.names.local(*local).to_owned(),
            Expr::Literal(constant) => {
                let text = self.dialect.literal(constant);
                let binding = if text.starts_with('-') { Binding::Sign } else { Binding::Atom };
                return (text, binding);
            }
            Expr::Whole(index) => {
                let (positive, negative) = self.signed_terms(index);
                self.dialect.whole(&positive, &negative.join(" + "))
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
                let whole = |value| self.dialect.literal(&Constant::Int(value));
                let [one, zero] = [1, 0].map(|value| {
                    if *width == Width::Scalar { whole(value) } else { self.dialect.splat(*width, &whole(value)) }
                });
                self.select(*width, expr, [&one, &zero])
            }
            Expr::Select(width, operands) => {
                let (a, b) = (self.expr(&operands[1]), self.expr(&operands[2]));
                self.select(*width, &operands[0], [&a, &b])
            }
            Expr::Lane(array) => self.own_lane(*array),
            Expr::Vector(LaneOp::Gather, element) => self.gather(&element[0]),
            Expr::Vector(LaneOp::InUse, vector) if self.lanes_in_use().is_none() => return self.bound_expr(&vector[0]),
            Expr::Vector(op, operands) => {
                let operands = self.list(operands);
                let (width, function, last) = match op {
                    LaneOp::Pack => return (self.dialect.pack(&operands), Binding::Atom),
                    LaneOp::WithLast => (Width::Quad, "with_last", None),
                    LaneOp::Last => (Width::Quad, "lane", Some("3")),
                    LaneOp::Sum => (Width::Wide, "sum", None),
                    LaneOp::InUse | LaneOp::Gather => (Width::Wide, "keep_first", self.lanes_in_use()),
                };
                self.dialect.on_vectors(
                    width,
                    function,
                    &last.into_iter().fold(operands, |all, last| all + ", " + last),
                )
            }
            Expr::Apply(op, width, operands) => return self.apply(*op, *width, operands),
            Expr::MultiplyAdd(width, operands) => match &**operands {
                // The compilers of C do not see that a negated vector needs no instruction.
                [Expr::Apply(Op::Negate, Width::Quad | Width::Wide, a), b, c] if self.dialect.is_c() => {
                    self.dialect.on_vectors(*width, "fnma", &self.list([&a[0], b, c]))
                }
                _ => self.dialect.multiply_add(*width, &self.list(&**operands)),
            },
            Expr::Splat(width, scalar) => self.dialect.splat(*width, &self.expr(scalar)),
            Expr::Opaque(literal) => self.dialect.opaque(&self.expr(literal)),
        };
        (text, Binding::Atom)
    }

    fn apply(&mut self, op: Op, width: Width, operands: &[Expr]) -> (String, Binding) {
        let has_operators = width == Width::Scalar || !self.dialect.is_c();
        // The right operand must bind more tightly than the operator: floating point is not associative.
        let (symbol, binding, right) = match op {
            Op::Negate if has_operators => {
                return (format!("-{}", self.operand(&operands[0], Binding::Atom)), Binding::Sign);
            }
            Op::Add if has_operators => ("+", Binding::Sum, Binding::Product),
            Op::Subtract if has_operators => ("-", Binding::Sum, Binding::Product),
            Op::Multiply if has_operators => ("*", Binding::Product, Binding::Sign),
            Op::Divide if has_operators => ("/", Binding::Product, Binding::Sign),
            _ => return (self.dialect.call(op, width, &self.list(operands)), Binding::Atom),
        };
        let is_chain = binding == Binding::Product;
        let (left, right) = (self.factor(&operands[0], binding, is_chain), self.factor(&operands[1], right, is_chain));
        let text = format!("{left} {symbol} {right}");
        // `x + x` is compiled as `2 * x`, whose overflow a fused sum would hide.
        let doubled = (matches!(op, Op::Add) && left == right).then(|| self.dialect.rounded(&text)).flatten();
        doubled.map_or((text, binding), |rounded| (rounded, Binding::Atom))
    }

    /// Adds before it subtracts, so that unsigned arithmetic never goes below zero.
    pub fn index(&mut self, index: &Index) -> String {
        let (positive, negative) = self.signed_terms(index);
        negative.into_iter().fold(positive, |text, term| format!("{text} - {term}"))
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
            Atom::Quotient(_, divisor) => format!("{counter} / {divisor}"),
            Atom::Remainder(_, divisor) => format!("{counter} % {divisor}"),
            Atom::Triangle(_) => format!("{counter} * ({counter} + 1) / 2"),
            Atom::Times(inner, _) => format!("{} * {counter}", self.atom(inner)),
            Atom::Min(inner, bound) => self.dialect.bound("min", &self.index(inner), &bound.to_string()),
            Atom::Max(inner, bound) => self.dialect.bound("max", &self.index(inner), &bound.to_string()),
            Atom::Lookup(table, position) => {
                let table = self.dialect.table(self.tables.indices(table, false));
                self.dialect.table_index(&format!("{table}[{}]", self.index(position)))
            }
        }
    }
}
