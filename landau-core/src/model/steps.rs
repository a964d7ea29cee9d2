//! Lists the steps that make a model. Each comes after all that it needs, and after the checks that make it safe.

use super::magnitude::Magnitude;
use super::{Checks, Constant, Method, Model, Refusal, Step, Structure, Version, Versions, fixed_axes};
use crate::interface::Variable;
use crate::ir::{Atom, Function, Held, Index, Size, Space, SparsePart, TableId};
use crate::source::Span;
use crate::trace::{Context, Holding};
use std::collections::BTreeSet;

/// As for a function that is compiled for its sizes, scratch space may be this many times the longest array.
const ARRAYS_OF_SCRATCH: i64 = 4;

pub struct Planner<'m, 'a> {
    context: Context<'a>,
    model: &'m mut Model,
    /// What is being added, as a message says it, and where it is.
    subject: String,
    span: Span,
    /// The steps that follow run if this is above 0.
    condition: Index,
}

impl<'m, 'a> Planner<'m, 'a> {
    pub fn new(context: Context<'a>, model: &'m mut Model, subject: &Variable) -> Self {
        Self { context, model, subject: format!("`{}`", subject.name), span: subject.span, condition: 1.into() }
    }

    /// `axes` is `None` unless the model sets them.
    pub fn constant(mut self, id: usize, variable: Variable, axes: Option<Vec<Index>>, versions: Versions) {
        let (table, axes) = (TableId::Constant(id as u32), axes.unwrap_or_else(|| fixed_axes(&variable)));
        let (length, is_given) = (Index::product(&axes), self.context.holding(id) == Holding::Given);
        self.checks(versions.checks);
        self.prepare(&[&length]);
        if is_given {
            let text = match variable.shape.is_scalar() {
                true => format!("{} is {{1}}, which overflows the 32 bits that a model has for an int", self.subject),
                false => format!("{} needs {{2}} elements, but has {{1}}", self.subject),
            };
            let message = self.message(&text, length.held().iter().map(Held::table).chain([table]));
            self.push(Step::Take { constant: self.model.constants.len(), message });
        }
        versions.list.into_iter().for_each(|version| self.compute(table, version.function));
        self.model.constants.push(Constant { table, variable, axes, is_given });
    }

    /// Gives the method its versions and its shapes.
    pub fn method(mut self, mut method: Method, Versions { checks, list }: Versions) {
        self.checks(checks);
        let (mut others, mut functions) = (Index::from(1), Vec::new());
        for Version { least, function, structure } in list {
            let steps = least.iter().map(|(&size, &least)| Atom::Step(Box::new(Index::from(size) - least)).into());
            let own = Index::product(&Vec::from_iter(steps));
            self.prepare(&[&own]);
            self.condition = own.clone() * &others;
            structure.into_iter().for_each(|structure| self.structure(method.entry.function as u32, structure));
            others = others * &(Index::from(1) - &own);
            functions.push((own, self.condition.clone(), function));
        }
        for (own, condition, function) in functions {
            let exposed = function
                .from_model
                .axes
                .iter()
                .filter(|(space, _)| method.signature.spaces().any(|own| own == **space));
            method.sized = exposed.map(|(space, axes)| (*space, axes.clone())).collect();
            self.condition = condition;
            method.versions.push((own, self.routine(function)));
        }
        if method.entry.sparse_by.is_some() {
            let entries = Size::of(TableId::Sparse(method.entry.function as u32, SparsePart::RowOffsets), None);
            method.sized.insert(Space::Result, vec![entries.into()]);
        }
        self.condition = 1.into();
        self.prepare(&Vec::from_iter(method.sized.values().flatten()));
        self.model.methods.push(method);
    }

    fn push(&mut self, step: Step) {
        self.model.steps.push((self.condition.clone(), step));
    }

    fn message(&mut self, text: &str, tables: impl IntoIterator<Item = TableId>) -> usize {
        self.refusal(&Refusal { span: self.span, text: text.to_owned(), tables: tables.into_iter().collect() })
    }

    /// It names the constants to blame, and those that they are derived from.
    fn refusal(&mut self, Refusal { span, text, tables }: &Refusal) -> usize {
        let Context { program, sources, .. } = self.context;
        let mut ids = BTreeSet::new();
        for table in tables {
            let &TableId::Constant(id) = table else { continue };
            let is_derived = self.context.holding(id as usize) == Holding::Derived;
            let earlier = is_derived.then(|| program.reachable_from(&program.globals[id as usize].uses).0);
            ids.extend(earlier.into_iter().flatten().chain([id as usize]));
        }
        ids.retain(|&id| self.context.holding(id) != Holding::Known);
        if ids.is_empty() {
            ids.extend((0..program.globals.len()).filter(|&id| self.context.holding(id) == Holding::Given));
        }
        let names = Vec::from_iter(ids.iter().map(|&id| format!("`{}`", program.globals[id].variable.name)));
        self.model.messages.push(format!("{}: {text}; check {}", sources.short_place(span.start), names.join(", ")));
        self.model.messages.len() - 1
    }

