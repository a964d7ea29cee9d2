//! `select`, `min`, `max` and `lookup`, which take a whole number with all its derivatives from one place or another.

use super::{Array, Interpreter, Number};
use crate::check::program::{Comparison, Expr};
use crate::shape::Pick;

fn holds(truth: &Number) -> bool {
    truth.value() != 0.0
}

impl Interpreter<'_> {
    pub(super) fn select(&mut self, condition: &Expr, sides: &[Expr], is_scalar: bool) -> Array {
        let condition = self.evaluate(condition);
        if is_scalar {
            return self
                .evaluate(&sides[usize::from(!holds(&condition.elements[0]))])
                .map(|number| self.computed(number).known_only_if(condition.elements[0].is_known()));
        }
        let [a, b] = [true, false].map(|wanted| {
            let is_chosen = condition.elements.iter().any(|truth| holds(truth) == wanted);
            let was_muted = self.is_muted;
            self.is_muted |= !is_chosen;
            let side = self.evaluate(&sides[usize::from(!wanted)]);
            self.is_muted = was_muted;
            side
        });
        let shape = a
            .shape
            .combined(&b.shape)
            .and_then(|shape| condition.shape.combined(&shape))
            .expect("the analysis checked the shapes");
        let mut truths = condition.fitted(shape.clone()).elements.into_iter();
        a.fitted(shape).zip(b, |a, b| {
            let truth = truths.next().expect("the shapes agree");
            self.computed(if holds(&truth) { a } else { b }).known_only_if(truth.is_known())
        })
    }

    pub(super) fn junction(&mut self, is_or: bool, parts: &[Expr]) -> Array {
        let mut left = self.evaluate(&parts[0]);
        for part in &parts[1..] {
            if !(left.shape.is_scalar() && part.rank.is_scalar() && holds(&left.elements[0]) == is_or) {
                left = left.zip(self.evaluate(part), |a, b| {
                    let decides = |side: &Number| side.is_known() && holds(side) == is_or;
                    Number::truth(
                        holds(if holds(&a) == is_or { &a } else { &b }),
                        decides(&a) || decides(&b) || a.is_known() && b.is_known(),
                    )
                });
            }
        }
        left
    }

    pub(super) fn extreme(&self, beats: Comparison, a: Number, b: Number) -> Number {
        let (is_known, takes_b) =
            (a.is_known() && b.is_known(), beats.holds(b.value(), a.value()) || b.value().is_nan());
        self.computed(if takes_b { b } else { a }).known_only_if(is_known)
    }

    pub(super) fn lookup(&self, breakpoints: &Array, rows: &Array, x: &Number) -> Array {
        let is_known = breakpoints.elements.len() == 1 || breakpoints.elements.iter().chain([x]).all(Number::is_known);
        let breakpoints: Vec<_> = breakpoints.elements.iter().map(Number::value).collect();
        // A table that does not ascend has no right answer, but every back end should give the same.
        let row = landau_templates::math::search(&breakpoints, x.value()) as usize;
        rows.part(rows.shape.part(&[Pick::Element(row)])).map(|number| self.computed(number).known_only_if(is_known))
    }
}
