//! Cuts the trace into straight-line blocks, and differentiates each kind of block once.

pub mod forms;
pub mod liveness;
pub mod partials;
pub mod steps;

use crate::Options;
use crate::analyse::Analysis;
use crate::budget::Budget;
use crate::diagnostic::Fallible;
use crate::id::{FormId, IdVec};
use crate::trace::record::Trace;

/// The blocks of the function and their partial derivatives, none of which depends on the basis.
pub struct Scalars {
    pub steps: steps::Steps,
    pub liveness: liveness::Liveness,
    pub forms: forms::Forms,
    pub partials: IdVec<FormId, partials::Partials>,
}

impl Scalars {
    pub fn new(trace: &Trace, analysis: &Analysis, options: &Options, budget: &mut Budget) -> Fallible<Self> {
        let steps = steps::cut(trace, analysis, &options.tuning);
        let liveness = liveness::find(trace, analysis, &steps);
        let forms = forms::find(trace, analysis, &steps, &liveness);
        let mut partials = IdVec::default();
        for form in forms.list.iter() {
            budget.spend(form.operations.len().pow(2) as u64)?;
            partials.push(partials::differentiate(form, &forms, trace, options));
        }
        Ok(Self { steps, liveness, forms, partials })
    }
}