    fn provide(&mut self, held: Held) {
        let is_there = |(_, step): &(Index, Step)| match (step, &held) {
            (Step::Measure(known), Held::Size(size)) => known == size,
            (Step::Clamp(known), Held::Table(table)) => known == table,
            _ => false,
        };
        if self.model.steps.iter().any(is_there) {
            return;
        }
        // Any later step may use it.
        let condition = std::mem::replace(&mut self.condition, 1.into());
        match held {
            Held::Size(size) => self.push(Step::Measure(size)),
            Held::Table(table) if table.is_copy() => {
                self.prepare(&[&table.largest]);
                self.push(Step::Clamp(table));
            }
            Held::Table(_) => {}
        }
        self.condition = condition;
    }

    /// Makes it safe for a step to compute these.
    fn prepare(&mut self, indices: &[&Index]) {
        let mut magnitude = Magnitude::default();
        indices.iter().for_each(|index| _ = magnitude.add(index));
        indices.iter().flat_map(|index| index.held()).for_each(|held| self.provide(held));
        self.refuse_overflow(magnitude.bound);
    }

    fn refuse_overflow(&mut self, bound: Index) {
        let is_covered = |(condition, step): &(Index, Step)| {
            let Step::Overflow { bound: known, .. } = step else { return false };
            let slack = known.clone() - &bound;
            [&self.condition, &1.into()].contains(&condition)
                && slack.constant >= 0
                && slack.terms.iter().all(|term| term.0 > 0)
        };
        let is_a_size = matches!(bound.terms[..], [] | [(1, Atom::Size(_))]) && bound.constant < Size::MOST;
        if !is_a_size && !self.model.steps.iter().any(is_covered) {
            bound.held().into_iter().for_each(|held| self.provide(held));
            let text = format!("the sizes are so large that an int of {} would overflow", self.subject);
            let message = self.message(&text, bound.held().iter().map(Held::table));
            self.push(Step::Overflow { bound, message });
        }
    }

    fn limit(&mut self, amount: Index, what: &str) {
        let most = ARRAYS_OF_SCRATCH * self.context.options.limits.array_length as i64;
        if amount.as_constant().is_none_or(|amount| amount > most) {
            let text = format!("{} would need {{1}} {what}, but the limit is {most}", self.subject);
            let message = self.message(&text, amount.held().iter().map(Held::table));
            self.push(Step::Limit { amount, most, message });
        }
    }

    /// Makes it safe to run.
    fn routine(&mut self, mut function: Function) -> usize {
        let mut magnitude = Magnitude::default();
        magnitude.add_function(&function);
        function.held().into_iter().for_each(|held| self.provide(held));
        self.refuse_overflow(magnitude.bound);
        self.limit(function.scratch_bound(), "reals of scratch space");
        function.from_model.names = self.context.program.globals.iter().map(|it| it.variable.name.clone()).collect();
        self.model.routines.push(function);
        self.model.routines.len() - 1
    }

    fn checks(&mut self, checks: Option<Checks>) {
        let Some(Checks { function, refusals }) = checks.filter(|it| !it.refusals.is_empty()) else { return };
        let (routine, message) = (self.routine(function), self.model.messages.len());
        for mut refusal in refusals {
            // A derived function has no lines of its own.
            if refusal.span == self.span && !self.context.sources.quote(self.span).eq(self.subject.trim_matches('`')) {
                refusal.text += &format!(", in {}", self.subject);
            }
            self.refusal(&refusal);
        }
        self.push(Step::Check { routine, message });
    }

    fn compute(&mut self, table: TableId, function: Function) {
        let axes = function.from_model.axes.get(&Space::Result).cloned();
        let length = Index::product(&axes.unwrap_or_else(|| fixed_axes(&function.signature.result)));
        let routine = self.routine(function);
        if matches!(table, TableId::Sparse(..)) {
            self.limit(length.clone(), "ints for its pattern");
        }
        self.push(Step::Compute { table, length, routine });
    }

    fn structure(&mut self, function: u32, structure: Structure) {
        match structure {
            Structure::Formulas(both) => {
                // The columns come first, since the limit on their number is what lets the offsets fit in 32 bits.
                let [row_offsets, columns] = *both;
                self.compute(TableId::Sparse(function, SparsePart::Columns), columns);
                self.compute(TableId::Sparse(function, SparsePart::RowOffsets), row_offsets);
            }
            Structure::Graph { edges, height, elements } => {
                self.prepare(&[&height, &elements]);
                self.limit(elements.clone(), "rows of derivatives");
                self.compute(TableId::Sparse(function, SparsePart::Edges), *edges);
                let most = ARRAYS_OF_SCRATCH * self.context.options.limits.array_length as i64;
                let text = format!("{} would have more than {most} derivatives", self.subject);
                let message = self.message(&text, []);
                self.push(Step::Assemble { function, height, elements, most, message });
            }
        }
    }
}
