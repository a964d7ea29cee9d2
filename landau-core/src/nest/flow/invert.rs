//! Finds the iteration in which a store wrote an element. This is what turns a scatter into a gather.
//!
//! ```text
//! for i in 0..100: a[(i + 1) % 100] += …      a[e] was written at  i = e + 99 - 100 * [e >= 1]
//! ```

use crate::ir::{Atom, Index, Local, Locals};
use crate::nest::facts::{Facts, Guard, divided, opposite, renamed, steps_in, vanishes, with_step};
use crate::nest::program::{Action, Bounds, Statement, Store};

/// Each step in an index doubles its cases.
const MOST_STEPS: usize = 4;
/// A digit with more candidates than this is found by dividing.
const MOST_CANDIDATES: i64 = 4;
/// Each counter that the index lacks doubles the iterations that are tried.
const MOST_FREE: usize = 3;

/// Where a store writes, over all the iterations of some loops.
#[derive(Clone)]
pub struct Footprint {
    /// From the outermost.
    pub loops: Vec<Bounds>,
    pub guard: Guard,
    pub index: Index,
}

/// Where the guard holds, the element was written in this iteration.
#[derive(Clone)]
pub struct Piece {
    pub guard: Guard,
    /// In the order of the loops.
    pub iteration: Vec<(Local, Index)>,
}

#[derive(Default)]
pub struct Inverse {
    pub pieces: Vec<Piece>,
    /// Whether other iterations may write the element too.
    pub is_partial: bool,
}

impl Footprint {
    pub fn of(index: Index) -> Self {
        Self { loops: Vec::new(), guard: Vec::new(), index }
    }

    /// That of each store, over the loops among the statements.
    pub fn all(statements: &[Statement]) -> Vec<(Self, &Store)> {
        let mut all = Vec::new();
        for statement in statements {
            let first = all.len();
            match &statement.action {
                Action::Store(store) => all.push((Self::of(store.place.index.clone()), store)),
                Action::Loop(bounds, body) => {
                    all.extend(Self::all(body));
                    all[first..].iter_mut().for_each(|(footprint, _)| footprint.loops.insert(0, bounds.clone()));
                }
                Action::Declare(_) => {}
            }
            all[first..].iter_mut().for_each(|(footprint, _)| footprint.guard.extend_from_slice(&statement.guard));
        }
        all
    }

    /// The same with other names for its counters.
    pub fn renamed(mut self, locals: &mut Locals) -> Self {
        let names = Vec::from_iter(self.loops.iter().map(|bounds| (bounds.counter, Index::from(locals.add("")))));
        for (bounds, (_, name)) in self.loops.iter_mut().zip(&names) {
            let counter = name.terms[0].1.counter().expect("a name is a counter");
            *bounds = Bounds { counter, from: renamed(&bounds.from, &names), to: renamed(&bounds.to, &names) };
        }
        self.guard.iter_mut().chain([&mut self.index]).for_each(|index| *index = renamed(index, &names));
        self
    }

    pub fn enter(&self, facts: &Facts) -> Facts {
        self.loops.iter().fold(facts.clone(), |facts, bounds| bounds.enter(&facts)).assuming(&self.guard)
    }

    fn is_own(&self, atom: &Atom) -> bool {
        atom.mentions(&|counter| self.loops.iter().any(|bounds| bounds.counter == counter))
    }

    pub fn may_touch(&self, element: &Index, facts: &Facts) -> bool {
        !self.enter(facts).assuming(&vanishes(&(self.index.clone() - element))).is_void()
    }

    /// Whether it is sure that no two iterations write one element.
    pub fn is_injective(&self, locals: &mut Locals, facts: &Facts) -> bool {
        let other = self.clone().renamed(locals);
        let both = other.enter(&self.enter(facts)).assuming(&vanishes(&(self.index.clone() - &other.index)));
        // Any two iterations differ in some counter, and the one in which it is greater can be called `self`.
        self.loops
            .iter()
            .zip(&other.loops)
            .all(|(own, other)| both.assuming(&[Index::from(own.counter) - &other.counter.into() - 1]).is_void())
    }

