//! Where a model keeps its sizes and its tables, and the body of the function that makes one, in either language.

use super::code::Code;
use super::dialect::Dialect;
use super::has_local_scratch;
use super::printer::Names;
use super::tables::Tables;
use crate::ir::{Atom, Function, Held, Index, Space, SparsePart, TableId};
use crate::model::{Method, Model, REFUSAL_LENGTH, Step};

/// In the order in which the assembler takes them.
const SPARSE_PARTS: [SparsePart; 6] = {
    use SparsePart::*;
    [RowOffsets, Columns, Edges, Slots, Updates, Counts]
};

#[derive(Clone)]
pub struct Layout<'m> {
    pub model: &'m Model,
    dialect: Dialect,
    /// The sizes that are measured, then the lengths and the conditions that calls need.
    pub sizes: Vec<Index>,
    /// The clamped copies come after these.
    tables: Vec<TableId>,
    copies: Vec<Held>,
}

impl<'m> Layout<'m> {
    pub fn new(model: &'m Model, dialect: Dialect) -> Self {
        let mut layout = Self { model, dialect, sizes: Vec::new(), tables: Vec::new(), copies: Vec::new() };
        layout.tables.extend(model.constants.iter().map(|constant| constant.table));
        let mut numbers = Vec::new();
        for (_, step) in &model.steps {
            match step {
                Step::Measure(size) => layout.sizes.push((*size).into()),
                Step::Clamp(table) => layout.copies.push(Held::Table(table.clone())),
                _ => {}
            }
        }
        let mut shapes = Vec::from_iter(model.constants.iter().map(|constant| constant.axes.clone()));
        for method in &model.methods {
            let parts = SPARSE_PARTS.iter().filter(|_| method.stem().is_some());
            layout.tables.extend(parts.map(|&part| TableId::Sparse(method.entry.function as u32, part)));
            shapes.extend(method.sized.values().cloned());
            numbers
                .extend(method.versions.iter().map(|(condition, _)| condition.clone()).chain([layout.scratch(method)]));
        }
        numbers.extend(shapes.into_iter().flat_map(|axes| [vec![Index::product(&axes)], axes].concat()));
        for number in numbers.into_iter().filter(|number| !number.terms.is_empty()) {
            layout.sizes.extend((!layout.sizes.contains(&number)).then_some(number));
        }
        layout
    }

    pub fn table_count(&self) -> usize {
        self.tables.len() + self.copies.len()
    }

    pub fn slot(&self, table: TableId) -> usize {
        self.tables.iter().position(|&known| known == table).expect("each table has a slot")
    }

    /// Those of a sparse Jacobian's row offsets and columns.
    pub fn pattern(&self, method: &Method) -> [usize; 2] {
        [SparsePart::RowOffsets, SparsePart::Columns]
            .map(|part| self.slot(TableId::Sparse(method.entry.function as u32, part)))
    }

    /// The reals of scratch space for the version of a method that serves.
    pub fn scratch(&self, method: &Method) -> Index {
        method.versions.iter().rfold(Index::default(), |otherwise, (condition, routine)| {
            (self.model.routines[*routine].scratch_bound() - &otherwise) * condition + &otherwise
        })
    }

    /// A length or a condition, by its slot unless it is a constant.
    pub fn number(&self, index: &Index, spell: impl Fn(usize) -> String) -> String {
        match index.as_constant() {
            Some(constant) => constant.to_string(),
            None => spell(self.sizes.iter().position(|known| known == index).expect("each number has a slot")),
        }
    }

    /// The same, where the variable `held` has the model's contents.
    pub fn size(&self, held: &str, index: &Index) -> String {
        self.number(index, |slot| format!("{held}{}sizes[{slot}]", if self.dialect.is_c() { "->" } else { "." }))
    }

    /// As something that can be indexed.
    pub fn table(&self, held: &str, slot: usize, is_int: bool) -> String {
        match self.dialect.is_c() {
            true => format!("(({} *){held}->tables[{slot}].data)", if is_int { "int" } else { "lnd_real" }),
            false => format!("{held}.{}[{slot}]", if is_int { "ints" } else { "reals" }),
        }
    }

    fn slot_of(&self, table: &Held) -> usize {
        self.copies
            .iter()
            .position(|known| known == table)
            .map_or_else(|| self.slot(table.table()), |at| self.tables.len() + at)
    }

    fn held(&self, held: &str, what: &Held) -> String {
        match what {
            Held::Size(size) => self.size(held, &(*size).into()),
            Held::Table(_) => self.table(held, self.slot_of(what), true),
        }
    }

