//! Bounds and quotients where the sizes come from a model, so that an index is a polynomial.
//!
//! Each counter is replaced by an end of its loop, from the innermost outward. A condition on a flat index is divided by
//! its stride, which leaves linear conditions on its digits.
//!
//! ```text
//! 0 <= j < N:    N * i + j >= N * k    =>    i >= k
//! ```

use super::{Facts, MOST_CASES, MOST_STEPS, divided, opposite, rebuilt, steps_in, with_operand, with_step};
use crate::ir::{Atom, Index, Local, Size};

/// `whole * divisor + rest`, where `rest` is from `least` times the divisor to below `most + 1` times.
pub struct Division {
    pub whole: Index,
    rest: Index,
    pub least: i64,
    pub most: i64,
}

fn negated(index: &Index) -> Index {
    index.clone().scaled(-1)
}

/// The terms that have a positive coefficient, which are never less than the whole.
fn positive_part(index: &Index) -> Index {
    divided(index, |coefficient, _| coefficient > 0).0 + index.constant.max(0)
}

/// The factors of its terms that change within a call.
fn varying_factors(index: &Index) -> impl Iterator<Item = &Atom> {
    index.terms.iter().flat_map(|(_, atom)| atom.factors()).filter(|factor| !factor.is_fixed())
}

impl Facts {
    pub fn has_sizes(&self) -> bool {
        self.model.is_some()
    }

    pub(super) fn range_of_size(&self, size: Size) -> (i64, i64) {
        self.sizes.iter().find(|(known, ..)| *known == size).map_or((0, Size::MOST), |&(_, least, most)| (least, most))
    }

    /// The least of each size of which one is known.
    pub fn least_sizes(&self) -> impl Iterator<Item = (Size, i64)> {
        self.sizes.iter().map(|&(size, least, _)| (size, least))
    }

    /// The index for typical sizes.
    pub fn at_typical(&self, index: &Index) -> Index {
        let Some(model) = &self.model else { return index.clone() };
        rebuilt(index, &|atom, inner| match atom {
            Atom::Size(size) => {
                model.typical(*size).min(self.range_of_size(*size).1).max(self.range_of_size(*size).0).into()
            }
            Atom::Ratio(_, divisor) if inner.terms.is_empty() => (inner.constant / divisor.constant.max(1)).into(),
            Atom::Lookup(entries, _) if inner.terms.is_empty() => {
                i64::from(entries.table[inner.constant.clamp(0, entries.table.len() as i64 / 4) as usize]).into()
            }
            Atom::Modulo(_, end) | Atom::Bounded(_, end) if inner.terms.is_empty() => {
                inner.constant.min(end.constant - 1).max(0).into()
            }
            Atom::Entry(table, _) => self.at_typical(&table.largest).constant.max(0).div_euclid(2).into(),
            Atom::Quotient(_, divisor) if inner.terms.is_empty() => (inner.constant / i64::from(*divisor)).into(),
            _ => with_operand(atom, inner),
        })
    }

    /// The facts for typical sizes, which have only numbers in them. They serve estimates, and never proofs.
    pub fn typical(&self) -> Self {
        if !self.has_sizes() {
            return self.clone();
        }
        let mut facts = Self { model: None, ..self.of_ranges(self.ranges.clone()) };
        let relations = Vec::from_iter(self.relations.iter().filter(|it| !it.is_fixed()).map(|it| self.at_typical(it)));
        for at in 0..facts.ranges.len() {
            let counter = facts.ranges[at].0;
            for relation in relations.iter().filter(|it| self.innermost(it) == Some(counter)) {
                let Some(stride) = relation.stride(counter).filter(|&stride| stride != 0) else { continue };
                let slack = facts.extremes(&relation.factored(&Atom::Counter(counter))[1]).1.div_euclid(stride.abs());
                let (_, least, most) = &mut facts.ranges[at];
                if stride > 0 { *least = (*least).max(-slack) } else { *most = (*most).min(slack) }
            }
        }
        relations.into_iter().for_each(|relation| facts.assume(relation));
        facts
    }

    /// The extremes of an index, for typical sizes.
    pub fn estimate(&self, index: &Index) -> (i64, i64) {
        match self.at_typical(index) {
            index if index.terms.is_empty() || !self.has_sizes() => self.extremes(&index),
            index => self.typical().extremes(&index),
        }
    }

    /// Bounds without counters. Both are included.
    pub fn bounds(&self, index: &Index) -> [Index; 2] {
        if !self.has_sizes() {
            let (least, most) = self.extremes(index);
            return [least.into(), most.into()];
        }
        [negated(&self.upper(&negated(index))), self.upper(index)]
    }

