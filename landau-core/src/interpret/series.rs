//! Sparse Taylor series without their constant term, cut off at some degree.

use super::monomials::{Monomial, Monomials};
use super::wide::Wide;
use std::rc::Rc;

pub type Term = (Monomial, Wide);

/// Sorted by monomial. One that is absent is zero by structure.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Series(Option<Rc<Vec<Term>>>);

impl FromIterator<Term> for Series {
    fn from_iter<I: IntoIterator<Item = Term>>(terms: I) -> Self {
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|next, last| {
            let is_alike = next.0 == last.0;
            if is_alike {
                last.1 += next.1;
            }
            is_alike
        });
        Self((!terms.is_empty()).then(|| Rc::new(terms)))
    }
}

impl Series {
    pub fn terms(&self) -> &[Term] {
        self.0.as_ref().map_or(&[], |terms| terms)
    }

    pub fn is_empty(&self) -> bool {
        self.terms().is_empty()
    }

    pub fn has_the_terms_of(&self, other: &Self) -> bool {
        self.terms().iter().map(|term| term.0).eq(other.terms().iter().map(|term| term.0))
    }

    pub fn terms_mut(&mut self) -> &mut Vec<Term> {
        Rc::make_mut(self.0.get_or_insert_default())
    }

    pub fn scale(&mut self, factor: impl Into<Wide>) {
        let factor = factor.into();
        if factor != Wide::ONE && !self.is_empty() {
            self.terms_mut().iter_mut().for_each(|term| term.1 = term.1 * factor);
        }
    }

    /// Works in place, so that adding to a total touches only the addend's terms.
    pub fn add_scaled(&mut self, scale: impl Into<Wide>, addend: &Self) {
        if addend.is_empty() {
            return;
        }
        let (scale, total) = (scale.into(), self.terms_mut());
        let (known, mut at) = (total.len(), 0);
        for &(monomial, coefficient) in addend.terms() {
            if at < known && total[at].0 < monomial {
                at += total[at..known].partition_point(|term| term.0 < monomial);
            }
            if at < known && total[at].0 == monomial {
                total[at].1 += scale * coefficient;
                at += 1;
            } else {
                total.push((monomial, scale * coefficient));
            }
        }
        if known > 0 && total.len() > known && total[known].0 < total[known - 1].0 {
            // Two sorted runs, which a stable sort merges in one pass.
            total.sort_by_key(|term| term.0);
        }
    }

    pub fn times(&self, other: &Self, order: usize, monomials: &mut Monomials) -> Self {
        if order < 2 || self.is_empty() {
            return Self::default();
        }
        let [left, mut right] = [self, other].map(|series| {
            let graded = series.terms().iter().map(|&term| (monomials.degree(term.0), term));
            graded.filter(|(degree, _)| *degree < order).collect::<Vec<_>>()
        });
        right.sort_by_key(|(degree, _)| *degree);
        let mut terms = Vec::new();
        for (degree, (a, x)) in left {
            let fitting = right.iter().take_while(|(other, _)| degree + other <= order);
            terms.extend(fitting.map(|&(_, (b, y))| (monomials.times(a, b), x * y)));
        }
        terms.into_iter().collect()
    }

    /// Multiplies each term by its weight, or drops it.
    pub fn weighted(&self, weight: impl Fn(Monomial) -> Option<f64>) -> Self {
        self.terms().iter().filter_map(|&(monomial, x)| Some((monomial, x * weight(monomial)?.into()))).collect()
    }

    /// Replaces each change by another, or by zero.
    pub fn substituted(
        &self,
        monomials: &mut Monomials,
        replace: impl Fn(&mut Monomials, Monomial) -> Option<Monomial>,
    ) -> Self {
        let replace_in = |&(monomial, coefficient): &Term| {
            let changes = monomials.changes(monomial).into_iter().map(|change| replace(monomials, change));
            let changes = changes.collect::<Option<_>>()?;
            Some((monomials.product_of(changes)?, coefficient))
        };
        self.terms().iter().filter_map(replace_in).collect()
    }
}
