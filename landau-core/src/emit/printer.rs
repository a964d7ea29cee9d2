//! The walk over statements, expressions and indices that both languages share.

use super::code::Code;
use super::namer::Namer;
use super::tables::Tables;
use crate::ir::{Atom, Expr, Function, Index, Local, Place, Product, Space, Stmt, Usage, Width};
use crate::literal::Caption;
use crate::literal::Constant;
use crate::op::Op;
use rustc_hash::FxHashMap;

/// How a language spells things. Operands arrive as text that needs no parentheses as an argument of a call.
pub trait Dialect {
    fn comment(&self, text: &str) -> String;
    fn literal(&self, constant: &Constant) -> String;
    fn table(&self, id: usize) -> String;
    /// An entry of a table of indices, widened. The result binds as tightly as a product.
    fn table_index(&self, entry: &str) -> String;
    /// `min` or `max` of indices.
    fn bound(&self, function: &str, index: &str, bound: u32) -> String;
    fn whole(&self, positive: &str, negative: Option<&str>) -> String;
    fn int_to_real(&self, int: &str) -> String;
    fn real_to_int(&self, real: &str) -> String;
    /// Any operation that [`Dialect::is_infix`] does not cover.
    fn call(&self, op: Op, width: Width, operands: &str) -> String;
    fn is_infix(&self, width: Width) -> bool;
    fn opaque(&self, literal: &str) -> String;
    /// A call that keeps a product from being fused with a sum, if the language needs one. A quotient needs it too,
    /// since it may be compiled as a product.
    fn rounded(&self, product: &str) -> Option<String>;
    fn multiply_add(&self, width: Width, operands: [&str; 3]) -> String;
    fn splat(&self, width: Width, scalar: &str) -> String;
    fn load_vector(&self, width: Width, array: &str, index: &str) -> String;
    fn store_vector(&self, width: Width, array: &str, index: &str, value: &str) -> String;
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
    fn call_part(&self, name: &str, usage: &Usage, arguments: Vec<String>) -> String;
}

/// How tightly the text of an expression binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Sum,
    Product,
    Sign,
    Atom,
}

pub struct Printer<'a, D> {
    pub dialect: D,
    pub code: &'a mut Code,
    pub tables: &'a mut Tables,
    pub function: &'a Function,
    pub file_name: &'a str,
    pub names: &'a Names,
    /// The name and usage of each part.
    pub parts: &'a [(String, Usage)],
}

/// The names within one function.
pub struct Names {
    spaces: FxHashMap<Space, String>,
    locals: Vec<String>,
}

impl Names {
    /// `arguments` are the names of the result and the arguments, which `namer` has given out.
    pub fn new(function: &Function, mut namer: Namer, arguments: &[String]) -> Self {
        let given = std::iter::once(Space::Result).chain((0..).map(Space::Argument)).zip(arguments.iter().cloned());
        let scratch =
            [(Space::Values, "values"), (Space::Rows, "rows"), (Space::Reads, "reads"), (Space::Seeds, "seeds")];
        let spaces = given.chain(scratch.map(|(space, name)| (space, namer.local(name)))).collect();
        Self { spaces, locals: function.local_names.iter().map(|name| namer.local(name)).collect() }
    }

    pub fn space(&self, space: Space) -> &str {
        &self.spaces[&space]
    }

    pub fn local(&self, local: Local) -> &str {
        &self.locals[local.0 as usize]
    }

    /// In no order.
    pub fn all(&self) -> impl Iterator<Item = &String> {
        self.spaces.values().chain(&self.locals)
    }

    /// What a body or a part is called with.
    pub fn arguments(&self, usage: &Usage) -> Vec<String> {
        let counters = usage.counters.iter().map(|&counter| self.local(counter));
        usage.spaces().map(|space| self.space(space)).chain(counters).map(str::to_owned).collect()
    }
}

