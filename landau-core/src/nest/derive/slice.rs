//! Finds the reads, and for each the arrays that lie between its columns and its value.

use crate::id::{ArrayId, TermId};
use crate::ir::Index;
use crate::nest::facts::{Facts, divided};
use crate::nest::program::{Action, Nest, Statement, Store, declared, stores};
use crate::nest::terms::{Columns, Place, Term, Terms};
use crate::op::Op;
use crate::source::Span;
use rustc_hash::FxHashSet;
use std::slice::from_ref;

pub struct Read {
    /// The place of each loop around it in its body, and then its own. A *level* is a place in this list.
    pub path: Vec<usize>,
    pub of: TermId,
    pub by: Place,
    pub site: usize,
    pub out: ArrayId,
    pub span: Span,
}

/// The columns that one sweep serves.
#[derive(Clone)]
pub struct Window {
    pub first: Index,
    pub width: Index,
}

pub struct Slice {
    /// The arrays that depend on the columns, and that the value depends on.
    pub active: FxHashSet<ArrayId>,
    /// The level of the body that has them all, and the first statement there that matters.
    pub home: usize,
    pub start: usize,
    /// The first level at which the value is known.
    pub known: usize,
    /// How many values are read for one run of the home, and by which columns.
    pub rows: f64,
    pub columns: Window,
    /// The columns that are read of one value.
    pub columns_of_row: Window,
    /// Per level, for its body.
    pub facts: Vec<Facts>,
    pub edits: Vec<Columns>,
    pub is_reversible: bool,
    /// A level below the home, if each iteration there reads columns of its own, of several rows.
    pub narrower: Option<usize>,
    pub is_zero: bool,
}

impl Read {
    pub fn all(nest: &Nest, body: &[Statement]) -> Vec<Self> {
        let mut reads = Vec::new();
        for (at, statement) in body.iter().enumerate() {
            let inner = Self::all(nest, statement.body()).into_iter();
            reads.extend(inner.map(|read| Self { path: [vec![at], read.path].concat(), ..read }));
            if let Action::Store(store) = &statement.action
                && let Term::Read([of], ref by, site) = nest.terms[store.value]
            {
                reads.push(Self {
                    path: vec![at],
                    of,
                    by: by.clone(),
                    site,
                    out: store.place.array,
                    span: statement.span,
                });
            }
        }
        reads
    }

    /// The body at each level.
    pub fn bodies<'b>(&self, body: &'b [Statement]) -> Vec<&'b [Statement]> {
        self.path.iter().scan(body, |body, &at| Some(std::mem::replace(body, body[at].body()))).collect()
    }
}

/// Grows a set by what each store adds to it, until none does.
fn closure(
    mut set: FxHashSet<ArrayId>,
    stores: &[&Store],
    grow: impl Fn(&Store, &mut FxHashSet<ArrayId>),
) -> FxHashSet<ArrayId> {
    loop {
        let count = set.len();
        stores.iter().chain(stores.iter().rev()).for_each(|store| grow(store, &mut set));
        if set.len() == count {
            return set;
        }
    }
}

/// The arrays that depend on one, and that one.
pub fn varied(terms: &Terms, source: ArrayId, stores: &[&Store]) -> FxHashSet<ArrayId> {
    closure(FxHashSet::from_iter([source]), stores, |store, varied| {
        let is_varied = !matches!(terms[store.value], Term::Apply(Op::Detach, _))
            && terms.summaries[store.value].arrays.iter().any(|array| varied.contains(array));
        varied.extend(is_varied.then_some(store.place.array));
    })
}

/// The arrays that one depends on, and that one.
pub fn useful(terms: &Terms, result: ArrayId, stores: &[&Store]) -> FxHashSet<ArrayId> {
    closure(FxHashSet::from_iter([result]), stores, |store, useful| {
        if useful.contains(&store.place.array) {
            useful.extend(terms.summaries[store.value].arrays.iter());
        }
    })
}

pub fn stored(statements: &[Statement]) -> FxHashSet<ArrayId> {
    stores(statements).iter().map(|store| store.place.array).collect()
}