    /// An upper bound that will do as a length, even if these facts never hold.
    pub fn room_for(&self, count: &Index) -> Index {
        let [_, most] = self.bounds(count);
        let anywhere = Self { sizes: Vec::new(), ..self.of_ranges(Vec::new()) }.with_least();
        match most.as_constant() {
            Some(most) => most.max(1).into(),
            None if anywhere.is_sure(&most) => most,
            None => positive_part(&most),
        }
    }

    fn innermost(&self, index: &Index) -> Option<Local> {
        self.ranges.iter().map(|range| range.0).rfind(|&counter| index.depends_on(counter))
    }

    fn upper(&self, index: &Index) -> Index {
        self.effort.spend(20 * index.terms.len() as u64);
        let steps = Vec::from_iter(steps_in(index).into_iter().filter(|step| !step.is_fixed()));
        if let Some(step) = steps.last().filter(|_| steps.len() <= MOST_CASES && !self.effort.has_run_out()) {
            let [a, b] = [(step.clone(), true), (opposite(step), false)].map(|(case, holds)| {
                let mut facts = self.clone();
                facts.note(case);
                facts.upper(&with_step(index, step, holds))
            });
            let excess = a - &b;
            return match [&excess, &negated(&excess)].map(|it| self.is_sure(it)) {
                [true, _] => b + &excess,
                [_, true] => b,
                _ => b + &positive_part(&excess),
            };
        }
        let compound = varying_factors(index).find(|factor| factor.counter().is_none()).cloned();
        let counter = || self.innermost(index).map(Atom::Counter).or(varying_factors(index).next().cloned());
        let Some(factor) = compound.or_else(counter) else { return index.clone() };
        let [coefficient, rest] = index.factored(&factor);
        let plain = self.upper(&(rest.clone() + &self.largest_multiple(&coefficient, &factor)));
        // What is left of a dividend is less than the divisor.
        let (dividend, divisor) = match &factor {
            Atom::Quotient(dividend, divisor) => (dividend, i64::from(*divisor).into()),
            Atom::Ratio(dividend, divisor) => (dividend, (**divisor).clone()),
            _ => return plain,
        };
        let times =
            coefficient.exactly_over(&divisor).filter(|it| it.is_fixed() && self.is_division(dividend, &divisor));
        let Some(times) = times else { return plain };
        let slack = positive_part(&negated(&times)) * &(divisor - 1);
        let other = self.upper(&(times * dividend + &rest + &slack));
        if self.at_typical(&(other.clone() - &plain)).constant < 0 { other } else { plain }
    }

    /// A bound on `coefficient * factor` in which the factor has a lower degree.
    fn largest_multiple(&self, coefficient: &Index, factor: &Atom) -> Index {
        let positive = positive_part(coefficient);
        let negative = coefficient.clone() - &positive;
        let is_mixed = positive != Index::default() && negative != Index::default() && coefficient.is_fixed();
        let (positive, negative) = match () {
            () if is_mixed && self.is_sure(coefficient) => (coefficient.clone(), 0.into()),
            () if is_mixed && self.is_sure(&negated(coefficient)) => (0.into(), coefficient.clone()),
            () => (positive, negative),
        };
        let parts = [(positive, true), (negative, false)].into_iter().filter(|(part, _)| *part != Index::default());
        parts.fold(0.into(), |sum, (part, is_upper)| sum + &(part * &self.end_of(factor, is_upper)))
    }

    /// A bound on a factor, by sizes and by counters further out.
    pub(super) fn end_of(&self, factor: &Atom, is_upper: bool) -> Index {
        let (least, most) = self.range_of_atom(factor);
        let number = Index::from(if is_upper { most } else { least });
        let (dividend, divisor) = match factor {
            Atom::Counter(counter) => {
                let own = self.relations.iter().filter(|it| it.stride(*counter) == Some(if is_upper { -1 } else { 1 }));
                let ends = own.filter(|it| self.innermost(it) == Some(*counter)).map(|relation| {
                    let [_, rest] = relation.factored(factor);
                    if is_upper { rest } else { negated(&rest) }
                });
                // Of those that have counters, which are seldom comparable, the last is the nearest condition.
                return ends.fold(number, |best, end| {
                    let gain = self.at_typical(&(best.clone() - &end).scaled(if is_upper { 1 } else { -1 }));
                    let is_first = is_upper && best.terms.is_empty() && most >= Size::MOST / 2;
                    if is_first || gain.as_constant().is_none_or(|gain| gain >= 0) { end } else { best }
                });
            }
            Atom::Entry(table, _) if is_upper => return table.largest.clone(),
            Atom::Modulo(_, end) | Atom::Bounded(_, end) if is_upper => return self.last_below(end),
            Atom::Quotient(dividend, divisor) => (dividend, i64::from(*divisor).into()),
            Atom::Ratio(dividend, divisor) => (dividend, (**divisor).clone()),
            _ => return number,
        };
        if !is_upper {
            let least = negated(&self.upper(&negated(dividend)));
            let is_exact = divisor.is_fixed() && self.is_sure(&(divisor.clone() - 1));
            return least.exactly_over(&divisor).filter(|_| is_exact).unwrap_or(number);
        }
        let most = self.upper(dividend);
        match divisor.as_constant() {
            _ if !divisor.is_fixed() || !self.is_division(dividend, &divisor) => positive_part(&most),
            Some(size) => self.quotient(&most, size as u32),
            None => (most.clone() + 1)
                .exactly_over(&divisor)
                .map_or_else(|| Atom::Ratio(Box::new(most), Box::new(divisor)).into(), |count| count - 1),
        }
    }

