//! The loop IR as pseudo-code. What has no form of its own here is shown by `Debug`.

use super::{Page, applied, constant, list, lowercase, symbol};
use crate::interface::Signature;
use crate::ir::{Argument, Array, Atom, Expr, Function, Index, Local, Place, Space, Stmt, Width};

pub fn lowered(function: &Function) -> String {
    let (mut page, printer) = (Page::default(), Printer(function));
    for &(scratch, length) in &function.scratch {
        page.line(format!("scratch: {}[{length}]", space(&function.signature, scratch)));
    }
    for (index, part) in function.parts.iter().enumerate() {
        printer.section(&mut page, format!("part {index}:"), part);
    }
    printer.block(&mut page, &function.body);
    page.text
}

pub fn space(signature: &Signature, space: Space) -> String {
    signature.variable(space).map_or_else(|| lowercase(space), |variable| variable.name.clone())
}

fn marked(width: Width) -> String {
    if width == Width::Scalar { String::new() } else { format!(":{}", lowercase(width)) }
}

struct Printer<'a>(&'a Function);

impl Printer<'_> {
    fn section(&self, page: &mut Page, heading: String, body: &[Stmt]) {
        page.section(heading, |page| self.block(page, body));
    }

    fn block(&self, page: &mut Page, body: &[Stmt]) {
        body.iter().for_each(|statement| self.statement(page, statement));
    }

    fn statement(&self, page: &mut Page, statement: &Stmt) {
        let (name, index, expr) = (|local: &Local| self.local(*local), |index| self.index(index), |e| self.expr(e));
        match statement {
            Stmt::Block { line, body } => {
                line.iter().for_each(|line| page.line(format!("# {line}")));
                self.block(page, body);
            }
            Stmt::Let { local, width, value, .. } => {
                page.line(format!("let {}{} = {}", name(local), marked(*width), expr(value)));
            }
            Stmt::Assign(local, value) => page.line(format!("{} = {}", name(local), expr(value))),
            Stmt::Store(place, value) => page.line(format!("{} = {}", self.place(place), expr(value))),
            Stmt::For { counter, from, to, body } => {
                self.section(page, format!("for {} in {}..{}:", name(counter), index(from), index(to)), body);
            }
            Stmt::Lanes(lanes) => {
                let (counter, from, to) = (name(&lanes.counter), index(&lanes.from), index(&lanes.to));
                self.section(page, format!("for {counter} in {from}..{to}, a vector at a time:"), &lanes.body);
            }
            Stmt::EachLane { lane, arrays, body } => {
                let arrays = arrays.iter().map(|(array, value)| format!(", with {} = {}", name(array), expr(value)));
                self.section(page, format!("for each {}{}:", name(lane), String::from_iter(arrays)), body);
            }
            Stmt::Sweep { counter, length, passes } => {
                for (width, body) in passes {
                    let (counter, length, width) = (name(counter), index(length), lowercase(width));
                    self.section(page, format!("sweep {counter} towards {length}, {width}:"), body);
                }
            }
            Stmt::With { counter, value, body } => {
                self.section(page, format!("with {} = {}:", name(counter), index(value)), body);
            }
            Stmt::At { counter, index, body } => {
                self.section(page, format!("with {} = {}:", name(counter), expr(index)), body);
            }
            Stmt::IfLess { left, right, body } => {
                self.section(page, format!("if {} < {}:", index(left), index(right)), body);
            }
            Stmt::If { condition, body, otherwise } => {
                self.section(page, format!("if {}:", expr(condition)), body);
                if !otherwise.is_empty() {
                    self.section(page, "else:".to_owned(), otherwise);
                }
            }
            Stmt::Switch { selector, arms } => page.section(format!("switch {}:", index(selector)), |page| {
                arms.iter().enumerate().for_each(|(arm, body)| self.section(page, format!("case {arm}:"), body));
            }),
            Stmt::SinCos { results: [sine, cosine], angle, .. } => {
                page.line(format!("let {}, {} = sin_cos({})", name(sine), name(cosine), expr(angle)));
            }
            Stmt::Product(product) => {
                let [to, seeds] = [product.to, product.seeds].map(|which| space(&self.0.signature, which));
                let (assign, height) = (if product.adds { "+=" } else { "=" }, index(&product.height));
                page.line(format!("{to} {assign} rows @ {seeds}, {height} high, {} wide", index(&product.width)));
            }
            Stmt::Tape { steps, partials, to, .. } => {
                page.line(format!("{} = sweep(table_of_{}, {})", self.place(to), steps.len(), self.array(partials)));
            }
            Stmt::Search { to, edges, x } => {
                page.line(format!("{} = search({}, {})", self.place(to), self.array(edges), expr(x)));
            }
            Stmt::Extern { id, arguments, to, .. } => {
                let arguments = arguments.iter().map(|argument| match argument {
                    Argument::Single(value) => expr(value),
                    Argument::Array(array) => self.array(array),
                });
                page.line(format!("{} = extern#{id}({})", self.place(to), list(arguments)));
            }
            Stmt::Call { part } => page.line(format!("run part {part}")),
            other => page.line(format!("{other:?}")),
        }
    }

    /// Names need not differ before `emit`.
    fn local(&self, Local(number): Local) -> String {
        format!("{}#{number}", self.0.local_names[number as usize])
    }

    fn place(&self, place: &Place) -> String {
        format!("{}[{}]{}", space(&self.0.signature, place.space), self.index(&place.index), marked(place.width))
    }

    fn array(&self, array: &Array) -> String {
        match array {
            Array::Memory { space: which, start, length } => {
                format!("{}[{}..][..{length}]", space(&self.0.signature, *which), self.index(start))
            }
            Array::Table(table) => format!("table_of_{}", table.len()),
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        let call = |name: &str, operands: &[Expr]| format!("{name}({})", list(operands.iter().map(|e| self.expr(e))));
        let one = |name, operand| call(name, std::slice::from_ref(operand));
        let nested = |operand: &Expr| match operand {
            Expr::Apply(op, ..) if symbol(*op).is_some() => format!("({})", self.expr(operand)),
            _ => self.expr(operand),
        };
        match expr {
            Expr::Local(local) | Expr::Lane(local) => self.local(*local),
            Expr::Literal(literal) => constant(literal),
            Expr::Whole(index) => format!("real({})", self.index(index)),
            Expr::Lookup(table, index, ..) => format!("table_of_{}[{}]", table.len(), self.index(index)),
            Expr::Load(place) => self.place(place),
            Expr::Apply(op, _, operands) => applied(*op, &Vec::from_iter(operands.iter().map(nested))),
            Expr::MultiplyAdd(_, operands) => call("multiply_add", &**operands),
            Expr::Select(_, operands) => call("select", &**operands),
            Expr::Pack(lanes) => call("pack", &**lanes),
            Expr::WithLast(operands) => call("with_last", &**operands),
            Expr::Last(operand) => one("last", operand),
            Expr::Splat(_, operand) => one("splat", operand),
            Expr::Opaque(operand) => one("opaque", operand),
            Expr::Gather(operand) => one("gather", operand),
            Expr::InUse(operand) => one("in_use", operand),
            Expr::Across(operand) => one("across", operand),
        }
    }

    fn index(&self, index: &Index) -> String {
        let terms = index.terms.iter().map(|(coefficient, atom)| match coefficient {
            1 => self.atom(atom),
            _ => format!("{coefficient} * {}", self.atom(atom)),
        });
        let constant = (index.constant != 0 || index.terms.is_empty()).then(|| index.constant.to_string());
        Vec::from_iter(terms.chain(constant)).join(" + ").replace("+ -", "- ")
    }

    fn atom(&self, atom: &Atom) -> String {
        match atom {
            Atom::Counter(counter) => self.local(*counter),
            Atom::Quotient(counter, by) => format!("({} / {by})", self.local(*counter)),
            Atom::Remainder(counter, by) => format!("({} % {by})", self.local(*counter)),
            Atom::Triangle(counter) => format!("triangle({})", self.local(*counter)),
            Atom::Times(atom, counter) => format!("{} * {}", self.atom(atom), self.local(*counter)),
            Atom::Min(index, bound) => format!("min({}, {bound})", self.index(index)),
            Atom::Max(index, bound) => format!("max({}, {bound})", self.index(index)),
            Atom::Lookup(table, index) => format!("table_of_{}[{}]", table.len(), self.index(index)),
        }
    }
}
