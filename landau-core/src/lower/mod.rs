//! Rolls the planner's script back into loops of the IR, by fitting a formula in the counters to each of its numbers.
//!
//! ```text
//! fragment 0:  result[$1] = cos(x[$0])                           for i in 0..2:
//! i = 0: fragment 0 with 0 0    i = 1: fragment 0 with 3 1   =>      result[i] = cos(x[3 * i])
//! ```

mod calls;
mod fit;
mod fragments;
mod loops;
mod scalars;
mod segments;
mod vectors;

use crate::budget::{Budget, cost};
use crate::diagnostic::Fallible;
use crate::ir::{Counts, Entries, Function, Locals, Stmt, Table, Usage};
use crate::plan::Plan;
use crate::plan::schedule::script::Part;
use crate::shape::Shape;
use crate::trace::Context;
use crate::trace::record::Trace;
use fit::Domain;
pub use scalars::{LONGEST_EXPRESSION, fused_sum, negated};

struct Lowerer<'a> {
    context: Context<'a>,
    trace: &'a Trace,
    plan: &'a Plan,
    budget: &'a mut Budget,
    lists: Entries,
    locals: Locals,
    counts: Counts,
    has_row_vectors: bool,
    /// Entries of the tables so far.
    table_entries: usize,
}

/// Lowers one fragment.
struct Reader<'l, 'a> {
    lowerer: &'l mut Lowerer<'a>,
    domain: &'l Domain<'l>,
    /// For each point of the domain, where its numbers start.
    starts: &'l [u32],
    terms: scalars::Terms<'a>,
    statements: Vec<Stmt>,
}

pub fn lower(context: Context, trace: &Trace, plan: &Plan, budget: &mut Budget) -> Fallible<Function> {
    let mut lowerer = Lowerer {
        context,
        trace,
        plan,
        budget,
        lists: Table::from(plan.script.lists.as_slice()).into(),
        locals: Locals::default(),
        counts: plan.script.counts,
        // Without reads there are no rows, and plain copies are not worth a body for each CPU path.
        has_row_vectors: context.options.precision.has_vectors()
            && !trace.reads.is_empty()
            && context.options.tuning.has_row_vectors,
        table_entries: 0,
    };
    lowerer.charge_table(plan.script.lists.len())?;
    let body = lowerer.body(&Domain::root(), plan.script.body.sequence, &[plan.script.body.first])?;
    let scratch = plan.script.scratch.iter().map(|(&space, &size)| (space, (size as i64).into())).collect();
    let mut signature = trace.signature.clone();
    signature.result.shape = plan.sparse_length().map_or(signature.result.shape, Shape::Vector);
    let Lowerer { locals, counts, table_entries, .. } = lowerer;
    Ok(Function {
        signature,
        scratch,
        body,
        parts: Vec::new(),
        locals,
        counts,
        table_entries,
        from_model: Default::default(),
        // Its loops wait for their gathers. Only a product would gain.
        is_narrow: trace.is_rerolled && trace.reads.is_empty(),
    })
}

impl Lowerer<'_> {
    /// Lowers as one the bodies of all the domain's points, which have the same sequence of parts. `firsts` has the
    /// `Body::first` of each.
    fn body(&mut self, domain: &Domain, sequence: u32, firsts: &[u32]) -> Fallible<Vec<Stmt>> {
        let script = &self.plan.script;
        let mut statements = Vec::new();
        for (position, part) in script.sequences[sequence as usize].iter().enumerate() {
            let starts: Vec<_> = firsts.iter().map(|&first| script.starts[first as usize + position]).collect();
            match *part {
                Part::Loop(site) => statements.extend(self.rolled(domain, site, &starts)?),
                Part::Fragment(fragment) => {
                    let block = self.fragment(domain, fragment, &starts)?;
                    self.budget
                        .spend(cost::STATEMENT * Usage::of(std::slice::from_ref(&block), &[]).size as u64 / 4)?;
                    statements.push(block);
                }
            }
        }
        Ok(statements)
    }

    fn charge_table(&mut self, entries: usize) -> Fallible<()> {
        self.table_entries += entries;
        self.budget.spend(cost::TABLE_ENTRY * entries as u64)
    }
}
