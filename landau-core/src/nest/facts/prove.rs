//! Decides whether any values of the counters satisfy the facts.
//!
//! Each step is tried both ways, and what is left is linear in its atoms, which Fourier–Motzkin elimination settles. It
//! may fail to see a contradiction, but never invents one. Bisection settles the rest, where that is worth its cost.

use super::{Facts, gcd, opposite, steps_in, with_step};
use crate::ir::{Atom, Index, Local, Size};

/// Bounds on the work of one proof.
const DEEPEST_CASE: usize = 8;
const MOST_INEQUALITIES: usize = 200;
const MOST_REGIONS: u32 = 200_000;

pub enum Search {
    Never,
    /// The first iteration in which the condition holds.
    First(Vec<(Local, i64)>),
    Unknown,
}

impl Facts {
    /// Whether it is sure that no iteration satisfies them.
    pub fn is_void(&self) -> bool {
        if self.is_contradicted || self.relations.len() < 2 {
            return self.is_void_within(DEEPEST_CASE);
        }
        let question = (self.ranges.clone(), self.sizes.clone(), self.relations.clone());
        self.effort.spend(4 * self.relations.len() as u64);
        let known = self.effort.answers.borrow().get(&question).copied();
        known.unwrap_or_else(|| {
            let answer = self.is_void_within(DEEPEST_CASE);
            // A proof that was cut short may succeed once there is more to spend.
            self.effort
                .answers
                .borrow_mut()
                .extend((answer || !self.effort.has_run_out()).then_some((question, answer)));
            answer
        })
    }

    fn is_void_within(&self, depth: usize) -> bool {
        if self.is_contradicted || self.relations.is_empty() {
            return self.is_contradicted;
        }
        if self.relations.iter().any(|relation| self.range(relation).1 < 0) {
            return true;
        }
        self.effort.spend(self.relations.iter().map(|relation| 4 * relation.terms.len() as u64).sum());
        if self.effort.has_run_out() {
            return false;
        }
        if self.holds_in_a_corner() {
            return false;
        } else if self.has_sizes() && self.relations.iter().any(|it| !is_linear(it) && self.excludes(it)) {
            return true;
        }
        let step = self.relations.iter().rev().find_map(|relation| steps_in(relation).pop()).filter(|_| depth > 0);
        let Some(step) = step else { return self.eliminates() };
        [(step.clone(), true), (opposite(&step), false)].into_iter().all(|(condition, holds)| {
            let mut case = self.of_ranges(self.ranges.clone());
            case.assume(condition);
            self.relations.iter().for_each(|relation| case.assume(with_step(relation, &step, holds)));
            case.is_void_within(depth - 1)
        })
    }

    pub(super) fn of_ranges(&self, ranges: Vec<(Local, i64, i64)>) -> Self {
        let (sizes, model, effort) = (self.sizes.clone(), self.model.clone(), self.effort.clone());
        Self {
            ranges,
            sizes,
            model,
            premises: self.premises.clone(),
            relations: Vec::new(),
            is_contradicted: false,
            effort,
        }
    }

    /// A quick way to see that many facts are not void.
    fn holds_in_a_corner(&self) -> bool {
        if self.has_sizes() {
            let (typical, mut fixed) = (self.typical(), self.relations.iter().filter(|it| it.is_fixed()));
            return !typical.is_contradicted
                && typical.holds_in_a_corner()
                && fixed.all(|it| self.at_typical(it).constant >= 0);
        }
        [false, true].into_iter().any(|is_last| {
            let end = |&(counter, least, most)| if is_last { (counter, most, most) } else { (counter, least, least) };
            let corner = self.of_ranges(self.ranges.iter().map(end).collect());
            self.relations.iter().all(|relation| corner.range(relation).0 >= 0)
        })
    }