    /// The arguments of a routine, from the result and those that are the caller's own.
    pub fn arguments(
        &self,
        held: &str,
        routine: &Function,
        mut own: Vec<String>,
        externs: Option<&str>,
        scratch: &str,
    ) -> String {
        let (constants, is_c) = (&routine.from_model.constants, self.dialect.is_c());
        for (at, &table) in (routine.signature.arguments.len() - constants.len()..).zip(constants) {
            let (array, space) = (self.table(held, self.slot(table), false), Space::Argument(at as u32));
            own.push(match routine.signature.is_scalar(space) {
                true => format!("{array}[0]"),
                false if is_c => array,
                false if routine.from_model.axes.contains_key(&space) => format!("&{array}"),
                false => format!("{array}.first_chunk().expect(\"the lengths agree\")"),
            });
        }
        own.extend(externs.map(str::to_owned));
        own.extend((is_c || !has_local_scratch(routine)).then(|| scratch.to_owned()));
        let borrow = |what: &Held| if is_c || matches!(what, Held::Size(_)) { "" } else { "&" };
        own.extend(routine.held().iter().map(|what| borrow(what).to_owned() + &self.held(held, what)));
        own.join(", ")
    }

    /// Calls the version of a method that serves. `call` gives the statement for a routine.
    pub fn choice(&self, held: &str, method: &Method, call: impl Fn(usize) -> String) -> String {
        let branch = |(condition, routine): &(Index, usize)| match condition.as_constant() {
            Some(_) if method.versions.len() == 1 => call(*routine),
            Some(_) => format!("{{\n    {}\n}}", call(*routine)),
            None => format!(
                "if {} {{\n    {}\n}}",
                self.dialect.subject(&(self.size(held, condition) + " > 0")),
                call(*routine)
            ),
        };
        Vec::from_iter(method.versions.iter().map(branch)).join(" else ")
    }

    /// `fields` has the expression for each constant that is given, and in C that for its length.
    pub fn write_steps(
        &self,
        code: &mut Code,
        tables: &mut Tables,
        routines: &[String],
        fields: &[Option<[String; 2]>],
    ) {
        let measured = self
            .model
            .steps
            .iter()
            .filter_map(|(_, step)| if let Step::Measure(size) = step { Some(Held::Size(*size)) } else { None });
        let all = Vec::from_iter(measured.chain(self.copies.iter().cloned()));
        let names = Names::of_held(all.iter().map(|what| (what.clone(), self.held("held", what))).collect());
        let mut writer = Writer { layout: self, names, tables, routines, fields };
        for steps in self.model.steps.chunk_by(|a, b| a.0 == b.0) {
            let is_conditional = !steps[0].0.terms.is_empty();
            if is_conditional {
                code.open(format!("if {}", self.dialect.subject(&(writer.index(&steps[0].0) + " > 0"))));
            }
            steps.iter().for_each(|(_, step)| code.line(writer.step(step)));
            is_conditional.then(|| code.close());
        }
        for number in &self.sizes[all.len() - self.copies.len()..] {
            code.line(format!("{} = {};", self.size("held", number), writer.index(number)));
        }
    }
}

struct Writer<'w> {
    layout: &'w Layout<'w>,
    names: Names,
    tables: &'w mut Tables,
    routines: &'w [String],
    fields: &'w [Option<[String; 2]>],
}

