//! What is known of the counters at some place in a nest, and the simplest form that an index has there.
//!
//! ```text
//! 0 <= i < 100:    (i + 1) % 100   =>   i + 1 - 100 * [i >= 99]
//! 0 <= i < 99:     the same        =>   i + 1
//! ```

mod effort;
mod prove;
mod sizes;

pub use effort::Effort;
pub use prove::Search;

use crate::ir::{Atom, Index, Local, Size, Sizes};
use std::rc::Rc;

/// Indices that must all be at least 0.
pub type Guard = Vec<Index>;

/// Counters, each with what takes its place.
pub type Substitution = [(Local, Index)];

/// No index that generated code computes is this large, and no product of two such bounds overflows an `i128`.
pub const FAR: i64 = 1 << 61;
/// A quotient with no more values than this is a sum of steps, at which a loop can be split.
const MOST_STEPS: i64 = 3;
/// An index with no more steps than this is looked at with each decided each way.
const MOST_CASES: usize = 4;

#[derive(Clone, Default)]
pub struct Facts {
    /// The least and the most of each counter, from the outermost.
    ranges: Vec<(Local, i64, i64)>,
    /// The same for the sizes of which something is known.
    sizes: Vec<(Size, i64, i64)>,
    /// `None` unless a model supplies sizes.
    model: Option<Rc<Sizes>>,
    /// What the ranges cannot say.
    relations: Guard,
    /// What a model has checked of its sizes. They may be many, so a proof takes only those that bear on it.
    premises: Rc<[Index]>,
    is_contradicted: bool,
    pub effort: Rc<Effort>,
}

pub fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.saturating_abs() } else { gcd(b, a % b) }
}

/// The condition that holds exactly where this one does not.
pub fn opposite(condition: &Index) -> Index {
    condition.clone().scaled(-1) - 1
}

/// The conditions of the steps in an index, each after those that contain it.
pub fn steps_in(index: &Index) -> Guard {
    let mut steps = Vec::new();
    index.for_each_atom(&mut |atom| match atom {
        Atom::Step(inner) if !steps.contains(&**inner) => steps.push((**inner).clone()),
        _ => {}
    });
    steps
}

/// Builds an index again from what `leaf` makes of each atom that is no product. It gets the atom's new operand.
pub fn rebuilt(index: &Index, leaf: &dyn Fn(&Atom, Index) -> Index) -> Index {
    let factor = |atom: &Atom| match atom {
        Atom::Quotient(inner, _) | Atom::Lookup(_, inner) | Atom::Entry(_, inner) | Atom::Step(inner) => {
            leaf(atom, rebuilt(inner, leaf))
        }
        Atom::Ratio(inner, second) => {
            leaf(&Atom::Ratio(Box::default(), rebuilt(second, leaf).into()), rebuilt(inner, leaf))
        }
        Atom::Modulo(inner, second) => {
            leaf(&Atom::Modulo(Box::default(), rebuilt(second, leaf).into()), rebuilt(inner, leaf))
        }
        Atom::Bounded(inner, second) => {
            leaf(&Atom::Bounded(Box::default(), rebuilt(second, leaf).into()), rebuilt(inner, leaf))
        }
        _ => leaf(atom, Index::default()),
    };
    let mut sum = Index::from(index.constant);
    for (coefficient, atom) in &index.terms {
        let factors = atom.factors();
        sum.add_scaled(*coefficient, &factors[1..].iter().fold(factor(&factors[0]), |all, next| all * &factor(next)));
    }
    sum
}

/// The index where the step of `condition` is known.
pub fn with_step(index: &Index, condition: &Index, holds: bool) -> Index {
    rebuilt(index, &|atom, inner| match atom {
        Atom::Step(own) if **own == *condition => i64::from(holds).into(),
        _ => with_operand(atom, inner),
    })
}

/// Substitutes without simplifying.
pub fn renamed(index: &Index, substitution: &Substitution) -> Index {
    rebuilt(index, &|atom, inner| match substitution.iter().find(|(counter, _)| atom.counter() == Some(*counter)) {
        Some((_, value)) => value.clone(),
        None => with_operand(atom, inner),
    })
}

