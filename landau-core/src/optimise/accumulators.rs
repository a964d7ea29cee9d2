//! Keeps the accumulators of a loop in variables.
//!
//! The target's compiler cannot prove that nothing else in the loop touches them, but here every address is known.

use super::overlap::Access;
use super::{Optimiser, size};
use crate::ir::{Expr, Local, Place, Stmt};

impl Optimiser<'_> {
    pub fn promote_accumulators(&mut self, statements: &mut [Stmt]) {
        for statement in statements {
            statement.bodies_mut().into_iter().for_each(|body| self.promote_accumulators(body));
            let Stmt::For { counter, from, to, body } = statement else { continue };
            if self.ranges.trips(from, to) < self.tuning.least_accumulating_trips
                || size(body) > self.tuning.largest_function
            {
                continue;
            }
            let (places, left, right) = (self.accumulators(body, *counter), from.clone(), to.clone());
            if places.is_empty() {
                continue;
            }
            let totals: Vec<_> = places.into_iter().map(|place| (place, self.locals.add("total"))).collect();
            replace(body, &totals);
            let loads = totals.iter().map(|(place, local)| Stmt::Let {
                local: *local,
                width: place.width,
                is_mutable: true,
                value: Expr::Load(place.clone()),
            });
            let stores = totals.iter().map(|(place, local)| Stmt::Store(place.clone(), Expr::Local(*local)));
            let body = loads.chain([statement.clone()]).chain(stores).collect();
            // Where the loop does not run, its addresses mean nothing.
            let may_be_empty = self.ranges.may(&right.minus(&left), &|trips| trips.least <= 0, u64::MAX);
            *statement =
                if may_be_empty { Stmt::IfLess { left, right, body } } else { Stmt::Block { line: None, body } };
        }
    }

    /// The places that every iteration loads and stores, and that no other access meets.
    fn accumulators(&mut self, body: &[Stmt], counter: Local) -> Vec<Place> {
        let (accesses, mut places) = (self.accesses(body), Vec::new());
        let direct = |is_store| accesses.iter().filter(move |access| access.is_direct && access.is_store == is_store);
        for Access { place, .. } in direct(true).chain(direct(false)) {
            if !places.contains(&place) {
                places.push(place);
            }
        }
        let is_hidden =
            |place: &Place| accesses.iter().any(|access| !access.is_direct && access.place.space == place.space);
        let is_updated =
            |place: &Place| [true, false].into_iter().all(|kind| direct(kind).any(|it| it.place == *place));
        let candidates =
            places.iter().filter(|place| !place.index.depends_on(counter) && !is_hidden(place) && is_updated(place));
        let candidates = candidates.take(self.tuning.most_accumulators);
        let is_alone = |own: &&&Place| !places.iter().any(|other| other != *own && self.may_meet(own, other, u64::MAX));
        candidates.filter(is_alone).map(|&place| place.clone()).collect()
    }
}

fn replace(statements: &mut [Stmt], accumulators: &[(Place, Local)]) {
    let local_for =
        |place: &Place| accumulators.iter().find(|(candidate, _)| candidate == place).map(|&(_, local)| local);
    for statement in statements {
        for value in statement.values_mut() {
            value.for_each_mut(&mut |expr| {
                if let Expr::Load(place) = expr
                    && let Some(local) = local_for(place)
                {
                    *expr = Expr::Local(local);
                }
            });
        }
        match statement {
            Stmt::Block { body, .. } => replace(body, accumulators),
            Stmt::Store(place, value) => {
                if let Some(local) = local_for(place) {
                    *statement = Stmt::Assign(local, value.clone());
                }
            }
            _ => {}
        }
    }
}