    /// A bound on what is below `end`, or else is 0.
    fn last_below(&self, end: &Index) -> Index {
        Some(end.clone() - 1).filter(|last| self.is_sure(last)).unwrap_or_else(|| positive_part(end))
    }

    /// The premises that have a size in common with one of some indices.
    pub(super) fn premises_about<'f>(&'f self, indices: &'f [Index]) -> impl Iterator<Item = &'f Index> {
        fn factors(index: &Index) -> impl Iterator<Item = &Atom> {
            index.terms.iter().flat_map(|(_, atom)| atom.factors())
        }
        self.premises
            .iter()
            .filter(|premise| factors(premise).any(|own| indices.iter().flat_map(factors).any(|other| own == other)))
    }

    /// Whether a ratio is sure to be an ordinary quotient.
    pub(super) fn is_division(&self, dividend: &Index, divisor: &Index) -> bool {
        self.is_sure(dividend) && self.is_sure(&(divisor.clone() - 1))
    }

    /// A quick proof that an index is at least 0. With each size counted from its least, no coefficient is negative.
    pub(super) fn is_sure(&self, condition: &Index) -> bool {
        let (least, most) = self.range(condition);
        if least >= 0 || most < 0 || !self.has_sizes() {
            return least >= 0;
        }
        let lowest = negated(&self.upper(&negated(condition)));
        let known =
            self.relations.iter().filter(|it| it.is_fixed()).chain(self.premises_about(std::slice::from_ref(&lowest)));
        let helps = |it: &&Index| {
            it.terms
                .iter()
                .any(|(own, atom)| lowest.terms.iter().any(|term| term.1 == *atom && term.0.signum() == own.signum()))
        };
        self.is_positive(&lowest) || known.filter(helps).any(|it| self.is_positive(&(lowest.clone() - it)))
    }

    /// For a polynomial in the sizes.
    fn is_positive(&self, index: &Index) -> bool {
        self.effort.spend(4 * index.terms.len() as u64);
        if self.range(index).0 >= 0 {
            return true;
        } else if index.terms.iter().all(|(_, atom)| atom.factors().len() == 1) {
            return false;
        }
        let factor = |factor: &Atom| Index::from(factor.clone()) + self.range_of_atom(factor).0;
        let shifted = index.terms.iter().fold(Index::from(index.constant), |sum, (coefficient, atom)| {
            // A product of steps is not a polynomial in them, so each is bounded apart.
            let is_step = |it: &&Atom| matches!(it, Atom::Step(_));
            let factors = Vec::from_iter(atom.factors().iter().filter(|it| !is_step(it)).map(factor));
            let is_absent = *coefficient > 0 && atom.factors().iter().any(|it| is_step(&it));
            sum + &Index::product(&factors).scaled(if is_absent { 0 } else { *coefficient })
        });
        shifted.constant >= 0 && shifted.terms.iter().all(|(coefficient, _)| *coefficient >= 0)
    }

    /// `None` unless the quotient by a fixed divisor is within `most_steps` of a polynomial.
    pub fn division(&self, dividend: &Index, divisor: &Index, most_steps: i64) -> Option<Division> {
        let [_, low] = dividend.divided_by(divisor);
        // A wrap belongs with the counter that it wraps.
        let is_wrap = |it: &Atom| matches!(it, Atom::Step(_)) && it.mentions(&|counter| low.depends_on(counter));
        let (wraps, others) = divided(dividend, |_, atom| atom.factors().iter().any(is_wrap));
        let [whole, rest] = others.divided_by(divisor);
        let (rest, size) = (rest + &wraps, self.at_typical(divisor).as_constant().filter(|&size| size > 0)?);
        let [low, high] = self.bounds(&rest);
        let [least, most] = [&low, &high].map(|bound| self.at_typical(bound).constant.div_euclid(size));
        if most.saturating_sub(least) > most_steps || !self.is_sure(&(divisor.clone() - 1)) {
            return None;
        }
        // Small sizes may take more steps than typical ones.
        let least = (least - 1..=least).rfind(|&it| self.is_sure(&(low.clone() - &divisor.clone().scaled(it))))?;
        let most = (most..=most + 1).find(|&it| self.is_sure(&(divisor.clone().scaled(it + 1) - &high - 1)))?;
        (most - least <= most_steps).then_some(Division { whole, rest, least, most })
    }