pub fn with_operand(atom: &Atom, inner: Index) -> Index {
    match atom {
        Atom::Step(_) if inner.terms.is_empty() => i64::from(inner.constant >= 0).into(),
        Atom::Step(_) => Atom::Step(Box::new(inner)).into(),
        Atom::Quotient(_, divisor) => Atom::Quotient(Box::new(inner), *divisor).into(),
        Atom::Lookup(entries, _) => Atom::Lookup(entries.clone(), Box::new(inner)).into(),
        Atom::Entry(table, _) => Atom::Entry(table.clone(), Box::new(inner)).into(),
        Atom::Ratio(_, divisor) => Atom::Ratio(Box::new(inner), divisor.clone()).into(),
        Atom::Modulo(_, divisor) => Atom::Modulo(Box::new(inner), divisor.clone()).into(),
        Atom::Bounded(_, length) => Atom::Bounded(Box::new(inner), length.clone()).into(),
        _ => atom.clone().into(),
    }
}

/// Whether it is a sum of counters, with strides and an offset that are numbers or polynomials in the sizes.
pub fn is_affine(index: &Index) -> bool {
    index.terms.iter().all(|(_, atom)| match atom.factors() {
        [sizes @ .., Atom::Size(_) | Atom::Counter(_)] => sizes.iter().all(|it| matches!(it, Atom::Size(_))),
        _ => false,
    })
}

/// The terms that `is_first` picks, and the rest with the constant.
pub fn divided(index: &Index, is_first: impl Fn(i64, &Atom) -> bool) -> (Index, Index) {
    let (first, rest) = index.terms.iter().cloned().partition(|(coefficient, atom)| is_first(*coefficient, atom));
    (Index { terms: first, constant: 0 }, Index { terms: rest, constant: index.constant })
}

impl Facts {
    /// Those outside all loops, for a function of a model.
    pub fn of_model(sizes: Sizes) -> Self {
        Self { model: Some(Rc::new(sizes)), ..Self::default() }.with_least()
    }

    fn with_least(mut self) -> Self {
        let least = self.model.iter().flat_map(|model| &model.least);
        self.sizes.extend(least.map(|(&size, &least)| (size, least, Size::MOST)));
        self
    }

    /// Within a loop.
    pub fn inside(&self, counter: Local, from: &Index, to: &Index) -> Self {
        let mut facts = self.clone();
        let (least, most) = (self.extremes(from).0.max(0), self.extremes(to).1 - 1);
        facts.ranges.push((counter, least, most));
        facts.is_contradicted |= least > most;
        if !from.terms.is_empty() {
            facts.assume(Index::from(counter) - from);
        }
        if !to.terms.is_empty() {
            facts.assume(to.clone() - &counter.into() - 1);
        }
        if self.has_sizes() && to.is_fixed() && !to.terms.is_empty() {
            facts.assume(to.clone() - least - 1);
        }
        facts
    }

    pub fn assuming(&self, guard: &[Index]) -> Self {
        let mut facts = self.clone();
        guard.iter().for_each(|condition| facts.assume(condition.clone()));
        facts
    }

    pub fn assume(&mut self, condition: Index) {
        self.effort.spend(2 + (condition.terms.len() + self.relations.len()) as u64);
        let (least, most) = self.range(&condition);
        self.is_contradicted |= most < 0;
        if least >= 0 || most < 0 || self.has_sizes() && self.is_sure(&condition) {
            return;
        }
        let condition = self.reduced(condition);
        self.is_contradicted |= self.has_sizes() && self.excludes(&condition);
        self.note(condition);
    }

    /// For a condition without counters that holds throughout the function.
    pub fn premise(&mut self, condition: Index) {
        match self.reduced(condition) {
            condition if matches!(condition.terms[..], [(1 | -1, Atom::Size(_))]) => self.note(condition),
            condition => self.premises = self.premises.iter().cloned().chain([condition]).collect(),
        }
    }

    /// With those that have been added to the facts outside all loops.
    pub fn with_premises_of(mut self, outermost: &Self) -> Self {
        for &(size, least, most) in &outermost.sizes {
            [Index::from(size) - least, Index::from(most) - &size.into()].into_iter().for_each(|it| self.note(it));
        }
        Self { premises: outermost.premises.clone(), ..self }
    }

