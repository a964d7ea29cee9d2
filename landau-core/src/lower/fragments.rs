//! Turns a fragment into statements, with a formula for each of its numbers.

use super::fit::{Domain, Sample};
use super::vectors::{Addend, Source, Sum};
use super::{Lowerer, Reader};
use crate::chain::formula::Partial;
use crate::diagnostic::Fallible;
use crate::id::FormId;
use crate::intern::Interner;
use crate::ir::{Atom, Expr, Index, Place, Product, Space, Stmt, Width};
use crate::literal::Constant;
use crate::op::Factor;
use crate::plan::schedule::script::{Addressing, Command, Placed, with_terms};
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashSet;

impl Lowerer<'_> {
    pub(super) fn fragment(&mut self, domain: &Domain, fragment: u32, starts: &[u32]) -> Fallible<Stmt> {
        let commands = self.plan.script.fragments[fragment as usize].as_slice();
        let mut reader = Reader { lowerer: self, domain, starts, terms: Default::default(), statements: Vec::new() };
        let line = match commands[0].command {
            Command::Compute { form } => Some(reader.computation(form, &commands[1..])?),
            Command::Call { callee, results } => reader.call(callee, results, commands).map(|()| None)?,
            _ => reader.operations(commands).map(|()| None)?,
        };
        Ok(Stmt::Block { line, body: reader.statements })
    }
}

impl Reader<'_, '_> {
    /// How often the fragment runs.
    pub fn instances(&self) -> u64 {
        self.starts.len() as u64
    }

    fn samples(&self, position: usize) -> Vec<Sample> {
        let numbers = &self.lowerer.plan.script.numbers[position..];
        let mut samples = Vec::with_capacity(self.starts.len());
        for &start in self.starts {
            samples.push(Sample { point: samples.len() as u32, value: numbers[start as usize] as i64 });
        }
        samples
    }

    /// A formula for each of a command's numbers.
    pub fn indices<const N: usize>(&mut self, command: Placed) -> Fallible<[Index; N]> {
        let indices = command.positions().map(|position| self.domain.fit(&self.samples(position)));
        self.lowerer.charge_table(indices.iter().map(Index::table_entries).sum())?;
        Ok(indices)
    }

    /// The place that a command's only number gives.
    fn place(&mut self, command: Placed, space: Space) -> Fallible<Place> {
        self.indices(command).map(|[index]| Place::scalar(space, index))
    }

    /// The scalar that an `Input` supplies.
    pub fn input(&mut self, command: Placed) -> Fallible<Expr> {
        match command.command {
            Command::Input(Addressing::Memory(space)) => self.place(command, space).map(Expr::Load),
            _ => self.constant(command),
        }
    }

    /// A literal, a whole number computed from the counters, or a table of reals.
    fn constant(&mut self, command: Placed) -> Fallible<Expr> {
        let [samples] = command.positions().map(|position| self.samples(position));
        let value = |sample: &Sample| Value::from_bits(sample.value as u32);
        let constants = &self.lowerer.trace.constants;
        let constant = |value: Value| constants.get(value).expect("the planner supplied a constant");
        if samples.iter().all(|sample| sample.value == samples[0].value) {
            return Ok(Expr::Literal(constant(value(&samples[0]))));
        }
        let renumbered = |number: &mut dyn FnMut(&Sample) -> i64| {
            samples.iter().map(|sample| Sample { value: number(sample), ..*sample }).collect::<Vec<_>>()
        };
        let iterations_per_entry = self.lowerer.context.options.tuning.iterations_per_entry;
        let is_regular = |index: &Index| index.table_entries() * iterations_per_entry <= samples.len();
        if samples.iter().all(|sample| matches!(value(sample).origin(), Origin::Small(_))) {
            let whole = self.domain.fit(&renumbered(&mut |sample| constants.as_int(value(sample)).unwrap_or(0)));
            if is_regular(&whole) {
                self.lowerer.charge_table(whole.table_entries())?;
                return Ok(Expr::Whole(whole));
            }
        }
        let mut distinct = Interner::default();
        let mut position = self.domain.fit(&renumbered(&mut |sample| distinct.intern(&value(sample)).into()));
        let mut table = distinct.items;
        if !is_regular(&position) {
            table = samples.iter().map(value).collect();
            position = self.domain.fit(&renumbered(&mut |sample| sample.point.into()));
        }
        let table: Vec<_> = table.into_iter().map(constant).collect();
        self.lowerer.charge_table(table.len() + position.table_entries())?;
        Ok(Expr::Lookup(table.into(), position, Width::Scalar))
    }