    fn stepped(&self, Division { whole, rest, least, most }: Division, divisor: &Index) -> Index {
        (least + 1..=most)
            .fold(whole + least, |sum, times| sum + &self.step(rest.clone() - &divisor.clone().scaled(times)))
    }

    /// Rounded down. Wherever the result matters, the dividend must be at least 0 and the divisor at least 1.
    pub fn ratio(&self, dividend: &Index, divisor: &Index) -> Index {
        if let Some(size) = divisor.as_constant().and_then(|size| u32::try_from(size.max(1)).ok()) {
            return self.quotient(dividend, size);
        }
        if let Some(division) = divisor.is_fixed().then(|| self.division(dividend, divisor, MOST_STEPS - 1)).flatten() {
            return self.stepped(division, divisor);
        }
        let [whole, rest] = match dividend.divided_by(divisor) {
            [whole, rest] if self.is_sure(&(divisor.clone() - &rest - 1)) && self.is_sure(&rest) => return whole,
            [whole, rest] if self.is_sure(&rest) => [whole, rest],
            _ => [0.into(), dividend.clone()],
        };
        whole + &Atom::Ratio(Box::new(rest), Box::new(divisor.clone())).into()
    }

    /// What goes with [`ratio`](Self::ratio).
    pub fn remainder(&self, dividend: &Index, divisor: &Index) -> Index {
        let quotient = self.ratio(dividend, divisor);
        match quotient.terms.iter().any(|(_, atom)| matches!(atom, Atom::Ratio(_, own) if **own == *divisor)) {
            true => Atom::Modulo(Box::new(dividend.clone()), Box::new(divisor.clone())).into(),
            false => dividend.clone() - &(quotient * divisor),
        }
    }

    /// The index if it is sure to be below the length, and else the nearest that is.
    pub fn bounded(&self, index: Index, length: &Index) -> Index {
        match super::within(&index, length).iter().all(|bound| self.is_sure(bound)) {
            true => index,
            false => Atom::Bounded(Box::new(index), Box::new(length.clone())).into(),
        }
    }

    /// The same condition, divided by a stride that is not a number.
    pub(super) fn by_digits(&self, condition: &Index) -> Option<Index> {
        let scaled = condition.terms.iter().filter(|(_, atom)| atom.factors().iter().any(Atom::is_fixed));
        let factors =
            scaled.flat_map(|(_, atom)| atom.factors()).filter(|it| !it.is_fixed() && !matches!(it, Atom::Step(_)));
        let strides = factors.map(|factor| condition.factored(factor)[0].clone()).filter(Index::is_fixed);
        let sized = strides.map(|stride| match self.at_typical(&stride).constant {
            size @ 0.. => (size, stride),
            size => (-size, negated(&stride)),
        });
        let (_, stride) = sized.min()?;
        Some(self.stepped(self.division(condition, &stride, MOST_STEPS - 1)?, &stride))
    }

    /// What is known of an atom besides its range, for [`eliminates`](Self::eliminates). `others` came before it.
    pub(super) fn lemmas(&self, atom: &Atom, others: &[Atom]) -> Vec<Index> {
        let own = Index::from(atom.clone());
        match atom {
            Atom::Modulo(_, end) | Atom::Bounded(_, end) => vec![self.last_below(end) - &own],
            Atom::Entry(table, _) => vec![table.largest.clone() - &own],
            Atom::Ratio(dividend, divisor) if self.is_division(dividend, divisor) => {
                let mut rows = super::within(&((**dividend).clone() - &(own.clone() * divisor)), divisor).to_vec();
                rows.extend([self.end_of(atom, true) - &own, own.clone() - &self.end_of(atom, false)]);
                // Of two quotients of one number, the smaller is a quotient of the larger.
                for other in others {
                    let Atom::Ratio(same, second) = other else { continue };
                    let other = Index::from(other.clone());
                    for ([small, large], times) in
                        [([&own, &other], divisor.exactly_over(second)), ([&other, &own], second.exactly_over(divisor))]
                    {
                        let times = times.filter(|_| same == dividend && self.is_division(same, second));
                        rows.extend(
                            times
                                .into_iter()
                                .flat_map(|it| super::within(&(large.clone() - &(it.clone() * small)), &it)),
                        );
                    }
                }
                rows
            }
            Atom::Product(factors) => {
                let row = |factor: &Atom| {
                    let least = Some(self.range_of_atom(factor).0).filter(|&least| least > 0 && factor.is_fixed())?;
                    Some(own.clone() - &own.factored(factor)[0].clone().scaled(least))
                };
                factors.iter().filter_map(row).collect()
            }
            _ => Vec::new(),
        }
    }
}