    /// Takes a condition as it is.
    fn note(&mut self, condition: Index) {
        if let [(_, Atom::Size(size))] = condition.terms[..]
            && self.sizes.iter().all(|known| known.0 != size)
        {
            self.sizes.push((size, 0, Size::MOST));
        }
        let range = match condition.terms[..] {
            [(1 | -1, Atom::Counter(counter))] => {
                self.ranges.iter_mut().find(|it| it.0 == counter).map(|it| (&mut it.1, &mut it.2))
            }
            [(1 | -1, Atom::Size(size))] => {
                self.sizes.iter_mut().find(|it| it.0 == size).map(|it| (&mut it.1, &mut it.2))
            }
            _ => None,
        };
        match range {
            Some((least, _)) if condition.terms[0].0 > 0 => *least = (*least).max(-condition.constant),
            Some((_, most)) => *most = (*most).min(condition.constant),
            None => self.relations.push(condition),
        }
    }

    /// A quick proof that a condition never holds.
    fn excludes(&self, condition: &Index) -> bool {
        self.is_sure(&opposite(condition))
    }

    /// The same condition in its lowest terms, and without the small terms that cannot change it.
    fn reduced(&self, condition: Index) -> Index {
        if let [(1 | -1, _)] = condition.terms[..] {
            return condition;
        } else if let Some(digits) = self.has_sizes().then(|| self.by_digits(&condition)).flatten() {
            return self.reduced(digits);
        }
        let mut sizes = Vec::from_iter(condition.terms.iter().map(|(coefficient, _)| coefficient.abs()));
        sizes.sort_unstable();
        for &least in sizes.iter().rev().take_while(|&&size| size > 1) {
            let (mut large, small) = divided(&condition, |coefficient, _| coefficient.abs() >= least);
            let divisor = large.terms.iter().fold(0, |divisor, (coefficient, _)| gcd(divisor, *coefficient));
            let (low, high) = self.range(&small);
            if low.div_euclid(divisor) == high.div_euclid(divisor) {
                large.terms.iter_mut().for_each(|(coefficient, _)| *coefficient /= divisor);
                return large + low.div_euclid(divisor);
            }
        }
        condition
    }

    /// Bounds on an index, which may be loose. Both are included.
    pub fn range(&self, index: &Index) -> (i64, i64) {
        let (mut least, mut most) = (i128::from(index.constant), i128::from(index.constant));
        for (coefficient, atom) in &index.terms {
            let ((low, high), factor) = (self.range_of_atom(atom), i128::from(*coefficient));
            let (low, high) = if factor < 0 { (high, low) } else { (low, high) };
            least = least.saturating_add(factor * i128::from(low));
            most = most.saturating_add(factor * i128::from(high));
        }
        let near =
            |bound: i128| if bound.unsigned_abs() < FAR as u128 { bound as i64 } else { bound.signum() as i64 * FAR };
        (near(least), near(most))
    }