    /// Returns the source line of the form.
    fn computation(&mut self, form_id: FormId, commands: &[Placed]) -> Fallible<String> {
        let scalars = &self.lowerer.plan.scalars;
        let (form, values) = (&scalars.forms.list[form_id], &scalars.partials[form_id].values);
        let (inputs, rest) = commands.split_at(form.inputs.len());
        let (operations, stores) = rest.split_at(
            rest.iter().position(|command| matches!(command.command, Command::Store { .. })).unwrap_or(rest.len()),
        );
        let roots = rest
            .iter()
            .flat_map(|command| match command.command {
                Command::Store { operation, .. } => [Some(values[operation as usize]), None],
                Command::Term(partial, _) | Command::Scatter { partial, .. } => [Some(partial.term), partial.guard],
                _ => [None, None],
            })
            .flatten();
        self.count_uses(form_id, roots);
        for (input, &command) in inputs.iter().enumerate() {
            let is_used = command.command != Command::Input(Addressing::Implied) && self.is_input_used(input);
            let value = is_used.then(|| self.input(command)).transpose()?;
            self.terms.inputs.push(value);
        }

        // A stored value may replace one that the block still reads, so stores come last. In long straight-line code
        // that would spill every register, so there only those wait that must.
        let is_straight = self.instances() == 1 && operations.is_empty();
        let loads = self.terms.inputs.iter().filter(|_| is_straight).filter_map(|input| match input {
            Some(Expr::Load(place)) => Some((place.space, place.index.constant)),
            _ => None,
        });
        let (loaded, mut results) = (FxHashSet::from_iter(loads), Vec::new());
        for &command in stores {
            if let Command::Store { operation, space } = command.command {
                let value = self.spell(values[operation as usize]);
                let (value, place) = (self.name(values[operation as usize], value), self.place(command, space)?);
                let can_go_now = is_straight && !loaded.contains(&(space, place.index.constant));
                (if can_go_now { &mut self.statements } else { &mut results }).push(Stmt::Store(place, value));
            }
        }
        self.operations(operations)?;
        self.statements.extend(results);
        Ok(self.lowerer.context.sources.short_place(form.structure.statement))
    }

    fn operations(&mut self, commands: &[Placed]) -> Fallible<()> {
        for group in with_terms(commands) {
            match group[0].command {
                Command::Combine { space, adds } => {
                    let [address, length] = self.indices(group[0])?;
                    let addends = group[1..].iter().map(|&term| self.addend(term)).collect::<Fallible<_>>()?;
                    self.lowerer.sum(Sum { space, address, length, adds, addends }, &mut self.statements);
                }
                Command::Scatter { to, from, partial, adds } => self.scatter(group[0], [to, from], partial, adds)?,
                Command::CopyStrided { to, from } => {
                    let ([target, target_step, source, source_step, length], k) =
                        (self.indices(group[0])?, self.lowerer.locals.add("k"));
                    let value = Expr::Load(Place::scalar(from, source.plus(source_step * &k.into())));
                    let body = vec![Stmt::Store(Place::scalar(to, target.plus(target_step * &k.into())), value)];
                    self.statements.push(Stmt::repeat(k, length, body));
                }
                Command::Product { seeds, to, adds } => {
                    let (numbers, list) = (self.indices(group[0])?, self.lowerer.lists.table.clone());
                    self.statements.push(Stmt::Product(Box::new(Product { numbers, list, seeds, to, adds })));
                }
                command => unreachable!("{command:?} does not start an operation"),
            }
        }
        Ok(())
    }

    fn factor(&mut self, partial: Partial) -> Factor<Expr> {
        partial.map(|term| if term == Partial::ONE.term { Expr::Literal(Constant::Int(1)) } else { self.spell(term) })
    }

    fn addend(&mut self, term: Placed) -> Fallible<Addend> {
        Ok(match term.command {
            Command::SeedTerm(space) => {
                let [entry, seed] = self.indices(term)?;
                (Factor::of(Expr::Load(Place::scalar(Space::Rows, entry))), Source::Memory(space, seed))
            }
            Command::Term(partial, operand) => (
                self.factor(partial),
                match operand {
                    Addressing::Implied => Source::One,
                    Addressing::Memory(space) => Source::Memory(space, self.place(term, space)?.index),
                    Addressing::Constant => Source::Scalar(self.constant(term)?),
                },
            ),
            command => unreachable!("{command:?} cannot follow `Combine`"),
        })
    }

    fn scatter(&mut self, command: Placed, [to, from]: [Space; 2], partial: Partial, adds: bool) -> Fallible<()> {
        let [base, source_base, start, count] = self.indices(command)?;
        let factor = self
            .factor(partial)
            .map(|scalar| self.lowerer.locals.named("d", Width::Scalar, scalar, &mut self.statements));
        let (run, element) = (self.lowerer.locals.add("run"), self.lowerer.locals.add("k"));
        let listed = |field: i64| {
            let position = start.clone().plus(Index::from(run).scaled(3)).plus(field);
            Index::from(Atom::Lookup(self.lowerer.lists.clone(), Box::new(position)))
        };
        let source = match self.lowerer.trace.signature.is_scalar(from) && from != Space::Result {
            true => Source::Scalar(Expr::Load(Place::scalar(from, 0.into()))),
            false => Source::Memory(from, source_base.plus(listed(1)).plus(element)),
        };
        let (address, length) = (base.plus(listed(0)).plus(element), listed(2));
        let mut body = Vec::new();
        let addends = vec![(factor, source)];
        self.lowerer.sum(Sum { space: to, address, length: 1.into(), adds, addends }, &mut body);
        let body = vec![Stmt::repeat(element, length, body)];
        self.statements.push(Stmt::repeat(run, count, body));
        Ok(())
    }
}
