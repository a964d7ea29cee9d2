//! The walk over statements that both languages share.

use super::code::Code;
use super::dialect::Dialect;
use super::namer::Namer;
use super::tables::Tables;
use crate::ir::{
    Argument, Expr, Function, Held, Index, Local, Place, Product, Region, Routine, Space, Stmt, TableId, Usage, Width,
};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

pub struct Printer<'a> {
    pub dialect: Dialect,
    pub code: &'a mut Code,
    pub tables: &'a mut Tables,
    pub function: &'a Function,
    pub names: &'a Names,
    /// The name and usage of each part.
    pub parts: &'a [(String, Usage)],
    pub in_lanes: Option<InLanes>,
    /// For the loop in lanes at hand: the window of each place that has one, and the position within it.
    pub windows: Vec<(Place, [String; 2])>,
}

/// Where the printer is within a loop in lanes.
#[derive(Clone, Copy)]
pub struct InLanes {
    pub counter: Local,
    /// `None` while every lane has an iteration.
    pub count: Option<Local>,
    pub lane: Local,
    /// Whether the code at hand is for that lane alone.
    pub is_single: bool,
}

/// The names within one function.
#[derive(Default)]
pub struct Names {
    spaces: FxHashMap<Space, String>,
    locals: Vec<String>,
    /// In the order in which they are passed.
    pub held: BTreeMap<Held, String>,
}

impl Names {
    /// `arguments` are the names of what a caller passes, which `namer` has given out.
    pub fn new(function: &Function, mut namer: Namer, arguments: &[String]) -> Self {
        let given = function.signature.spaces().zip(arguments.iter().cloned());
        let scratch = [
            (Space::Values, "values"),
            (Space::Rows, "rows"),
            (Space::Buffers, "buffers"),
            (Space::Seeds, "seeds"),
            (Space::Transposed, "transposed"),
        ];
        let spaces = given.chain(scratch.map(|(space, name)| (space, namer.local(name)))).collect();
        let name = |held: Held| {
            let table = match held.table() {
                TableId::Constant(id) => {
                    function.from_model.names.get(id as usize).map_or("held", String::as_str).to_owned()
                }
                TableId::Sparse(_, part) => format!("{part:?}").to_lowercase(),
            };
            let wanted = match &held {
                Held::Size(size) if size.is_negative => format!("minus_{table}"),
                Held::Size(size) if size.element.is_none() => format!("most_{table}"),
                _ => table,
            };
            (held, namer.local(&wanted))
        };
        let held = function.held().into_iter().map(name).collect();
        Self { spaces, held, locals: function.locals.names.iter().map(|name| namer.local(name)).collect() }
    }

    /// For indices that have no counters.
    pub fn of_held(held: BTreeMap<Held, String>) -> Self {
        Self { held, ..Self::default() }
    }

    pub fn held(&self, held: &Held) -> &str {
        &self.held[held]
    }

    /// The parameters for what is taken from a model.
    pub fn declare_held<'h>(&self, dialect: Dialect, all: impl IntoIterator<Item = &'h Held>) -> Vec<String> {
        all.into_iter().map(|held| dialect.declare_held(self.held(held), held)).collect()
    }

    /// An index that has no counters. If it may be negative, it `is_clamped` to 0.
    pub fn fixed_index(&self, dialect: Dialect, tables: &mut Tables, index: &Index, is_clamped: bool) -> String {
        let (code, function) = (&mut Code::new(""), &Function::default());
        let mut printer =
            Printer { dialect, code, tables, function, names: self, parts: &[], in_lanes: None, windows: Vec::new() };
        if is_clamped { printer.index_or_zero(index) } else { printer.index(index) }
    }

    pub fn space(&self, space: Space) -> &str {
        if let Space::Array(name) = space { self.local(name) } else { &self.spaces[&space] }
    }

    pub fn local(&self, local: Local) -> &str {
        &self.locals[local.0 as usize]
    }

    /// In no order.
    pub fn all(&self) -> impl Iterator<Item = &String> {
        self.spaces.values().chain(&self.locals).chain(self.held.values())
    }

    /// What a body or a part is called with.
    pub fn arguments(&self, usage: &Usage) -> Vec<String> {
        let counters = usage.counters.iter().map(|&counter| self.local(counter));
        usage
            .spaces()
            .map(|space| self.space(space))
            .chain(counters)
            .chain(usage.held.iter().map(|held| self.held(held)))
            .map(str::to_owned)
            .collect()
    }
}