    /// Like [`range`](Self::range), but it tries each step both ways, which suits a `min`, a `max` or a wrap.
    pub fn extremes(&self, index: &Index) -> (i64, i64) {
        let Some(step) =
            Some(steps_in(index)).filter(|steps| steps.len() <= MOST_CASES).and_then(|mut steps| steps.pop())
        else {
            return self.range_with_remainders(index);
        };
        let cases =
            [(step.clone(), true), (opposite(&step), false)].map(|(case, holds)| (self.assuming(&[case]), holds));
        let ranges = cases
            .iter()
            .filter(|(facts, _)| !facts.is_contradicted)
            .map(|(facts, holds)| facts.extremes(&with_step(index, &step, *holds)));
        ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0, 0))
    }

    fn range_with_remainders(&self, index: &Index) -> (i64, i64) {
        let (least, most) = self.range(index);
        let remainder = index.terms.iter().find_map(|(coefficient, atom)| match atom {
            Atom::Quotient(inner, divisor) if coefficient % i64::from(*divisor) == 0 => {
                Some((*coefficient, atom, inner, i64::from(*divisor)))
            }
            _ => None,
        });
        let Some((coefficient, quotient, inner, divisor)) = remainder else { return (least, most) };
        let mut rest = index.clone() + &(**inner).clone().scaled(coefficient / divisor);
        rest.add_term(-coefficient, quotient);
        let ((low, high), span) = (self.range_with_remainders(&rest), -coefficient / divisor * (divisor - 1));
        (least.max(low + span.min(0)), most.min(high + span.max(0)))
    }

    /// About how many iterations satisfy them.
    pub fn volume(&self) -> f64 {
        if self.has_sizes() {
            return self.typical().volume();
        }
        let widths = self.ranges.iter().map(|(_, least, most)| (most - least + 1).max(0) as f64);
        widths.chain(self.relations.iter().map(|_| 0.5)).product()
    }

    fn range_of_atom(&self, atom: &Atom) -> (i64, i64) {
        match atom {
            Atom::Counter(counter) => {
                for &(known, least, most) in &self.ranges {
                    if known == *counter {
                        return (least, most);
                    }
                }
                (0, FAR)
            }
            Atom::Quotient(inner, divisor) => {
                let ((least, most), divisor) = (self.range(inner), i64::from(*divisor));
                (least.div_euclid(divisor), most.div_euclid(divisor))
            }
            Atom::Product(factors) => factors.iter().fold((1, 1), |(least, most): (i64, i64), factor| {
                let (low, high) = self.range_of_atom(factor);
                (least.saturating_mul(low.max(0)).min(FAR), most.saturating_mul(high.max(0)).min(FAR))
            }),
            Atom::Lookup(entries, position) => match self.range(position) {
                (at, last) if at == last && (at as usize) < entries.table.len() => {
                    (entries.table[at as usize].into(), entries.table[at as usize].into())
                }
                _ => (0, entries.largest.into()),
            },
            Atom::Step(inner) => {
                let (least, most) = self.range(inner);
                ((least >= 0).into(), (most >= 0).into())
            }
            Atom::Size(size) => self.range_of_size(*size),
            Atom::Entry(table, _) => (0, self.range(&table.largest).1.clamp(0, Size::MOST)),
            Atom::Modulo(_, end) | Atom::Bounded(_, end) => (0, (self.range(end).1 - 1).max(0)),
            Atom::Ratio(dividend, divisor) => {
                let ((least, most), (low, high)) = (self.range(dividend), self.range(divisor));
                (least.max(0) / high.max(1), if most == FAR { FAR } else { most.max(0) / low.max(1) })
            }
            _ => unreachable!("nests have no other atoms"),
        }
    }

    pub fn proves(&self, condition: &Index) -> bool {
        let (least, most) = self.range(condition);
        let needs_more = !self.relations.is_empty() || !is_affine(condition);
        least >= 0
            || self.has_sizes() && self.is_sure(condition)
            || most >= 0 && needs_more && self.assuming(&[opposite(condition)]).is_void()
    }

    pub fn proves_equal(&self, a: &Index, b: &Index) -> bool {
        a == b || self.proves(&(a.clone() - b)) && self.proves(&(b.clone() - a))
    }

    /// 1 where the condition holds, and 0 elsewhere.
    pub fn step(&self, condition: Index) -> Index {
        let inner = steps_in(&condition);
        self.effort.spend(10 * (1 + inner.len() as u64));
        if self.proves(&condition) {
            1.into()
        } else if self.proves(&opposite(&condition)) {
            0.into()
        } else if let Some(step) = inner.last().filter(|_| inner.len() <= MOST_CASES && !self.effort.has_run_out()) {
            let [chosen, other] = [(step.clone(), true), (opposite(step), false)].map(|(case, holds)| {
                let facts = self.assuming(&[case]);
                facts.step(facts.simplified(&with_step(&condition, step, holds)))
            });
            (chosen - &other) * &Atom::Step(Box::new(step.clone())).into() + &other
        } else {
            // A condition and its opposite share an atom, so that they cancel.
            match self.reduced(condition) {
                own if steps_in(&own).len() > inner.len() && !self.effort.has_run_out() => self.step(own),
                own if own.terms.last().is_some_and(|(coefficient, _)| *coefficient > 0) => {
                    Atom::Step(Box::new(own)).into()
                }
                own => Index::from(1) - &Atom::Step(Box::new(opposite(&own))).into(),
            }
        }
    }

    pub fn equality(&self, a: &Index, b: &Index) -> Index {
        self.step(a.clone() - b) - &self.step(a.clone() - b - 1)
    }

    pub fn max(&self, a: &Index, b: &Index) -> Index {
        let excess = a.clone() - b;
        if self.proves(&excess.clone().scaled(-1)) { b.clone() } else { self.step(excess.clone()) * &excess + b }
    }

    pub fn min(&self, a: &Index, b: &Index) -> Index {
        a.clone() + b - &self.max(a, b)
    }

    /// Rounded down.
    pub fn quotient(&self, dividend: &Index, divisor: u32) -> Index {
        let size = i64::from(divisor);
        let (mut whole, rest) = divided(dividend, |coefficient, _| coefficient % size == 0);
        whole.terms.iter_mut().for_each(|(coefficient, _)| *coefficient /= size);
        let (least, most) = self.range(&rest);
        let (least, steps) = (least.div_euclid(size), most.div_euclid(size) - least.div_euclid(size));
        if steps < MOST_STEPS {
            return (1..=steps).fold(whole + least, |sum, step| sum + &self.step(rest.clone() - (least + step) * size));
        }
        // With every number below the divisor, equal quotients are one atom, and its operand is never negative.
        let mut reduced = Index::from(rest.constant.rem_euclid(size));
        for (coefficient, atom) in &rest.terms {
            whole.add_term(coefficient.div_euclid(size), atom);
            reduced.add_term(coefficient.rem_euclid(size), atom);
        }
        whole + rest.constant.div_euclid(size) + &Atom::Quotient(Box::new(reduced), divisor).into()
    }

    pub fn simplified(&self, index: &Index) -> Index {
        self.substituted(index, &[])
    }

    pub fn substituted(&self, index: &Index, substitution: &Substitution) -> Index {
        if index.terms.is_empty() || substitution.is_empty() && is_affine(index) {
            return index.clone();
        }
        self.effort.spend(4 * index.terms.len() as u64);
        rebuilt(index, &|atom, inner| match atom {
            Atom::Counter(counter) => match substitution.iter().find(|(known, _)| known == counter) {
                Some((_, value)) => value.clone(),
                None => (*counter).into(),
            },
            Atom::Quotient(_, divisor) => self.quotient(&inner, *divisor),
            // A position outside the table is that of a side which is never chosen.
            Atom::Lookup(entries, _) => match inner.as_constant() {
                Some(at) => entries.table.get(at as usize).map_or(0, |&entry| i64::from(entry)).into(),
                None => Atom::Lookup(entries.clone(), Box::new(inner)).into(),
            },
            Atom::Ratio(_, divisor) => self.ratio(&inner, divisor),
            Atom::Modulo(_, divisor) => self.remainder(&inner, divisor),
            Atom::Bounded(_, length) => self.bounded(inner, length),
            Atom::Size(_) | Atom::Entry(..) => with_operand(atom, inner),
            _ => self.step(inner),
        })
    }

    /// The conditions that are not known to hold, and the facts where they do. `None` if they never all hold.
    pub fn narrowed(&self, guard: &[Index], substitution: &Substitution) -> Option<(Guard, Self)> {
        let (mut open, mut facts) = (Vec::new(), self.clone());
        let mut pending = Vec::from_iter(guard.iter().rev().map(|condition| self.substituted(condition, substitution)));
        while let Some(condition) = pending.pop() {
            let condition = if open.is_empty() { condition } else { facts.simplified(&condition) };
            // A step that the condition cannot do without becomes a condition of its own.
            let mut cases = steps_in(&condition).into_iter().flat_map(|step| [(step.clone(), true), (step, false)]);
            if let Some((step, holds)) =
                cases.find(|(step, holds)| facts.excludes(&with_step(&condition, step, !holds)))
            {
                pending.extend([with_step(&condition, &step, holds), if holds { step } else { opposite(&step) }]);
            } else if let Some(digits) = facts.has_sizes().then(|| facts.by_digits(&condition)).flatten() {
                pending.push(digits);
            } else if !facts.proves(&condition) {
                let condition = facts.reduced(condition);
                open.retain(|weaker: &Index| weaker.terms != condition.terms || weaker.constant < condition.constant);
                facts.assume(condition.clone());
                open.push(condition);
            }
            if facts.is_contradicted {
                return None;
            }
        }
        (open.is_empty() || !facts.is_void()).then_some((open, facts))
    }

    /// The parts of this region in which the guard does not hold.
    pub fn outside(&self, guard: &[Index]) -> Vec<Self> {
        let part = |at: usize| self.assuming(&guard[..at]).assuming(&[opposite(&guard[at])]);
        (0..guard.len()).map(part).filter(|part| !part.is_void()).collect()
    }
}

/// The conditions for an index of an array with this length.
pub fn within(index: &Index, length: &Index) -> [Index; 2] {
    [index.clone(), length.clone() - index - 1]
}

/// The conditions for an index to be 0.
pub fn vanishes(index: &Index) -> [Index; 2] {
    within(index, &1.into())
}
