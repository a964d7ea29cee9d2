//! Joins neighbouring loops of one length, where the second uses what the first made in the same iteration.
//! Whole-array code needs it: the benchmark `brusselator_arrays` gains 1.6 to 1.8 times.

use super::ranges::Interval;
use super::{Optimiser, size};
use crate::ir::{Expr, Local, Stmt};

const SHORT: i64 = 256;

fn is_plain(body: &[Stmt]) -> bool {
    let is_other = |statement: &Stmt| !matches!(statement, Stmt::Block { .. } | Stmt::Let { .. } | Stmt::Store(..));
    !body.iter().any(|statement| statement.any(&is_other))
}

fn rename(statement: &mut Stmt, old: Local, new: Local) {
    statement.for_each_place_mut(&mut |place| place.index.rename(old, new));
    statement.for_each_expr_mut(&mut |expr| {
        if let Expr::Whole(index) | Expr::Lookup(_, index, _) = expr {
            index.rename(old, new)
        }
    });
}

impl Optimiser<'_> {
    pub fn fuse_loops(&mut self, statements: &mut Vec<Stmt>) {
        for mut statement in std::mem::take(statements) {
            statement.bodies_mut().into_iter().for_each(|body| self.fuse_loops(body));
            if !statements.last_mut().is_some_and(|last| self.absorbs(last, &statement)) {
                statements.push(statement);
            }
        }
    }

    fn absorbs(&mut self, first: &mut Stmt, second: &Stmt) -> bool {
        let (Stmt::For { counter, from, to, body }, Stmt::For { counter: other, from: start, to: end, body: more }) =
            (first, second)
        else {
            return false;
        };
        if (&*from, &*to) != (start, end)
            || !is_plain(body)
            || !is_plain(more)
            || size(body) + size(more) > self.tuning.largest_fused
        {
            return false;
        }
        let mut more = more.clone();
        more.iter_mut().for_each(|statement| rename(statement, *other, *counter));
        let [earlier, later] = [&*body, &more]
            .map(|body| body.iter().flat_map(|statement| self.loop_accesses(statement, *counter)).collect::<Vec<_>>());
        // The short inner loops of a nest spend much of their time in counting.
        let mut is_related =
            self.ranges.are_unbounded && to.minus(from).as_constant().is_some_and(|trips| trips <= SHORT);
        for (a, b) in earlier.iter().flat_map(|a| later.iter().map(move |b| (a, b))) {
            let overlap = self.overlap(a, b, Interval::ANY.most);
            if overlap.across_iterations {
                return false;
            }
            is_related |= overlap.in_one_iteration;
        }
        if is_related {
            body.extend(more);
        }
        is_related
    }
}