    /// Whether eliminating the atoms one by one ends in a false inequality.
    fn eliminates(&self) -> bool {
        let (mut rows, mut atoms, mut next) = (self.relations.clone(), Vec::<Atom>::new(), 0);
        rows.extend(self.premises_about(&self.relations).cloned());
        while next < rows.len() {
            for (_, atom) in rows[next].terms.clone() {
                if let (Atom::Quotient(inner, divisor), false) = (&atom, atoms.contains(&atom)) {
                    let remainder = (**inner).clone() - &Index::from(atom.clone()).scaled((*divisor).into());
                    rows.extend(super::within(&remainder, &i64::from(*divisor).into()));
                } else if self.has_sizes() && !atoms.contains(&atom) {
                    rows.extend(self.lemmas(&atom, &atoms));
                }
                atoms.extend((!atoms.contains(&atom)).then_some(atom));
            }
            next += 1;
        }
        if rows.len() == 1 {
            return false;
        }
        // A row has its constant, and then a coefficient for each atom that is left.
        let coefficient = |row: &Index, atom| row.terms.iter().find(|(_, own)| own == atom).map_or(0, |term| term.0);
        let numbers =
            |row: &Index| [row.constant].into_iter().chain(atoms.iter().map(|it| coefficient(row, it))).collect();
        let mut rows: Vec<Vec<i64>> = rows.iter().map(numbers).collect();
        while let Some(atom) = atoms.pop() {
            let ((least, most), last) = (self.range_of_atom(&atom), atoms.len() + 1);
            let bound = |constant: i64, sign: i64| [vec![constant], vec![0; last - 1], vec![sign]].concat();
            rows.push(bound(-least, 1));
            rows.extend((most < Size::MOST / 2 || !self.has_sizes()).then(|| bound(most, -1)));
            let (mut kept, bounds): (Vec<_>, Vec<_>) = rows.into_iter().partition(|row| row[last] == 0);
            self.effort.spend((kept.len() + bounds.len() * bounds.len()) as u64);
            for lower in bounds.iter().filter(|row| row[last] > 0) {
                for upper in bounds.iter().filter(|row| row[last] < 0) {
                    match combined(lower, upper, last) {
                        Some(row) if row[1..].iter().any(|&number| number != 0) => kept.push(row),
                        Some(row) if row[0] < 0 => return true,
                        _ => {}
                    }
                }
            }
            kept.truncate(MOST_INEQUALITIES);
            rows = kept;
        }
        false
    }

    /// Looks for an iteration in which the condition holds.
    pub fn search(&self, condition: Index) -> Search {
        if self.range(&condition).1 < 0 {
            return Search::Never;
        } else if self.has_sizes() {
            return if self.proves(&opposite(&condition)) { Search::Never } else { Search::Unknown };
        }
        let mut pending = vec![self.assuming(&[condition])];
        for _ in (0..MOST_REGIONS).take_while(|_| !self.effort.has_run_out()) {
            let Some(region) = pending.pop() else { return Search::Never };
            self.effort.spend(4);
            if region.is_void() {
                continue;
            }
            let matters = |counter| region.relations.iter().any(|relation| relation.depends_on(counter));
            let Some(at) = region.ranges.iter().position(|&(counter, least, most)| least < most && matters(counter))
            else {
                let is_sure = region.relations.iter().all(|relation| region.range(relation).0 >= 0);
                let first = region.ranges.iter().map(|&(counter, least, _)| (counter, least));
                return if is_sure { Search::First(first.collect()) } else { Search::Unknown };
            };
            let (mut early, mut late) = (region.clone(), region);
            let (_, least, most) = early.ranges[at];
            early.ranges[at].2 = least + (most - least) / 2;
            late.ranges[at].1 = early.ranges[at].2 + 1;
            pending.extend([late, early]);
        }
        Search::Unknown
    }

    /// Like [`proves`](Self::proves), but it tries harder.
    pub fn establishes(&self, condition: &Index) -> bool {
        matches!(self.search(opposite(condition)), Search::Never)
    }
}

fn is_linear(index: &Index) -> bool {
    index.terms.iter().all(|(_, atom)| matches!(atom, Atom::Size(_) | Atom::Counter(_)))
}

/// What two bounds on the atom `last` say of the atoms before it, in lowest terms. `None` if it overflows.
fn combined(lower: &[i64], upper: &[i64], last: usize) -> Option<Vec<i64>> {
    let number = |at: usize| lower[at].checked_mul(-upper[last])?.checked_add(upper[at].checked_mul(lower[last])?);
    let row = (0..last).map(number).collect::<Option<Vec<_>>>()?;
    let divisor = row[1..].iter().fold(0, |divisor, &number| gcd(divisor, number)).max(1);
    Some(row.into_iter().map(|number| number.div_euclid(divisor)).collect())
}
