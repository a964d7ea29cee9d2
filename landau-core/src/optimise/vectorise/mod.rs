//! Runs the iterations of loops side by side in vectors, wherever that is sound and looks faster. The benchmarks
//! `network`, `argon` and `neurons` gain 2.7 to 3.8 times.
//!
//! ```text
//! for i in 0..200:                    for i in 0..200, a vector at a time:
//!   let t = sqrt(x[i])        =>        let t = sqrt(x[i..])
//!   total = total + t                   for each lane: total = total + t[lane]
//! ```

mod cost;
mod sums;
mod transpose;
mod widen;

use super::{Optimiser, is_candidate};
use crate::ir::{Index, Space, Stmt};
use transpose::Strided;

impl Optimiser<'_> {
    pub fn vectorise(&mut self, body: &mut Vec<Stmt>, scratch: &mut Vec<(Space, Index)>) {
        let negligible = self.tuning.least_share * self.cost(body);
        // A trial in which strides cost nothing shows which transposed copies would be of use.
        let (mut trial, mut strided) = (body.clone(), Some(Vec::new()));
        self.loops(&mut trial, negligible, &mut strided);
        match strided.filter(|strided| !strided.is_empty()) {
            None => *body = trial,
            Some(strided) => {
                let length = self.transpose(body, &strided, scratch);
                scratch.push((Space::Transposed, length));
                self.loops(body, negligible, &mut None);
            }
        }
    }

    /// Puts each loop in lanes, or else those inside it, whichever costs least. One of `negligible` cost stays.
    fn loops(&mut self, statements: &mut [Stmt], negligible: f64, strided: &mut Option<Vec<Strided>>) {
        for statement in statements {
            let (inner_negligible, known) =
                (negligible / self.ranges.repeats(statement), strided.as_ref().map_or(0, Vec::len));
            let mut own_strided = strided.as_ref().map(|_| Vec::new());
            let is_worth_trying = matches!(statement, Stmt::For { body, .. } if is_candidate(body))
                && self.cost(std::slice::from_ref(statement)) > negligible;
            let widened = if is_worth_trying { self.widened(statement, &mut own_strided) } else { None };
            statement.bodies_mut().into_iter().for_each(|body| self.loops(body, inner_negligible, strided));
            if let Some(widened) = widened
                && self.cost(std::slice::from_ref(&widened))
                    < self.tuning.most_vector_time * self.cost(std::slice::from_ref(statement))
            {
                *statement = widened;
                if let Some(strided) = strided {
                    strided.splice(known.., own_strided.into_iter().flatten());
                }
            }
        }
    }
}
