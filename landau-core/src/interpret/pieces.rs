//! `select`, `min`, `max` and `lookup`, which take a whole number with all its derivatives from one place or another.

use super::{Array, Interpreter, Number};
use crate::check::program::{Comparison, Condition, Expr};
use crate::shape::Pick;

fn holds(truth: &Number) -> bool {
    truth.value() != 0.0
}

fn truth(holds: bool, is_known: bool) -> Number {
    if is_known { Number::Known(holds.into()) } else { Number::Wrapping(holds.into()) }
}

impl Interpreter<'_> {
    pub(super) fn select(&mut self, condition: &Condition, sides: &[Expr; 2], is_scalar: bool) -> Array {
        let condition = self.condition(condition);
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

    fn condition(&mut self, condition: &Condition) -> Array {
        let (parts, is_or) = match condition {
            Condition::Compare(comparison, sides) => {
                return self.evaluate(&sides[0]).zip(self.evaluate(&sides[1]), |a, b| match (&a, &b) {
                    (Number::Known(a), Number::Known(b)) => truth(comparison.holds(a, b), true),
                    _ => truth(comparison.holds(a.value(), b.value()), a.is_known() && b.is_known()),
                });
            }
            Condition::Not(inner) => return self.condition(inner).map(|inner| truth(!holds(&inner), inner.is_known())),
            Condition::All(parts) => (parts, false),
            Condition::Any(parts) => (parts, true),
        };
        let mut left = self.condition(&parts[0]);
        for part in &parts[1..] {
            if !(left.shape.is_scalar() && part.rank().is_scalar() && holds(&left.elements[0]) == is_or) {
                left = left.zip(self.condition(part), |a, b| {
                    let decides = |side: &Number| side.is_known() && holds(side) == is_or;
                    truth(
                        holds(if holds(&a) == is_or { &a } else { &b }),
                        decides(&a) || decides(&b) || a.is_known() && b.is_known(),
                    )
                });
            }
        }
        left
    }

    pub(super) fn extreme(&mut self, beats: Comparison, sides: &[Expr; 2]) -> Array {
        let (a, b) = (self.evaluate(&sides[0]), self.evaluate(&sides[1]));
        a.zip(b, |a, b| {
            let is_known = a.is_known() && b.is_known();
            self.computed(if beats.holds(b.value(), a.value()) || b.value().is_nan() { b } else { a })
                .known_only_if(is_known)
        })
    }

    pub(super) fn lookup(&mut self, operands: &[Expr; 3]) -> Array {
        let [edges, rows, x] = operands.each_ref().map(|operand| self.evaluate(operand));
        let is_known = edges.elements.len() == 1 || edges.elements.iter().chain(&x.elements).all(Number::is_known);
        let edges: Vec<_> = edges.elements.iter().map(Number::value).collect();
        // A table that does not ascend has no right answer, but every back end should give the same.
        let row = landau_templates::math::search(&edges, x.elements[0].value()) as usize;
        rows.part(rows.shape.part(&[Pick::Element(row)])).map(|number| self.computed(number).known_only_if(is_known))
    }
}
