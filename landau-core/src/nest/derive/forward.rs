//! Forward mode: each active array gets a tangent, with its columns side by side, which is stored in the same loops.
//!
//! ```text
//! for i in 0..100:                    for i in 0..100:
//!   u[i] = sin(v[i])         =>         for c in 0..8: d_u[8 * i + c] = cos(v[i]) * d_v[8 * i + c]
//!                                       u[i] = sin(v[i])
//! ```

use super::slice::{Read, Slice};
use super::{along, answer, body_at};
use crate::id::{ArrayId, TermId};
use crate::ir::Index;
use crate::nest::facts::{Facts, vanishes, within};
use crate::nest::program::{Action, Nest, Role, Statement, Store, declared};
use crate::nest::terms::{Memo, Place, Term, Terms};
use crate::op::{Algebra, Op};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

struct Sweep<'s> {
    read: &'s Read,
    slice: &'s Slice,
    tangents: BTreeMap<ArrayId, ArrayId>,
}

pub fn expand(nest: &mut Nest, body: &mut Vec<Statement>, read: &Read, slice: &Slice) {
    let mut tangents = BTreeMap::from_iter(slice.active.iter().map(|&array| (array, array)));
    for (array, tangent) in &mut tangents {
        let (name, length) = (format!("d_{}", nest.arrays[*array].name), nest.length(*array));
        *tangent = nest.array(&name, length * &slice.columns.width, Role::Derivatives);
    }
    let (sweep, (last, path)) = (Sweep { read, slice, tangents }, read.path.split_last().expect("it has a place"));
    let (column, facts) = (read.by.index.clone() - &slice.columns.first, &slice.facts[read.path.len()]);
    let derivative = sweep.tangent(&mut nest.terms, read.of, &column, facts, &mut FxHashMap::default());
    answer(nest, &mut body_at(body, path)[*last], derivative);

    let (home, range) = (body_at(body, &read.path[..slice.home]), slice.start..=read.path[slice.home]);
    let locals = declared(&home[range.clone()]);
    let earlier = sweep.tangents.iter().filter(|(array, _)| !locals.contains(array));
    let mut swept = Vec::from_iter(earlier.flat_map(|(_, &tangent)| nest.zeros(tangent, read.span)));
    swept.extend(sweep.statements(nest, &home[range.clone()], &slice.facts[slice.home]));
    home.splice(range, swept);
}

impl Sweep<'_> {
    fn statements(&self, nest: &mut Nest, statements: &[Statement], facts: &Facts) -> Vec<Statement> {
        let (mut swept, width) = (Vec::new(), &self.slice.columns.width);
        for kernel in nest.kernels(statements) {
            if let [statement @ Statement { action: Action::Loop(_, body), .. }] = kernel {
                swept.push(statement.around(self.statements(nest, body, &statement.enter(facts))));
                continue;
            }
            for tangent in declared(kernel).iter().filter_map(|array| self.tangents.get(array)) {
                swept.extend(nest.zeros(*tangent, kernel[0].span));
            }
            swept.extend(nest.repeat(width, kernel[0].span, |nest, column| {
                let (mut memo, facts) = (Memo::default(), facts.assuming(&within(&column, width)));
                let tangent_of = |statement: &Statement| {
                    let Action::Store(Store { place, value, adds }) = &statement.action else { return None };
                    let place = Place::new(*self.tangents.get(&place.array)?, place.index.clone() * width + &column);
                    let value = self.tangent(&mut nest.terms, *value, &column, &facts, &mut memo);
                    Some(Statement { action: Action::Store(Store { place, value, adds: *adds }), ..statement.clone() })
                };
                kernel.iter().filter_map(tangent_of).collect()
            }));
            swept.extend_from_slice(kernel);
        }
        swept
    }

    fn tangent(&self, terms: &mut Terms, id: TermId, column: &Index, facts: &Facts, memo: &mut Memo) -> TermId {
        let (source, window) = (self.read.by.array, &self.slice.columns);
        if !terms.summaries[id].arrays.iter().any(|array| *array == source || self.tangents.contains_key(array)) {
            return Terms::ZERO;
        } else if let Some(&known) = memo.get(&id) {
            return known;
        }
        let mut of = |terms: &mut Terms, operand| self.tangent(terms, operand, column, facts, memo);
        let tangent = match terms[id].clone() {
            Term::Load(place) if place.array == source => {
                let guard = facts.narrowed(&vanishes(&(place.index - &window.first - column)), &[]);
                guard.map_or(Terms::ZERO, |(guard, _)| terms.holds(guard))
            }
            Term::Load(place) => terms.load(self.tangents[&place.array], place.index * &window.width + column),
            Term::Choose([condition, a, b]) => {
                let (a, b) = (of(terms, a), of(terms, b));
                terms.choose(condition, a, b)
            }
            Term::Edit([value, given], columns) if columns.first.array == source => {
                let (own, old) = (window.first.clone() + column - &columns.first.index, of(terms, value));
                let given = terms.substituted(given, facts, &[(columns.counter, own.clone())]);
                let guard = facts.narrowed(&within(&own, &columns.width), &[]);
                guard.map_or(old, |(guard, _)| terms.under(&guard, given, old))
            }
            Term::Edit([value, _], _) => of(terms, value),
            Term::Apply(op, operands) => (0..op.arity()).fold(Terms::ZERO, |sum, side| {
                let operand = if op.passes_derivatives(side, true) { of(terms, operands[side]) } else { Terms::ZERO };
                let term = along(terms, id, side, operand);
                terms.apply(Op::Add, sum, term)
            }),
            _ => Terms::ZERO,
        };
        memo.insert(id, tangent);
        tangent
    }
}
