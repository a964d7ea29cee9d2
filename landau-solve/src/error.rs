//! Why there is no solution.

use std::fmt;

/// Why there is no solution. `Display` and `Debug` both say it in the model's terms.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// The arguments, the times or the options are faulty.
    Request(String),
    /// The integration could not go on.
    #[non_exhaustive]
    Failed {
        /// The time that was reached.
        time: f64,
        /// The kind of failure.
        cause: Cause,
        /// What failed, with the element or the source line.
        message: String,
    },
    /// The caller stopped the solve, as Python does at Ctrl-C or when an extern raises an exception.
    Stopped,
}

/// A kind of failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// A rate, a derivative, a guard or an output is infinite or NaN.
    NotFinite,
    /// The step became too small, as it does when a solution blows up.
    StepTooSmall,
    /// More than [`Options::max_steps`](crate::Options::max_steps) were needed.
    TooManySteps,
    /// A switch or an event happens again and again while no time passes.
    Chatter,
    /// The algebraic equations have no solution near the given state, or their index is above 1.
    Inconsistent,
}

impl Error {
    /// The time that was reached, if the integration failed.
    pub fn time(&self) -> Option<f64> {
        if let Self::Failed { time, .. } = self { Some(*time) } else { None }
    }

    pub(crate) fn failed(time: f64, cause: Cause, message: impl Into<String>) -> Self {
        Self::Failed { time, cause, message: message.into() }
    }
}

/// A faulty request.
pub(crate) fn refuse<T>(message: impl Into<String>) -> Result<T, Error> {
    Err(Error::Request(message.into()))
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Request(message) => f.write_str(message),
            Self::Failed { time, message, .. } => write!(f, "the solve failed at the time {time:?}: {message}"),
            Self::Stopped => f.write_str("the solve was stopped"),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