impl<D: Dialect> Printer<'_, D> {
    pub fn statements(&mut self, statements: &[Stmt]) {
        match statements {
            // The scope around it serves.
            [Stmt::Block { line, body }] => self.block(*line, body),
            _ => statements.iter().for_each(|statement| self.statement(statement)),
        }
    }

    fn block(&mut self, line: Option<usize>, body: &[Stmt]) {
        if let Some(line) = line {
            self.code.line(self.dialect.comment(&format!("from {}:{line}", self.file_name)));
        }
        self.statements(body);
    }

    fn nested(&mut self, heading: String, body: &[Stmt]) {
        self.code.open(heading);
        self.statements(body);
        self.code.close();
    }

    fn statement(&mut self, statement: &Stmt) {
        let names = self.names;
        let line = match statement {
            Stmt::Block { line, body } if body.iter().any(|statement| matches!(statement, Stmt::Let { .. })) => {
                self.code.open("");
                self.block(*line, body);
                return self.code.close();
            }
            Stmt::Block { line, body } => return self.block(*line, body),
            Stmt::Let { local, width, is_mutable, value } => {
                let value = self.expr(value);
                self.dialect.declare(names.local(*local), *width, *is_mutable, &value)
            }
            Stmt::Assign(local, value) => format!("{} = {};", names.local(*local), self.expr(value)),
            Stmt::Store(place, value) => self.store(place, value),
            Stmt::For { counter, from, to, body } => {
                let (from, to) = (self.index(from), self.index(to));
                return self.nested(self.dialect.for_heading(names.local(*counter), &from, &to), body);
            }
            Stmt::With { counter, value, body } => {
                let value = self.index(value);
                self.code.line(self.dialect.declare_index(names.local(*counter), false, &value));
                return self.statements(body);
            }
            Stmt::IfLess { left, right, body } => {
                let condition = format!("{} > {}", self.index(right), self.index(left));
                return self.nested(self.dialect.condition_heading("if", &condition), body);
            }
            Stmt::Switch { selector, arms } => return self.switch(selector, arms),
            Stmt::Sweep { counter, length, passes } => return self.sweep(names.local(*counter), length, passes),
            Stmt::Product(product) => self.product(product),
            Stmt::Print(caption, value) => {
                let value = self.expr(value);
                self.dialect.print(caption, &value)
            }
            Stmt::Call { part } => {
                let (name, usage) = &self.parts[*part];
                self.dialect.call_part(name, usage, names.arguments(usage))
            }
        };
        self.code.line(line);
    }

    fn switch(&mut self, selector: &Index, arms: &[Vec<Stmt>]) {
        let selector = self.index(selector);
        self.code.open(self.dialect.switch_heading(&selector));
        for (number, arm) in arms.iter().enumerate() {
            let (heading, end) = self.dialect.arm(Some(number).filter(|number| number + 1 < arms.len()));
            self.code.open(heading);
            self.statements(arm);
            self.code.close_with(end);
        }
        self.code.close();
    }

    fn sweep(&mut self, counter: &str, length: &Index, passes: &[(Width, Vec<Stmt>)]) {
        let length = self.index(length);
        if let [(Width::Scalar, body)] = passes {
            return self.nested(self.dialect.for_heading(counter, "0", &length), body);
        }
        self.code.line(self.dialect.declare_index(counter, true, "0"));
        for (width, body) in passes {
            let lanes = self.dialect.lanes(*width);
            self.code.open(self.dialect.condition_heading("while", &format!("{counter} + {lanes} <= {length}")));
            self.statements(body);
            self.code.line(format!("{counter} += {lanes};"));
            self.code.close();
        }
    }

    fn product(&mut self, product: &Product) -> String {
        let offsets =
            product.offsets.each_ref().map(|offsets| offsets.each_ref().map(|number| self.index(number)).join(", "));
        let numbers = (self.index(&product.height), self.index(&product.width), offsets);
        let list = (!product.list.is_empty()).then(|| self.dialect.table(self.tables.indices(&product.list, true)));
        let arrays = [Space::Rows, product.seeds, product.to].map(|space| self.names.space(space));
        self.dialect.product(numbers, product.adds, list, arrays)
    }

    fn store(&mut self, place: &Place, value: &Expr) -> String {
        let (array, index, value) = (self.names.space(place.space), self.index(&place.index), self.expr(value));
        match place.width {
            Width::Scalar if self.function.signature.holds_ints(place.space) => {
                format!("{array}[{index}] = {};", self.dialect.real_to_int(&value))
            }
            Width::Scalar => format!("{array}[{index}] = {value};"),
            width => self.dialect.store_vector(width, array, &index, &value),
        }
    }

    fn load(&mut self, place: &Place) -> String {
        let (signature, array) = (&self.function.signature, self.names.space(place.space));
        let is_by_value = place.space != Space::Result && signature.is_scalar(place.space);
        let index = self.index(&place.index);
        let element = if is_by_value { array.to_owned() } else { format!("{array}[{index}]") };
        match place.width {
            Width::Scalar if signature.holds_ints(place.space) => self.dialect.int_to_real(&element),
            Width::Scalar => element,
            width => self.dialect.load_vector(width, array, &index),
        }
    }

    fn expr(&mut self, expr: &Expr) -> String {
        self.operand(expr, Binding::Sum)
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
                self.dialect.whole(&positive, (!negative.is_empty()).then(|| negative.join(" + ")).as_deref())
            }
            Expr::Lookup(table, index) => {
                format!("{}[{}]", self.dialect.table(self.tables.reals(table)), self.index(index))
            }
            Expr::Load(place) => self.load(place),
            Expr::Apply(op, width, operands) => return self.apply(*op, *width, operands),
            Expr::MultiplyAdd(width, operands) => {
                let [a, b, c] = operands.each_ref().map(|operand| self.expr(operand));
                self.dialect.multiply_add(*width, [&a, &b, &c])
            }
            Expr::Splat(width, scalar) => {
                let scalar = self.expr(scalar);
                self.dialect.splat(*width, &scalar)
            }
            Expr::Opaque(literal) => {
                let literal = self.expr(literal);
                self.dialect.opaque(&literal)
            }
        };
        (text, Binding::Atom)
    }

    fn apply(&mut self, op: Op, width: Width, operands: &[Expr]) -> (String, Binding) {
        // The right operand must bind more tightly than the operator: floating point is not associative.
        let (symbol, binding, right) = match op {
            Op::Negate => return (format!("-{}", self.operand(&operands[0], Binding::Atom)), Binding::Sign),
            Op::Add if self.dialect.is_infix(width) => ("+", Binding::Sum, Binding::Product),
            Op::Subtract if self.dialect.is_infix(width) => ("-", Binding::Sum, Binding::Product),
            Op::Multiply if self.dialect.is_infix(width) => ("*", Binding::Product, Binding::Sign),
            Op::Divide => ("/", Binding::Product, Binding::Sign),
            _ => {
                let operands: Vec<_> = operands.iter().map(|operand| self.expr(operand)).collect();
                return (self.dialect.call(op, width, &operands.join(", ")), Binding::Atom);
            }
        };
        let is_chain = binding == Binding::Product;
        let (left, right) = (self.factor(&operands[0], binding, is_chain), self.factor(&operands[1], right, is_chain));
        let text = format!("{left} {symbol} {right}");
        // `x + x` is compiled as `2 * x`, whose overflow a fused sum would hide.
        let doubled = (matches!(op, Op::Add) && left == right).then(|| self.dialect.rounded(&text)).flatten();
        doubled.map_or((text, binding), |rounded| (rounded, Binding::Atom))
    }

    /// Adds before it subtracts, so that unsigned arithmetic never goes below zero.
    fn index(&mut self, index: &Index) -> String {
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
        let counter = atom.counter().map_or("", |counter| self.names.local(counter));
        match atom {
            Atom::Counter(_) => counter.to_owned(),
            Atom::Quotient(_, divisor) => format!("{counter} / {divisor}"),
            Atom::Remainder(_, divisor) => format!("{counter} % {divisor}"),
            Atom::Triangle(_) => format!("{counter} * ({counter} + 1) / 2"),
            Atom::Times(inner, _) => format!("{} * {counter}", self.atom(inner)),
            Atom::Min(inner, bound) | Atom::Max(inner, bound) => {
                let inner = self.index(inner);
                self.dialect.bound(if matches!(atom, Atom::Min(..)) { "min" } else { "max" }, &inner, *bound)
            }
            Atom::Lookup(table, position) => {
                let entry =
                    format!("{}[{}]", self.dialect.table(self.tables.indices(table, false)), self.index(position));
                self.dialect.table_index(&entry)
            }
        }
    }
}