    pub fn invert(&self, element: &Index, facts: &Facts) -> Inverse {
        let (mut inverse, inside) = (Inverse::default(), self.enter(facts));
        self.cases(self.index.clone(), self.guard.clone(), &inside, MOST_STEPS, &mut |index, guard, inside| {
            let solutions = index.and_then(|index| self.solutions(index, element, facts, inside));
            inverse.is_partial |= solutions.is_none();
            for (digits, equalities) in solutions.into_iter().flatten() {
                let (iterations, is_partial) = self.completed(digits, facts, inside);
                inverse.is_partial |= is_partial;
                for iteration in iterations {
                    let bounds = self.loops.iter().flat_map(|Bounds { counter, from, to }| {
                        [Index::from(*counter) - from, to.clone() - &(*counter).into() - 1]
                    });
                    let conditions = [&equalities, &Vec::from_iter(bounds), guard].map(Vec::as_slice).concat();
                    if let Some((guard, _)) = facts.narrowed(&conditions, &iteration) {
                        add_piece(&mut inverse.pieces, Piece { guard, iteration }, facts);
                    }
                }
            }
        });
        inverse
    }

    /// Visits the index with each of its steps decided each way, or `None` if they are too many.
    fn cases(
        &self,
        index: Index,
        guard: Guard,
        inside: &Facts,
        depth: usize,
        visit: &mut dyn FnMut(Option<&Index>, &Guard, &Facts),
    ) {
        if inside.is_void() {
            return;
        }
        let step = steps_in(&index).into_iter().rfind(|step| step.terms.iter().any(|(_, atom)| self.is_own(atom)));
        let Some(step) = step.as_ref().filter(|_| depth > 0) else {
            return visit(step.is_none().then_some(&index), &guard, inside);
        };
        for (condition, holds) in [(step.clone(), true), (opposite(step), false)] {
            let condition = [condition];
            let guard = [guard.as_slice(), &condition].concat();
            self.cases(with_step(&index, step, holds), guard, &inside.assuming(&condition), depth - 1, visit);
        }
    }

    /// Reads the counters off an element as its digits. Each reading comes with the conditions for it to be right.
    #[expect(clippy::type_complexity)]
    fn solutions(
        &self,
        index: &Index,
        element: &Index,
        facts: &Facts,
        inside: &Facts,
    ) -> Option<Vec<(Vec<(Local, Index)>, Guard)>> {
        let (mut own, outer) = divided(index, |_, atom| self.is_own(atom));
        let mut readings = vec![(Vec::new(), Vec::new(), element.clone() - &outer)];
        while let Some((counter, stride)) = self.widest_stride(&own, facts) {
            own = own.factored(&Atom::Counter(counter))[1].clone();
            let sign = facts.at_typical(&stride).constant.signum();
            let size = stride.clone().scaled(sign);
            let [least, most] = if size.terms.is_empty() {
                <[i64; 2]>::from(inside.range(&own)).map(Index::from)
            } else {
                inside.bounds(&own)
            };
            let fits = u32::try_from(size.constant.abs()).is_ok() && size.is_fixed() && !own.depends_on(counter);
            if !fits || !inside.proves(&(size.clone() + &least - &most - 1)) || sign < 0 && !size.terms.is_empty() {
                return None;
            }
            let read = |(digits, mut guard, rest): (Vec<_>, Guard, Index)| {
                // A ratio means nothing unless its dividend is at least 0.
                guard.extend((!size.terms.is_empty()).then(|| rest.clone() - &least));
                let candidates = match size.as_constant() {
                    Some(size) => leading_digits(&rest, size as u32, (least.constant, most.constant), facts),
                    None => quotients(&(rest.clone() - &least), &size, facts),
                };
                let size = &size;
                candidates.into_iter().map(move |digit| {
                    let rest = rest.clone() - &(digit.clone() * size);
                    ([digits.clone(), vec![(counter, digit.scaled(sign))]].concat(), guard.clone(), rest)
                })
            };
            readings = readings.into_iter().flat_map(read).collect();
        }
        own.terms.is_empty().then(|| {
            readings
                .into_iter()
                .map(|(digits, guard, rest)| (digits, [guard, vanishes(&rest).into()].concat()))
                .collect()
        })
    }

    fn widest_stride(&self, index: &Index, facts: &Facts) -> Option<(Local, Index)> {
        let strides = self.loops.iter().map(|it| (it.counter, index.factored(&Atom::Counter(it.counter))[0].clone()));
        let strides = strides.filter(|(_, stride)| *stride != Index::default());
        strides.max_by_key(|(counter, stride)| (facts.at_typical(stride).constant.abs(), *counter))
    }

