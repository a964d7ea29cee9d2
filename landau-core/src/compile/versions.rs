//! The passes for a function or a constant that depends on a model.

use super::{Job, Route};
use crate::budget::Budget;
use crate::diagnostic::{Fallible, Problem};
use crate::interface::{Signature, Variable};
use crate::ir::{self, Atom, Entries, Expr, Index, Place, Sizes, Space, Stmt, TableId};
use crate::model::{Structure, Version, Versions};
use crate::nest::versions::{Checked, checks, version};
use crate::nest::{self, Obstacle, Subject};
use crate::stages::Stage;
use crate::trace::{Context, Entry, Holding};

/// Says which constants the compiler would have to know, and why.
fn unknown(context: Context, subject: Subject, obstacle: &Obstacle) -> Problem {
    let program = context.program;
    let (name, uses) = match subject {
        Subject::Function(id) => (program.functions[id].name(), &program.functions[id].uses),
        Subject::Constant(id) => (program.globals[id].variable.name.as_str(), &program.globals[id].uses),
    };
    let given = program.reachable_from(uses).0.into_iter().filter(|&id| context.holding(id) == Holding::Given);
    let names = Vec::from_iter(given.map(|id| format!("`{}`", program.globals[id].variable.name))).join(", ");
    let (reason, help) = match obstacle.reason {
        nest::RUN_TIME_INT => (
            "an int steers it that is computed in an array or a sum whose length is not known",
            "compute that int in a `const` of its own, which the model then holds",
        ),
        reason => (reason, "leave fewer constants to run time, and give those with `define` or `-D` instead"),
    };
    let problem =
        Problem::error(obstacle.span, format!("`{name}` cannot be compiled without knowing {names}: {reason}"));
    obstacle.in_loop.into_iter().fold(problem, |problem, span| problem.related(span, "in this loop")).help(help)
}

/// A function that copies a list into its result.
fn listing(numbers: &[u32]) -> ir::Function {
    let result = Variable { is_int: true, ..Variable::reals("pattern", numbers.len()) };
    let mut function =
        ir::Function { signature: Signature { result, ..Signature::default() }, ..ir::Function::default() };
    let (counter, length) = (function.locals.add("k"), Index::from(numbers.len() as i64));
    let number = Atom::Lookup(Entries::from(ir::Table::from(numbers)), Box::new(counter.into()));
    let store = Stmt::Store(Place::scalar(Space::Result, counter.into()), Expr::Whole(number.into()));
    function.body.extend((!numbers.is_empty()).then(|| Stmt::repeat(counter, length.clone(), vec![store])));
    function.from_model.axes.insert(Space::Result, vec![length]);
    function
}

impl Job {
    /// Unless the model sets some of its ints, it is an ordinary function with more arguments.
    pub fn for_model(&mut self, context: Context, entry: Entry, has_sizes: bool, budget: &mut Budget) -> Fallible<()> {
        let subject = Subject::Function(entry.function);
        if !has_sizes {
            self.run(context, entry, budget)?;
            self.problems.retain(Problem::is_error);
            self.evidence = Default::default();
            let Some(mut function) = self.function.take() else { return Ok(()) };
            let held = context.held_reals(&context.program.functions[entry.function].uses);
            function.ir.from_model.constants = held.into_iter().map(|id| TableId::Constant(id as u32)).collect();
            let lists = function
                .pattern
                .as_ref()
                .map(|pattern| Box::<[_]>::from_iter(pattern.arrays().map(listing)).try_into());
            // A pattern that is too long to list needs its formulas.
            if let Ok(lists) = lists.transpose() {
                let version = Version {
                    least: Default::default(),
                    function: function.ir,
                    structure: lists.map(Structure::Formulas),
                };
                let checks = checks(context, subject).ok().map(|checked| checked.checks);
                self.versions = Some((Versions { checks, list: vec![version] }, function.report));
                return Ok(());
            }
        }
        budget.start(context.program.functions[entry.function].result().span);
        let outcome = checks(context, subject).and_then(|Checked { checks, sizes, .. }| {
            let mut shown = self.shown.as_mut().filter(|(stage, _)| *stage == Stage::Nest).map(|(_, text)| text);
            let any = version(context, subject, entry.sparse_by, sizes.clone(), shown.as_deref_mut())?;
            let (least, mut larger) = (any.large.clone(), Sizes { are_large: true, ..sizes });
            larger.least.extend(&least);
            // The version for any sizes is right, so the other is made only if it can be.
            let large = (!least.is_empty()).then(|| version(context, subject, entry.sparse_by, larger, shown).ok());
            Ok((checks, large.flatten().map(|large| (least, large)).into_iter().chain([(Default::default(), any)])))
        });
        let Ok((checks, nests)) = outcome.map_err(|obstacle| self.problems.push(unknown(context, subject, &obstacle)))
        else {
            return Ok(());
        };
        let (mut list, mut report) = (Vec::new(), None);
        for (least, mut nest) in nests {
            budget.spend(nest.effort)?;
            let route =
                Route { is_nest: true, gains_from_packing: !nest.expansions.is_empty(), is_plain: !list.is_empty() };
            self.optimise(&mut nest.function, route, context, budget)?;
            report = report.or_else(|| Some(nest.report(context, entry.function)));
            list.push(Version { least, function: nest.function, structure: nest.structure });
        }
        self.versions = report.map(|report| (Versions { checks: Some(checks), list }, report));
        Ok(())
    }

    /// The checks on a constant, the function that computes it unless it is given, and the axes that the model sets.
    pub fn for_constant(context: Context, id: usize) -> Result<(Versions, Option<Vec<Index>>), Problem> {
        let subject = Subject::Constant(id);
        let outcome = checks(context, subject).and_then(|Checked { checks, sizes, axes }| {
            let derived =
                (context.holding(id) == Holding::Derived).then(|| version(context, subject, None, sizes, None));
            let version = derived.transpose()?.map(|it| Version {
                least: Default::default(),
                function: it.function,
                structure: None,
            });
            Ok((Versions { checks: Some(checks), list: Vec::from_iter(version) }, axes))
        });
        outcome.map_err(|obstacle| unknown(context, subject, &obstacle))
    }
}
