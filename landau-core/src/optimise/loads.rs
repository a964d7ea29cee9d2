//! Passes what an iteration stores straight to its own later loads, and drops what is then unused.

use super::overlap::LoopAccess;
use super::ranges::Interval;
use super::{Optimiser, is_candidate};
use crate::ir::{Expr, Local, Space, Stmt, Usage, Width};
use crate::runs::Runs;
use rustc_hash::FxHashSet;

/// The statements of nested blocks in one list. An empty block keeps the place of each source line.
pub fn flattened(statements: Vec<Stmt>, flat: &mut Vec<Stmt>) {
    for statement in statements {
        match statement {
            Stmt::Block { line, body } => {
                flat.extend(line.map(|line| Stmt::Block { line: Some(line), body: Vec::new() }));
                flattened(body, flat);
            }
            other => flat.push(other),
        }
    }
}

fn is_empty(statement: &Stmt) -> bool {
    !statement.any(&|inner| !matches!(inner, Stmt::Block { .. }))
}

/// `used` has the variables that later code reads.
pub fn drop_unused(statements: &mut Vec<Stmt>, used: &mut FxHashSet<Local>) {
    let mut kept = Vec::with_capacity(statements.len());
    while let Some(mut statement) = statements.pop() {
        statement.bodies_mut().into_iter().for_each(|body| drop_unused(body, used));
        match &mut statement {
            Stmt::Let { local, .. } if !used.contains(local) => continue,
            Stmt::For { body, .. } | Stmt::IfLess { body, .. } if body.iter().all(is_empty) => continue,
            Stmt::Assign(local, _) => _ = used.insert(*local),
            Stmt::EachLane { arrays, .. } => arrays.retain(|(array, _)| used.contains(array)),
            _ => {}
        }
        for value in statement.values() {
            value.for_each(&mut |expr| {
                if let Expr::Local(local) | Expr::Lane(local) = expr {
                    used.insert(*local);
                }
            });
        }
        kept.push(statement);
    }
    statements.extend(kept.into_iter().rev());
}

impl Optimiser<'_> {
    pub fn eliminate_loads(&mut self, statements: &mut [Stmt]) {
        for statement in statements {
            statement.bodies_mut().into_iter().for_each(|body| self.eliminate_loads(body));
            if let Stmt::For { counter, body, .. } = statement
                && is_candidate(body)
            {
                let mut flat = Vec::new();
                flattened(std::mem::take(body), &mut flat);
                // One block, so that `outline` cannot separate a variable from its uses.
                *body = vec![Stmt::Block { line: None, body: self.without_reloads(flat, *counter) }];
            }
        }
    }

    fn without_reloads(&mut self, flat: Vec<Stmt>, counter: Local) -> Vec<Stmt> {
        /// A store whose value is still in its place.
        struct Stored {
            in_loop: LoopAccess,
            value: Expr,
            /// Its statement, unless something may have loaded it.
            unloaded: Option<usize>,
        }
        let (mut known, mut body) = (Vec::<Stored>::new(), Vec::new());
        for mut statement in flat {
            // A variable that changes no longer holds what was stored from it.
            statement.for_each(&mut |inner| {
                if let Stmt::Assign(changed, _) = inner {
                    known.retain(|stored| !matches!(stored.value, Expr::Local(local) if local == *changed));
                }
            });
            if !statement.bodies().is_empty() {
                let own = self.loop_accesses(&statement, counter);
                known.retain(|stored| {
                    !own.iter()
                        .any(|other| other.access.is_store && self.overlap(&stored.in_loop, other, 0).in_one_iteration)
                });
            }
            statement.for_each_expr_mut(&mut |expr| {
                if let Expr::Load(place) = expr
                    && let Some(stored) = known.iter().find(|stored| stored.in_loop.access.place == *place)
                {
                    *expr = stored.value.clone();
                }
            });
            statement.for_each_expr_mut(&mut Expr::hide_literals);
            let mut own = self.loop_accesses(&statement, counter);
            for other in &own {
                known.retain_mut(|stored| {
                    let overlaps = self.overlap(&stored.in_loop, other, 0).in_one_iteration;
                    let replaces = other.access.is_store
                        && matches!(&statement, Stmt::Store(place, _) if *place == stored.in_loop.access.place);
                    if let (Some(earlier), true) = (stored.unloaded.take_if(|_| overlaps), replaces) {
                        body[earlier] = None;
                    }
                    !(overlaps && other.access.is_store)
                });
            }
            if let Stmt::Store(place, value) = &mut statement
                && place.width == Width::Scalar
                && !self.signature.holds_ints(place.space)
            {
                let mut naming = Vec::new();
                *value = self.locals.named("d", Width::Scalar, value.clone(), &mut naming);
                body.push(naming.pop());
                known.push(Stored {
                    in_loop: own.pop().expect("the store comes last"),
                    value: value.clone(),
                    unloaded: Some(body.len()),
                });
            }
            body.push(Some(statement));
        }
        body.into_iter().flatten().collect()
    }

    /// Drops the stores to scratch space that nothing loads.
    pub fn drop_dead_stores(&mut self, body: &mut Vec<Stmt>) {
        let loads: Vec<_> = self.accesses(body).into_iter().filter(|access| !access.is_store).collect();
        let stored = Usage::of(body, &[]).stored.into_iter();
        for space in stored.filter(|space| matches!(space, Space::Values | Space::Rows | Space::Array(_))) {
            let ranges = loads.iter().filter(|load| load.place.space == space).map(|load| load.range);
            let loaded: Runs<u32> = ranges.map(addresses).collect();
            self.drop_stores(body, space, &loaded);
        }
        drop_unused(body, &mut FxHashSet::default());
    }

    fn drop_stores(&mut self, statements: &mut Vec<Stmt>, space: Space, loaded: &Runs<u32>) {
        statements.retain_mut(|statement| match statement {
            Stmt::Store(place, _) if place.space == space && place.width == Width::Scalar => {
                loaded.overlaps(addresses(self.ranges.of(&place.index)))
            }
            Stmt::Block { body, .. } | Stmt::For { body, .. } | Stmt::IfLess { body, .. } => {
                self.drop_stores(body, space, loaded);
                true
            }
            _ => true,
        });
    }
}

fn addresses(range: Interval) -> std::ops::Range<u32> {
    let [start, end] = [range.least, range.most + 1].map(|address| address.clamp(0, u32::MAX.into()) as u32);
    start..end
}
