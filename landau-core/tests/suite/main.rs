//! Tests of the compiler through its public interface.

mod native;
mod random;