impl Writer<'_> {
    fn index(&mut self, index: &Index) -> String {
        self.names.fixed_index(self.layout.dialect, self.tables, index, false)
    }

    fn step(&mut self, step: &Step) -> String {
        let (layout, is_c) = (self.layout, self.layout.dialect.is_c());
        let either = |rust: String, c: String| if is_c { format!("LND_TRY({c});") } else { rust + "?;" };
        let text = |message: &usize| format!("{}[{message}]", if is_c { "lnd_messages" } else { "MESSAGES" });
        let at_most = |amount: String, most: String, text: String| {
            either(
                format!("held::at_most({amount}, {most}, {text})"),
                format!("lnd_at_most(maker, {amount}, {most}, {text})"),
            )
        };
        let real = |number: &str| if is_c { format!("(double)({number})") } else { format!("({number}) as f64") };
        match step {
            Step::Take { constant: at, message } => {
                let (constant, text) = (&layout.model.constants[*at], text(message));
                let (slot, is_int, length) = (
                    layout.slot(constant.table),
                    constant.variable.is_int,
                    self.index(&Index::product(&constant.axes)),
                );
                let ([field, count], to) =
                    (self.fields[*at].clone().unwrap_or_default(), layout.table("held", slot, is_int));
                let (element, is_scalar) = (if is_int { "int" } else { "lnd_real" }, constant.axes.is_empty());
                if is_int && is_scalar {
                    return either(
                        format!("{to} = held::narrowed({field}, {text})"),
                        format!("lnd_narrow(maker, &held->tables[{slot}], {field}, {text})"),
                    );
                }
                let [slice, pointer, count] = if is_scalar {
                    [format!("&[{field}]"), format!("&{field}"), "1".to_owned()]
                } else {
                    [field.clone(), field, count]
                };
                either(
                    format!("{to} = held::copied({slice}, {length}, {text})"),
                    format!(
                        "lnd_copy(maker, &held->tables[{slot}], {pointer}, {count}, {length}, sizeof({element}), {text})"
                    ),
                )
            }
            Step::Measure(size) => {
                let (slot, sign) = (layout.slot(size.table), if size.is_negative { -1 } else { 1 });
                let (first, count) =
                    size.element.map_or((0, if is_c { "SIZE_MAX" } else { "usize::MAX" }), |at| (at, "1"));
                let table = if is_c {
                    format!("lnd_measure(&held->tables[{slot}]")
                } else {
                    format!("held::measured(&held.ints[{slot}]")
                };
                format!("{} = {table}, {first}, {count}, {sign});", self.index(&(*size).into()))
            }
            Step::Clamp(table) => {
                let (to, from) = (layout.slot_of(&Held::Table(table.clone())), layout.slot(table.table));
                let largest = self.names.fixed_index(layout.dialect, self.tables, &table.largest, true);
                let numbers = format!("{}, {}, {largest}", if table.is_negative { -1 } else { 1 }, table.shift);
                either(
                    format!("held.ints[{to}] = held::clamped(&held.ints[{from}], {numbers})"),
                    format!("lnd_clamp(&held->tables[{to}], &held->tables[{from}], {numbers})"),
                )
            }
            Step::Overflow { bound, message } => {
                let term = |(coefficient, atom): &(i64, Atom)| {
                    let factors = atom.factors().iter().map(|factor| real(&self.index(&factor.clone().into())));
                    factors.fold(format!("{coefficient}.0"), |product, factor| format!("{product} * {factor}"))
                };
                let sum = bound
                    .terms
                    .iter()
                    .map(term)
                    .fold(format!("{}.0", bound.constant), |sum, term| format!("{sum} + {term}"));
                at_most(sum, real(if is_c { "PTRDIFF_MAX / 4" } else { "isize::MAX / 4" }), text(message))
            }
            Step::Limit { amount, most, message } => {
                at_most(real(&self.index(amount)), format!("{most}.0"), text(message))
            }
            Step::Check { routine, message } => {
                let (found, call) = match is_c {
                    true => (format!("lnd_real found[{REFUSAL_LENGTH}] = {{0}};"), self.call(*routine, "found")),
                    false => (format!("let found = &mut [0.0; {REFUSAL_LENGTH}];"), self.call(*routine, "found")),
                };
                let passed = either(
                    format!("held::passed(found, &MESSAGES[{message}..])"),
                    format!("lnd_pass(maker, found, &lnd_messages[{message}])"),
                );
                format!("{{\n    {found}\n    {}\n    {passed}\n}}", call.replace('\n', "\n    "))
            }
            Step::Compute { table, length, routine } => {
                let (function, slot, length) =
                    (&layout.model.routines[*routine], layout.slot(*table), self.index(length));
                let is_int = function.signature.result.is_int;
                let (to, element) = (layout.table("held", slot, is_int), if is_int { "int" } else { "lnd_real" });
                if is_c {
                    return format!(
                        "LND_TRY(lnd_zeros(&held->tables[{slot}], {length}, sizeof({element})));\n{}",
                        self.call(*routine, &to)
                    );
                }
                let is_slice = function.from_model.axes.contains_key(&Space::Result);
                let out = if is_slice { "&mut table" } else { "table.first_chunk_mut().expect(\"the lengths agree\")" };
                format!("let mut table = held::zeros({length})?;\n{}\n{to} = table;", self.call(*routine, out))
            }
            Step::Assemble { function, height, elements, most, message } => {
                let slot = layout.slot(TableId::Sparse(*function, SPARSE_PARTS[0]));
                let rest = format!("{}, {}, {most}, {}", self.index(height), self.index(elements), text(message));
                either(
                    format!("assembler::assemble(&mut held.ints[{slot}..], {rest})"),
                    format!("lnd_assemble(maker, &held->tables[{slot}], {rest})"),
                )
            }
        }
    }

    fn call(&mut self, routine: usize, out: &str) -> String {
        let (layout, function) = (self.layout, &self.layout.model.routines[routine]);
        let length = self.index(&function.scratch_bound());
        let (before, scratch) = match layout.dialect.is_c() {
            true if has_local_scratch(function) => (String::new(), "NULL".to_owned()),
            true => (
                format!("LND_TRY(lnd_zeros(&maker->scratch, {length} + 7, sizeof(lnd_real)));\n"),
                "maker->scratch.data".to_owned(),
            ),
            false => (String::new(), format!("held::reserve(scratch, {length})?")),
        };
        format!(
            "{before}{}({});",
            self.routines[routine],
            layout.arguments("held", function, vec![out.to_owned()], None, &scratch)
        )
    }
}