impl Slice {
    pub fn of(nest: &Nest, body: &[Statement], read: &Read) -> Self {
        let (bodies, path, source, terms) = (read.bodies(body), &read.path, read.by.array, &nest.terms);
        let is_source = |statement: &Statement| matches!(statement.action, Action::Declare(array) if array == source);
        let mut declarations =
            (0..path.len()).filter_map(|level| Some((level, bodies[level].iter().position(is_source)?)));
        let (top, first) = declarations.next().unwrap_or((0, 0));
        let mut region = stores(&bodies[top][first..=path[top]]);
        region.retain(|store| store.place.array != source);
        let loads = |id: TermId| terms.summaries[id].arrays.iter().copied();
        let varied = varied(terms, source, &region);
        let mut active =
            closure(loads(read.of).filter(|array| varied.contains(array)).collect(), &region, |store, useful| {
                if useful.contains(&store.place.array) {
                    useful.extend(loads(store.value).filter(|array| varied.contains(array)));
                }
            });
        let is_zero = !active.remove(&source);

        let enclosing = |level: usize| from_ref(&bodies[level][path[level]]);
        let bounds = |level: usize| match &enclosing(level)[0].action {
            Action::Loop(bounds, _) => bounds,
            _ => unreachable!("a path leads through loops"),
        };
        let changes_value = |&level: &usize| {
            terms.summaries[read.of].counters.contains(&bounds(level).counter)
                || stored(enclosing(level)).iter().any(|array| active.contains(array) || terms.loads(read.of, *array))
        };
        let known = (top..path.len() - 1).rfind(changes_value).map_or(top, |level| level + 1);
        let has_all = |&level: &usize| active.is_subset(&declared(enclosing(level)).into_iter().collect());
        let home = (top..known).rfind(has_all).map_or(top, |level| level + 1);
        let start = if home == top { first } else { 0 };

        let mut facts = vec![nest.facts.clone()];
        (0..path.len()).for_each(|level| facts.push(enclosing(level)[0].enter(&facts[level])));
        let window = |level: usize| {
            let is_inner = |counter| (level..path.len() - 1).any(|inner| bounds(inner).counter == counter);
            let (inner, outer) = divided(&read.by.index, |_, atom| atom.mentions(&is_inner));
            let [least, most] = facts[path.len()].bounds(&inner);
            let (whole, own) = (Window { first: 0.into(), width: nest.length(source) }, most - &least + 1);
            let width = own.as_constant().map_or_else(|| nest.facts.room_for(&own), |own| own.max(1).into());
            if nest.typical(&own) < nest.typical(&whole.width) {
                Window { first: outer + &least, width }
            } else {
                whole
            }
        };
        let values = region.iter().filter(|store| active.contains(&store.place.array)).map(|store| store.value);
        let (mut edits, mut is_reversible) = (Vec::new(), true);
        for id in terms.within(values.chain([read.of])) {
            if let Term::Edit([_, value], columns) = &terms[id]
                && loads(id).any(|array| varied.contains(&array))
            {
                let is_whole = Terms::is_zero(*value) && columns.width == nest.arrays[source].length;
                is_reversible &= columns.first.array != source || is_whole;
                edits.push(columns.clone());
            }
        }
        // A sweep within a loop needs what came before that loop to be as it was.
        let (mut earlier, mut is_repeatable) = (active.clone(), true);
        for level in home..known {
            earlier.extend(nest.loaded(&bodies[level][if level == home { start } else { 0 }..path[level]]));
            let locals = declared(enclosing(level));
            is_repeatable &=
                stored(enclosing(level)).iter().all(|array| !earlier.contains(array) || locals.contains(array));
        }
        let rows = (home..known).map(|level| bounds(level).mean_trips(&facts[level])).product();
        let (columns, columns_of_row) = (window(home), window(known));
        let is_reversible = is_reversible && is_repeatable;
        let by_columns =
            (home..known).rfind(|&level| read.by.index.depends_on(bounds(level).counter)).map(|level| level + 1);
        let narrower = by_columns.filter(|&level| {
            let runs: f64 = (home..level).map(|level| bounds(level).mean_trips(&facts[level])).product();
            is_repeatable
                && !is_reversible
                && level < known
                && runs * nest.typical(&window(level).width) <= nest.typical(&columns.width)
        });
        Self {
            narrower,
            active,
            home,
            start,
            known,
            rows,
            columns,
            columns_of_row,
            facts,
            edits,
            is_reversible,
            is_zero,
        }
    }

    /// Whether the reverse sweep for a read can also answer a later one.
    pub fn serves(&self, terms: &Terms, body: &[Statement], read: &Read, later: &Read, other: &Self) -> bool {
        let level = self.known;
        let is_beside = (other.home, other.known) == (self.home, level) && read.path[..level] == later.path[..level];
        is_beside && read.of == later.of && other.is_reversible && other.edits.is_empty() && self.edits.is_empty() && {
            let between = &read.bodies(body)[level][read.path[level]..=later.path[level]];
            let matters = |array: &ArrayId| {
                self.active.contains(array) || other.active.contains(array) || terms.loads(read.of, *array)
            };
            !stored(between).iter().any(matters) && other.start == self.start
        }
    }
}
