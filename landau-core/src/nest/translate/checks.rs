//! What must hold for the program to be right. The compiler proves it, or leaves it for the model to check.
//!
//! ```text
//! for e = [0 : E] for k = [0 : 100]            for e in 0..E:
//!   f[k] += y[NODE[e]]                   =>      if NODE[e] >= N: refuse
//! ```

use super::Translator;
use crate::id::{ArrayId, TermId};
use crate::ir::{Atom, Held, Index, Local, Size, TableId};
use crate::model::{REFUSAL_LENGTH, Refusal};
use crate::nest::facts::{Guard, Search, divided, is_affine, opposite, renamed, vanishes};
use crate::nest::program::{Action, Bounds, Nested, Role, Statement, stores};
use crate::nest::terms::{Place, Terms};
use crate::op::Algebra;
use crate::source::Span;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Checks {
    /// They store the numbers of a message, and then its own number from 1.
    pub statements: Vec<Statement>,
    pub array: Option<ArrayId>,
    pub refusals: Vec<Refusal>,
    /// The sizes that add to a length, each with a place where it does.
    pub lengths: BTreeMap<Size, Span>,
    known: FxHashSet<Vec<Index>>,
}

/// What a program may get wrong.
#[derive(Clone, Copy)]
pub(super) enum Need<'i> {
    /// An index, and the length of its axis.
    Element(&'i Index, &'i Index),
    /// The ends of a slice, and the length of its axis.
    Slice([&'i Index; 2], &'i Index),
    Axis(&'i Index),
    /// The elements of an array, and the limit.
    Room(&'i Index, &'i Index),
    Equal(&'i Index, &'i Index),
    NotZero(&'i Index),
    /// An exponent, and the first that overflows.
    Exponent(&'i Index, &'i Index),
    Int(&'i Index),
    Unsigned(&'i Index),
}

impl<'i> Need<'i> {
    fn reason(self) -> &'static str {
        match self {
            Self::Element(..) | Self::Slice(..) => "an index cannot be proved to be in range",
            Self::Axis(_) | Self::Unsigned(_) => "an array may be empty",
            Self::Room(..) => "an array is too long",
            Self::Equal(..) => "two lengths cannot be proved equal",
            Self::NotZero(_) | Self::Exponent(..) | Self::Int(_) => "it may have an error",
        }
    }

    /// The text, and the numbers that it shows.
    fn message(self) -> (&'static str, Vec<&'i Index>) {
        match self {
            Self::Element(at, length) => ("the index {1} is out of range for a length of {2}", vec![at, length]),
            Self::Slice([from, to], length) => {
                ("the slice {1} : {2} does not fit a length of {3}", vec![from, to, length])
            }
            Self::Axis(length) => ("a length is {1}, but an array needs at least 1 element", vec![length]),
            Self::Room(length, most) => ("an array would have {1} elements, but the limit is {2}", vec![length, most]),
            Self::Equal(a, b) => ("two lengths must be equal, but are {1} and {2}", vec![a, b]),
            Self::NotZero(_) => ("a divisor or the step of a loop is zero", Vec::new()),
            Self::Exponent(exponent, _) => ("the exponent {1} is negative, or makes an int overflow", vec![exponent]),
            Self::Int(value) => ("the int {1} overflows the 32 bits that a model has for it", vec![value]),
            Self::Unsigned(value) => ("a constant that sets a length is {1}, but must not be negative", vec![value]),
        }
    }
}

impl Translator<'_, '_> {
    /// Goes on only if it holds in every iteration, or if a model can check that.
    pub(super) fn require(&mut self, need: Need, span: Span) -> Nested<()> {
        let below = |index: &Index, end: &Index| vec![index.clone(), end.clone() - index - 1];
        let conditions = match need {
            _ if self.is_probing => Vec::new(),
            Need::Element(at, end) | Need::Exponent(at, end) => below(at, end),
            Need::Slice([from, to], length) => vec![from.clone(), to.clone() - from, length.clone() - to],
            Need::Axis(length) => vec![length.clone() - 1],
            Need::Room(length, most) => vec![most.clone() - length],
            Need::Equal(a, b) => vanishes(&(a.clone() - b)).to_vec(),
            Need::NotZero(value) if self.facts.proves(value) => vec![value.clone() - 1],
            Need::NotZero(value) => vec![self.facts.equality(value, &0.into()).scaled(-1)],
            Need::Int(value) => below(&(value.clone() + Size::MOST), &(2 * Size::MOST).into()),
            Need::Unsigned(value) => vec![value.clone()],
        };
        for condition in conditions {
            match self.facts.search(opposite(&condition)) {
                Search::Never => {}
                Search::Unknown if self.facts.has_sizes() => {
                    let ((text, shown), corner) = (need.message(), &self.worst_corner(&condition));
                    let shown = Vec::from_iter(shown.into_iter().map(|it| self.nest.terms.whole(renamed(it, corner))));
                    // No proof gains from a limit.
                    let (is_useful, condition) =
                        (!matches!(need, Need::Room(..) | Need::Int(_)), renamed(&condition, corner));
                    if self.check(vec![opposite(&condition)], Terms::ONE, (text, shown), span) && is_useful {
                        self.nest.facts.premise(condition.clone());
                        self.facts.premise(condition);
                    }
                }
                Search::Unknown => return self.needs_known(&[condition], span, need.reason()),
                Search::First(point) => return self.wrong_at(&point, span, need.reason()),
            }
        }
        Ok(())
    }

    /// The iteration in which a condition comes nearest to failing, if the loops make a box and it is linear there. The
    /// model then need check no other. Otherwise it is empty.
    fn worst_corner(&self, condition: &Index) -> Vec<(Local, Index)> {
        let mut guards = self.path.iter().flat_map(|(guard, _)| guard).chain(&self.guard);
        let is_box =
            guards.all(Index::is_fixed) && self.path.iter().all(|(_, it)| it.from.is_fixed() && it.to.is_fixed());
        let end = |(_, Bounds { counter, from, to }): &(Guard, Bounds)| {
            let [stride, _] = condition.factored(&Atom::Counter(*counter));
            let falls = || self.facts.proves(&stride.clone().scaled(-1)).then(|| to.clone() - 1);
            Some((*counter, if self.facts.proves(&stride) { from.clone() } else { falls()? }))
        };
        let is_linear = is_box && is_affine(&divided(condition, |_, atom| !atom.is_fixed()).0);
        is_linear.then(|| self.path.iter().map(end).collect::<Option<_>>()).flatten().unwrap_or_default()
    }

    /// Notes the sizes that add to an axis. They are taken to be unsigned, which keeps its formula simple.
    pub(super) fn note_axis(&mut self, axis: &Index, span: Span) {
        let is_added = |(coefficient, atom): &(i64, Atom)| *coefficient > 0 || !matches!(atom, Atom::Size(_));
        let sizes = axis.terms.iter().filter(|(_, atom)| atom.is_fixed()).all(is_added).then(|| axis.held());
        for held in sizes.into_iter().flatten() {
            if let Held::Size(size) = held {
                self.out.checks.lengths.entry(size).or_insert(span);
            }
        }
    }

    /// Refuses a model for which the guard holds and `fails` is 1, in the loops that matter to either. Returns whether
    /// that is tested whatever the constants are, and in no loop.
    pub(super) fn check(
        &mut self,
        guard: Guard,
        fails: TermId,
        (text, shown): (&str, Vec<TermId>),
        span: Span,
    ) -> bool {
        let array =
            *self.out.checks.array.get_or_insert_with(|| self.nest.array("refusal", REFUSAL_LENGTH, Role::Values));
        let terms = self.nest.terms.within(shown.iter().copied().chain([fails]));
        let mut mentioned =
            Vec::from_iter(terms.iter().flat_map(|&id| self.nest.terms[id].indices()).chain(&guard).cloned());
        let mut tables = Vec::from_iter(mentioned.iter().flat_map(Index::held).map(|held| held.table()));
        tables.extend(self.nest.terms.summaries[fails].arrays.iter().filter_map(|&array| self.nest.held_in(array)));

        let mut text = text.to_owned();
        let mut shown = Vec::from_iter((1..).zip(shown));
        let mut loops = self.path.iter().map(|(_, bounds)| bounds.counter);
        if let Some(counter) = loops.rfind(|&counter| mentioned.iter().any(|index| index.depends_on(counter))) {
            text += &format!(", where {} is {{{}}}", self.nest.locals.names[counter.0 as usize], REFUSAL_LENGTH - 1);
            shown.push((REFUSAL_LENGTH - 1, self.nest.terms.whole(counter.into())));
        }
        let number = self.nest.terms.int(self.out.checks.refusals.len() as i64 + 1);
        shown.push((0, self.nest.terms.choose(fails, number, Terms::ZERO)));
        let guard = [&self.guard[..], &guard].concat();
        let set = |(at, value)| Statement::set(Place::new(array, at), value, span).guarded(&guard);
        let (mut statements, mut is_certain) = (Vec::from_iter(shown.into_iter().map(set)), self.guard.is_empty());
        mentioned.extend_from_slice(&self.guard);
        for (guard, bounds) in self.path.iter().rev() {
            let (runs, mut guard) = (bounds.to.clone() - &bounds.from - 1, guard.clone());
            if mentioned.iter().any(|index| index.depends_on(bounds.counter)) {
                mentioned.extend([bounds.from.clone(), bounds.to.clone()]);
                (statements, is_certain) =
                    (vec![Statement::new(Action::Loop(bounds.clone(), statements), span)], false);
            } else if !self.nest.facts.proves(&runs) {
                guard.push(runs);
            }
            is_certain &= guard.is_empty();
            statements = statements.into_iter().map(|statement| statement.guarded(&guard)).collect();
            mentioned.extend(guard);
        }
        mentioned.push(i64::from(fails.number()).into());
        if !stores(&statements).is_empty() && self.out.checks.known.insert(mentioned) {
            self.out.checks.statements.extend(statements);
            self.out.checks.refusals.push(Refusal { span, text, tables });
        }
        is_certain
    }

    /// Comes first, since all later formulas rely on it.
    pub(super) fn require_unsigned(&mut self, sizes: &BTreeMap<Size, Span>) -> Nested<()> {
        let signed = |size: Size| Index::from(size) - &size.negated().into();
        let facts = (self.facts.clone(), self.nest.facts.clone());
        let mut constants = sizes.iter().filter(|(size, _)| matches!(size.table, TableId::Constant(_)));
        constants.try_for_each(|(&size, &span)| self.require(Need::Unsigned(&signed(size)), span))?;
        (self.facts, self.nest.facts) = facts;
        Ok(())
    }
}
