//! Joins four stores to neighbouring reals into one. Most CPUs store a vector as fast as a real, and a vector cannot
//! be loaded at once from several recent stores.

use crate::interface::Signature;
use crate::ir::{Expr, Index, Locals, Place, Space, Stmt, Usage, Width};

/// Stores that can wait until a later statement.
struct Waiting {
    at: usize,
    place: Place,
}

/// `b - a`, if that is fixed.
fn distance(a: &Index, b: &Index) -> Option<i64> {
    (a.terms == b.terms).then_some(b.constant - a.constant)
}

fn may_meet(scalar: &Place, other: &Place) -> bool {
    let reach = if other.width == Width::Scalar { 1 } else { 8 };
    scalar.space == other.space && distance(&other.index, &scalar.index).is_none_or(|gap| (0..reach).contains(&gap))
}

pub fn pack(statements: &mut Vec<Stmt>, signature: &Signature, locals: &mut Locals) {
    let (mut waiting, mut packed) = (Vec::<Waiting>::new(), Vec::<Vec<Stmt>>::new());
    for mut statement in std::mem::take(statements) {
        match &mut statement {
            Stmt::Sweep { .. } => {}
            Stmt::Lanes(lanes) => {
                if let Some(Stmt::EachLane { body, .. }) = lanes.body.last_mut() {
                    pack(body, signature, locals);
                }
            }
            other => other.bodies_mut().into_iter().for_each(|body| pack(body, signature, locals)),
        }
        match &statement {
            Stmt::Let { value, .. } | Stmt::Store(_, value) => value.for_each(&mut |expr| {
                if let Expr::Load(place) = expr {
                    waiting.retain(|store| !may_meet(&store.place, place));
                }
            }),
            Stmt::Block { body, .. } if Usage::of(body, &[]).size == 0 => {}
            _ => waiting.clear(),
        }
        let stored = if let Stmt::Store(place, _) = &statement { Some(place.clone()) } else { None };
        packed.push(vec![statement]);
        let Some(place) = stored else { continue };
        waiting.retain(|store| !may_meet(&store.place, &place));
        // Values are loaded again one by one.
        if place.width == Width::Scalar
            && matches!(place.space, Space::Result | Space::Rows)
            && !signature.holds_ints(place.space)
        {
            waiting.push(Waiting { at: packed.len() - 1, place });
            join_last(&mut waiting, &mut packed, locals);
        }
    }
    statements.extend(packed.into_iter().flatten());
}

/// Puts one store in the place of the last, if that completes four that start on a multiple of four.
fn join_last(waiting: &mut Vec<Waiting>, packed: &mut [Vec<Stmt>], locals: &mut Locals) {
    let last = &waiting[waiting.len() - 1].place;
    let first =
        Place { index: last.index.clone().plus(-last.index.constant.rem_euclid(4)), width: Width::Quad, ..*last };
    let find = |lane| {
        waiting
            .iter()
            .find(|store| store.place.space == first.space && distance(&first.index, &store.place.index) == Some(lane))
    };
    let Some(stores) = (0..4).map(|lane| find(lane).map(|store| store.at)).collect::<Option<Vec<_>>>() else { return };
    let lanes = [0, 1, 2, 3].map(|lane| {
        let Some(Stmt::Store(_, value)) = packed[stores[lane]].pop() else { unreachable!("only stores wait") };
        if matches!(value, Expr::Local(_) | Expr::Literal(_)) {
            return value;
        }
        let local = locals.add("d");
        packed[stores[lane]].push(Stmt::Let { local, width: Width::Scalar, is_mutable: false, value });
        Expr::Local(local)
    });
    waiting.retain(|store| !stores.contains(&store.at));
    packed[packed.len() - 1].push(Stmt::Store(first, Expr::Pack(Box::new(lanes))));
}
