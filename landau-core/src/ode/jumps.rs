//! Advice on the jumps that sensitivities would be wrong after.

use super::System;
use super::dependence::{Dependence, PARAMETER, STATE, TIME};
use crate::check::program::Program;
use crate::diagnostic::{DiagnosticKind, Problem};
use crate::source::Span;

impl System {
    /// Variational equations know of no jump, and a solver only of switches.
    pub fn jumps(&self, program: &Program, has_solver: bool) -> Vec<Problem> {
        let packed = self.wanted.iter().find(|&&derived| self.variational(derived).is_some());
        if packed.is_none() && !has_solver {
            return Vec::new();
        }
        let causes = self.signature.arguments.iter().enumerate().map(|(index, argument)| match index {
            _ if index == self.state => STATE,
            _ if self.parameters.contains(&index) => PARAMETER,
            _ if self.time.map_or(argument.shape.is_scalar() && !argument.is_int, |time| time == index) => TIME,
            _ => 0,
        });
        let dependence = Dependence::new(program, self.function, causes);
        let advice = |span: Span, when: &str| {
            Problem::warning(span, format!("`{}` may jump here, {when}", self.signature.result.name))
                .of_kind(DiagnosticKind::Advice)
        };
        let mut problems = Vec::from_iter(dependence.across_corners.iter().map(|&span| {
            advice(span, "where this derivative meets the corner of an `abs`, `min`, `max` or `interpolate`")
                .note("a corner is no switch, so no sensitivity is corrected for this jump")
                .help("write the corner with `select` or `lookup`. If the slopes agree there, as in `max(x, 0)^2`, nothing is wrong")
        }));
        let Some(&derived) = packed else { return problems };
        problems.extend(dependence.moving_switches().map(|(span, causes)| {
            let cause = if causes & PARAMETER != 0 { "a parameter" } else { "the state" };
            advice(span, &format!("at a time that depends on {cause}"))
                .note(format!("`{}` knows nothing of a jump, so its derivatives are wrong after one", self.name_of(derived)))
                .help(
                    "solve with `landau-solve` or `landau.Problem`, which correct them; or stop at each jump and add \
                     (f⁻ − f⁺) · τ, as the manual's \"Jumps with your own integrator\" shows. If both sides agree there, \
                     nothing is wrong",
                )
        }));
        problems
    }
}
