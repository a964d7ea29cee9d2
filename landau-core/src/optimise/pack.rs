//! Joins four stores to neighbouring reals into one. Most CPUs store a vector as fast as a real, and a vector cannot
//! be loaded at once from several recent stores. It serves code in no loop: `smog` in Rust gains 1.3 times.

use super::Optimiser;
use crate::ir::{Expr, Intrinsic, Locals, Place, Space, Stmt, Width};

/// A store that can wait until a later statement: where it stands, and its place.
type Waiting = (usize, Place);

impl Optimiser<'_> {
    pub fn pack_stores(&mut self, statements: &mut Vec<Stmt>) {
        let (mut waiting, mut packed) = (Vec::<Waiting>::new(), Vec::<Vec<Stmt>>::new());
        for mut statement in std::mem::take(statements) {
            match &mut statement {
                Stmt::RowLoop { .. } => {}
                Stmt::Lanes(lanes) => {
                    if let Some(Stmt::EachLane { body, .. }) = lanes.body.last_mut() {
                        self.pack_stores(body);
                    }
                }
                other => other.bodies_mut().into_iter().for_each(|body| self.pack_stores(body)),
            }
            match &statement {
                Stmt::Let { .. } | Stmt::Store(..) => {
                    for place in statement.loads() {
                        waiting.retain(|(_, stored)| !self.may_meet(stored, place, 0));
                    }
                }
                Stmt::Block { body, .. } if body.is_empty() => {}
                _ => waiting.clear(),
            }
            let stored = if let Stmt::Store(place, _) = &statement { Some(place.clone()) } else { None };
            packed.push(vec![statement]);
            let Some(place) = stored else { continue };
            waiting.retain(|(_, stored)| !self.may_meet(stored, &place, 0));
            // The space of values is left alone, since its elements are loaded again one by one.
            if place.width == Width::Scalar
                && matches!(place.space, Space::Result | Space::Rows)
                && !self.signature.holds_ints(place.space)
            {
                waiting.push((packed.len() - 1, place));
                join_last(&mut waiting, &mut packed, self.locals);
            }
        }
        statements.extend(packed.into_iter().flatten());
    }
}

/// Puts one store in the place of the last, if that completes four that start on a multiple of four.
fn join_last(waiting: &mut Vec<Waiting>, packed: &mut [Vec<Stmt>], locals: &mut Locals) {
    let last = &waiting[waiting.len() - 1].1;
    let first =
        Place { index: last.index.clone().plus(-last.index.constant.rem_euclid(4)), width: Width::Quad, ..*last };
    let find =
        |lane| waiting.iter().find(|(_, it)| it.space == first.space && it.index == first.index.clone().plus(lane));
    let Some(stores) = (0..4).map(|lane| Some(find(lane)?.0)).collect::<Option<Vec<_>>>() else { return };
    let lanes = [0, 1, 2, 3].map(|lane| {
        let Some(Stmt::Store(_, value)) = packed[stores[lane]].pop() else { unreachable!("only stores wait") };
        locals.named("d", Width::Scalar, value, &mut packed[stores[lane]])
    });
    waiting.retain(|(at, _)| !stores.contains(at));
    packed[packed.len() - 1].push(Stmt::Store(first, Expr::Intrinsic(Intrinsic::Pack, Width::Quad, lanes.into())));
}
