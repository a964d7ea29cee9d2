//! Computes a dear value of the counters alone while compiling, if it has few enough values for a table.

use super::Lowerer;
use crate::id::TermId;
use crate::ir::{Expr, Index, Local, Width};
use crate::literal::Constant;
use crate::nest::terms::{Term, Terms};
use crate::op::Library;

/// Each part of a split loop has a table of its own, so longer ones would soon be most of the code.
const MOST_ENTRIES: i64 = 1024;

impl Lowerer<'_, '_> {
    pub(super) fn tabulated(&mut self, id: TermId) -> Option<Expr> {
        let (terms, facts) = (&self.nest.terms, &self.scope.facts);
        let is_dear = matches!(terms[id], Term::Apply(op, _) if op.is_expensive());
        if !is_dear || !terms.summaries[id].is_static || terms.is_derivative(id) {
            return None;
        }
        let all = terms.within([id]);
        if all.iter().any(|&id| terms[id].indices().iter().any(|index| !index.held().is_empty())) {
            return None;
        }
        let (mut index, mut points) = (Index::default(), vec![Vec::new()]);
        for &counter in terms.summaries[id].counters.iter() {
            let (least, most) = facts.range(&counter.into());
            let width = most - least + 1;
            if !(1..=MOST_ENTRIES).contains(&width.saturating_mul(points.len() as i64)) {
                return None;
            }
            index = index.scaled(width) + &counter.into() - least;
            let with = |point: &Vec<_>| Vec::from_iter((least..=most).map(|at| [point, &[(counter, at)][..]].concat()));
            points = points.iter().flat_map(with).collect();
        }
        // Some points may be outside a triangle, where an index means nothing.
        let table = points.iter().map(|point| Constant::from_double(value(terms, &all, point).unwrap_or(0.0)));
        let table = table.collect();
        facts.effort.spend((points.len() * all.len()) as u64);
        Some(Expr::Lookup(table, self.index(&index), Width::Scalar))
    }
}

/// That of the last of some terms, which come after their operands.
fn value(terms: &Terms, all: &[TermId], point: &[(Local, i64)]) -> Option<f64> {
    let mut values = Vec::<Option<f64>>::with_capacity(all.len());
    for &id in all {
        let of = |operand: &TermId| values[all.binary_search(operand).ok()?];
        let own = || match &terms[id] {
            Term::Whole(index) => Some(index.evaluate(point)? as f64),
            Term::Holds(guard) => Some(f64::from(guard.iter().all(|it| it.evaluate(point) >= Some(0)))),
            Term::Entry(table, index) => terms.tables[*table].get(index.evaluate(point)? as usize)?.as_double(),
            Term::Apply(op, [a, b]) => Some(op.evaluate(of(a)?, of(b)?, Library::BuiltIn)),
            Term::Choose([condition, a, b]) => of(if of(condition)? != 0.0 { a } else { b }),
            _ => terms.as_double(id),
        };
        values.push(own());
    }
    values.pop()?
}
