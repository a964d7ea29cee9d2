//! Rewrites a right-hand side so that a solver can keep it on one side of each switch, and see when it should not be.
//!
//! Each run of a switch gets a *slot*, numbered by an int that the rewritten function counts up. So all the versions agree
//! on the numbers, by whichever route they are compiled. The argument `sides` has the side to take in each slot: a sign,
//! or the result of a `floor`. A NaN there leaves the choice to the operands.
//!
//! ```text
//! f = select(t < T, a, b)      =>      held:    f = select(select(sides[0] == sides[0], sides[0], t - T) < 0, a, b)
//!                                      levels:  f[0] = t - T
//! ```

mod lengths;
mod rewriter;

use crate::check::build::{call, int, real};
use crate::check::program::{Expr, Function, Kind, Origin, Program, Rank};
use crate::diagnostic::Fallible;
use crate::ode::dependence::Dependence;
use crate::source::Span;
use rewriter::Rewriter;

/// What is made of each function that switches. They all take its arguments, and then `sides`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Version {
    /// The number of slots, with one to spare since no array is empty.
    Count,
    /// The site of each slot, from 1.
    Sites,
    /// The function's own result, on the given sides.
    Held,
    /// For each slot, the real whose sign or floor is the true side. It is 0 within a `select`'s losing side.
    Levels,
}

const VERSIONS: [Version; 4] = [Version::Count, Version::Sites, Version::Held, Version::Levels];

impl Version {
    /// The others run just the ints, and take a scalar for each real argument.
    fn has_reals(self) -> bool {
        matches!(self, Self::Held | Self::Levels)
    }
}

pub struct Switches {
    /// The functions that switch, in the order of their versions.
    originals: Vec<usize>,
    /// Where those versions start among the program's functions.
    first: usize,
    /// Whether no int comes from an argument or from an extern.
    knows_ints: bool,
    /// Each switch of the source, and whether its side is a floor rather than a sign.
    pub sites: Vec<(Span, bool)>,
}

impl Switches {
    /// Returns the functions too, which are to be appended to the program's.
    pub fn new(program: &Program, function: usize, dependence: &Dependence) -> Fallible<(Self, Vec<Function>)> {
        let originals = Vec::from_iter(dependence.switching.iter().copied());
        let externs = program.family_of(function).filter(|it| it.origin == Origin::Extern).map(Function::result);
        let knows_ints = program.functions[function].arguments().iter().chain(externs).all(|it| it.kind == Kind::Real);
        let first = program.functions.len();
        let mut switches = Self { originals: originals.clone(), first, knows_ints, sites: Vec::new() };
        let wanted = originals.into_iter().flat_map(|id| VERSIONS.map(|version| (id, version)));
        let functions =
            wanted.map(|(id, version)| Rewriter::new(program, dependence, &mut switches, id, version).finish());
        let functions = functions.collect::<Fallible<_>>()?;
        Ok((switches, functions))
    }

    pub fn version(&self, function: usize, version: Version) -> Option<usize> {
        Some(self.first + VERSIONS.len() * self.originals.binary_search(&function).ok()? + version as usize)
    }

    /// The slots of an exported function, on which no argument has any bearing.
    pub fn count(&self, program: &Program, function: usize) -> Option<Expr> {
        let declared = &program.functions[function];
        let span = declared.result().span;
        let zeros =
            declared.arguments().iter().map(|it| if it.kind == Kind::Int { int(1, span) } else { real(0.0, span) });
        let operands = zeros.chain([real(0.0, span)]).collect();
        Some(call(self.version(function, Version::Count)?, Kind::Int, Rank::SCALAR, operands, span))
    }
}