    /// Adds the counters that the index lacks: their only value, or else their first and their last.
    fn completed(
        &self,
        digits: Vec<(Local, Index)>,
        facts: &Facts,
        inside: &Facts,
    ) -> (Vec<Vec<(Local, Index)>>, bool) {
        let (mut iterations, mut free) = (vec![Vec::new()], 0);
        for Bounds { counter, from, to } in &self.loops {
            let values = match (digits.iter().find(|(known, _)| known == counter), inside.range(&(*counter).into())) {
                (Some((_, digit)), _) => vec![digit.clone()],
                (None, (least, most)) if least == most => vec![least.into()],
                _ => {
                    free += 1;
                    [to.clone() - 1].into_iter().chain((free <= MOST_FREE).then(|| from.clone())).collect()
                }
            };
            let with = |earlier: &Vec<_>, value| {
                [earlier.clone(), vec![(*counter, facts.substituted(value, earlier))]].concat()
            };
            iterations =
                iterations.iter().flat_map(|earlier| values.iter().map(|value| with(earlier, value))).collect();
        }
        (iterations, free > 0)
    }
}

/// The multiples of `size` that may leave a remainder from `least` to `most`.
fn leading_digits(number: &Index, size: u32, (least, most): (i64, i64), facts: &Facts) -> Vec<Index> {
    let stride = i64::from(size);
    // A wrap belongs with the counter that it wraps.
    let (_, low) = divided(number, |coefficient, _| coefficient % stride == 0);
    let is_wrap = |atom: &Atom| atom.counter().is_none() && atom.mentions(&|counter| low.depends_on(counter));
    let (mut digit, rest) = divided(number, |coefficient, atom| {
        coefficient % stride == 0 && !(matches!(atom, Atom::Step(_)) && is_wrap(atom))
    });
    digit.terms.iter_mut().for_each(|(coefficient, _)| *coefficient /= stride);
    let (mut low, mut high) = facts.range(&rest);
    if high - low >= MOST_CANDIDATES * stride {
        digit = digit + &facts.quotient(&(rest.clone() - rest.constant), size);
        (low, high) = (rest.constant, rest.constant + stride - 1);
    }
    (-(most - low).div_euclid(stride)..=(high - least).div_euclid(stride)).map(|carry| digit.clone() + carry).collect()
}

/// The values that a quotient by a size may have, where the dividend is at least 0.
fn quotients(number: &Index, size: &Index, facts: &Facts) -> Vec<Index> {
    match facts.division(number, size, MOST_CANDIDATES) {
        Some(division) => (division.least..=division.most).map(|carry| division.whole.clone() + carry).collect(),
        None => vec![facts.ratio(number, size)],
    }
}

/// Two pieces that lie side by side become one.
fn add_piece(pieces: &mut Vec<Piece>, mut new: Piece, facts: &Facts) {
    let implies_rest = |own: &Piece, other: &Piece, border: &Index| {
        let facts = facts.assuming(&own.guard);
        other.guard.iter().all(|condition| condition == border || facts.proves(condition))
    };
    let is_neighbour = |old: &Piece, border: &Index| {
        old.guard.contains(&opposite(border))
            && implies_rest(old, &new, border)
            && implies_rest(&new, old, &opposite(border))
    };
    let mut pairs = (0..pieces.len()).flat_map(|old| (0..new.guard.len()).map(move |at| (old, at)));
    let Some((old, at)) = pairs.find(|&(old, at)| is_neighbour(&pieces[old], &new.guard[at])) else {
        return pieces.push(new);
    };
    let (old, border) = (pieces.remove(old), new.guard.remove(at));
    new.guard.extend(old.guard.into_iter().filter(|condition| *condition != opposite(&border)));
    let Some((guard, facts_within)) = facts.narrowed(&new.guard, &[]) else { return };
    let holds = facts_within.step(border);
    for ((_, value), (_, other)) in new.iteration.iter_mut().zip(old.iteration) {
        *value = (value.clone() - &other) * &holds + &other;
    }
    add_piece(pieces, Piece { guard, ..new }, facts);
}