impl Printer<'_> {
    pub fn statements(&mut self, statements: &[Stmt]) {
        match statements {
            // The scope around it serves.
            [Stmt::Block { line, body }] => self.block(line, body),
            _ => statements.iter().for_each(|statement| self.statement(statement)),
        }
    }

    fn block(&mut self, line: &Option<String>, body: &[Stmt]) {
        if let Some(line) = line {
            self.code.line(self.dialect.comment(&format!("from {line}")));
        }
        self.statements(body);
    }

    pub fn nested(&mut self, heading: String, body: &[Stmt]) {
        self.code.open(heading);
        self.statements(body);
        self.code.close();
    }

    fn statement(&mut self, statement: &Stmt) {
        let names = self.names;
        let line = match statement {
            Stmt::Block { line, body }
                if body.iter().any(|statement| matches!(statement, Stmt::Let { .. } | Stmt::SinCos { .. })) =>
            {
                self.code.open("");
                self.block(line, body);
                return self.code.close();
            }
            Stmt::Block { line, body } => return self.block(line, body),
            Stmt::Let { local, width, is_mutable, value } => {
                self.dialect.declare(names.local(*local), Some(*width), *is_mutable, &self.expr(value))
            }
            Stmt::Assign(local, value) => format!("{} = {};", names.local(*local), self.expr(value)),
            Stmt::Store(place, value) => self.store(place, value),
            Stmt::For { counter, from, to, body } => {
                let (from, to) = (self.index(from), self.index(to));
                return self.nested(self.dialect.for_heading(names.local(*counter), &from, &to), body);
            }
            Stmt::IfLess { left, right, body } => {
                let condition = format!("{} > {}", self.index(right), self.index(left));
                return self.nested(format!("if {}", self.dialect.subject(&condition)), body);
            }
            Stmt::Switch { selector, arms } => return self.switch(selector, arms),
            Stmt::RowLoop { counter, length, phases } => return self.row_loop(names.local(*counter), length, phases),
            Stmt::Lanes(lanes) => return self.lanes(lanes),
            Stmt::EachLane { lane, arrays, body } => return self.each_lane(*lane, arrays, body),
            Stmt::SinCos { results, width, angle } => {
                self.dialect.declare_sin_cos(results.map(|local| names.local(local)), *width, &self.expr(angle))
            }
            Stmt::Product(product) => self.product(product),
            Stmt::Routine { routine, arguments, to } => self.routine(routine, arguments, to),
            Stmt::Print(caption, value) => self.dialect.print(caption, &self.expr(value)),
            Stmt::If { condition, body, otherwise } => {
                let condition = self.condition(condition);
                self.nested(format!("if {}", self.dialect.subject(&condition)), body);
                if !otherwise.is_empty() {
                    self.nested("else".to_owned(), otherwise);
                }
                return;
            }
            Stmt::With { counter, index, body, .. } => {
                let index = match index {
                    Expr::Whole(index) => self.index(index),
                    real => self.dialect.real_to_index(&self.expr(real)),
                };
                self.code.line(self.dialect.declare(names.local(*counter), None, false, &index));
                return self.statements(body);
            }
            Stmt::Return => "return;".to_owned(),
            Stmt::Call { part } => {
                let (name, usage) = &self.parts[*part];
                self.dialect.call_part(name, usage, &names.arguments(usage).join(", "))
            }
        };
        self.code.line(line);
    }

    fn routine(&mut self, routine: &Routine, arguments: &[Argument], to: &Region) -> String {
        let (dialect, names) = (self.dialect, self.names);
        let steps = if let Routine::Tape(steps) = routine {
            dialect.table(self.tables.indices(steps, true))
        } else {
            String::new()
        };
        let printed = Vec::from_iter(arguments.iter().map(|argument| self.argument(argument)));
        let (array, start, externs) =
            (names.space(to.space), self.index(&to.start), || names.space(Space::Externs).to_owned());
        let (first, target) = (printed.first().map_or("", String::as_str), dialect.target(array, &start));
        match (routine, dialect.is_c()) {
            (Routine::Search, false) => format!("{array}[{start}] = math::search({});", printed.join(", ")),
            (Routine::Search, true) => {
                format!("{array}[{start}] = lnd_search({first}, {}, {});", self.index(&arguments[0].len()), printed[1])
            }
            (Routine::Tape(_), false) => format!("tape::play(cpu, &{steps}, {first}, {target});"),
            (Routine::Tape(tape), true) => {
                dialect.on_vectors(Width::Wide, "play_tape", &format!("{steps}, {}, {first}, {target}", tape.len()))
                    + ";"
            }
            // An argument may lie in the array that takes the result, so the call comes first.
            (Routine::Extern(id), false) => {
                format!(
                    "externs::store(externs::call_{id}({}), {target});",
                    [vec![externs()], printed].concat().join(", ")
                )
            }
            (Routine::Extern(id), true) => {
                format!("LND_TRY(lnd_extern_{id}({}));", [vec![externs(), target], printed].concat().join(", "))
            }
        }
    }

    fn argument(&mut self, argument: &Argument) -> String {
        let (name, start) = match argument {
            Argument::Single(value) => return self.expr(value),
            Argument::Memory(region) => (self.names.space(region.space).to_owned(), self.index(&region.start)),
            Argument::Table(table) => (self.dialect.table(self.tables.reals(table)), "0".to_owned()),
        };
        self.dialect.slice(&name, &start, &self.index(&argument.len()))
    }

    fn switch(&mut self, selector: &Index, arms: &[Vec<Stmt>]) {
        let selector = self.index(selector);
        self.code.open(format!(
            "{} {}",
            if self.dialect.is_c() { "switch" } else { "match" },
            self.dialect.subject(&selector)
        ));
        for (number, arm) in arms.iter().enumerate() {
            let (heading, end) = self.dialect.arm(Some(number).filter(|number| number + 1 < arms.len()));
            self.code.open(heading);
            self.statements(arm);
            self.code.close_with(end);
        }
        self.code.close();
    }

    fn row_loop(&mut self, counter: &str, length: &Index, phases: &[(Width, Vec<Stmt>)]) {
        let length = self.index(length);
        self.code.line(self.dialect.declare(counter, None, true, "0"));
        for (width, body) in phases {
            let lanes = self.dialect.lanes(*width);
            self.code.open(format!("while {}", self.dialect.subject(&format!("{counter} + {lanes} <= {length}"))));
            self.statements(body);
            self.code.line(format!("{counter} += {lanes};"));
            self.code.close();
        }
    }

    fn product(&mut self, product: &Product) -> String {
        let numbers = product.numbers.each_ref().map(|number| self.index(number));
        let list = (!product.list.is_empty()).then(|| self.dialect.table(self.tables.indices(&product.list, true)));
        let arrays = [Space::Rows, product.seeds, product.to].map(|space| self.names.space(space));
        self.dialect.product(&numbers, product.adds, list.as_deref(), &arrays.join(", "))
    }

    fn store(&mut self, place: &Place, value: &Expr) -> String {
        let (array, index, value) = (self.names.space(place.space), self.index(&place.index), self.expr(value));
        match place.width {
            Width::Scalar if self.function.signature.holds_ints(place.space) => {
                format!("{array}[{index}] = {};", self.dialect.real_to_int(&value))
            }
            Width::Scalar => format!("{array}[{index}] = {value};"),
            width => {
                let address = self.windowed(place, "&mut ").unwrap_or_else(|| self.dialect.address(array, &index));
                self.access(width, "store", &self.dialect.vectors_and(&value, &address)) + ";"
            }
        }
    }
}
