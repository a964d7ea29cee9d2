//! What runs the compiler: Cargo, its limit on jobs, and the terminal.

pub mod cargo;
pub mod jobs;
pub mod progress;
