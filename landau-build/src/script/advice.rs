//! Tells a user whose builds are slow that Cargo has left the compiler unoptimised.

use std::path::Path;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(10);

/// The time that the calls of one script have spent compiling Landau.
pub struct Stopwatch(Duration);

impl Stopwatch {
    pub const NEW: Self = Self(Duration::ZERO);

    /// Returns the advice when it is due. A file in `$OUT_DIR` remembers that it has been given.
    pub fn add(&mut self, time: Duration, out_dir: &Path, profile: &str) -> Option<String> {
        self.0 += time;
        if self.0 <= PATIENCE {
            return None;
        }
        std::fs::File::create_new(out_dir.join(".landau-advised")).ok()?;
        let profile = if profile == "release" { "release" } else { "dev" };
        Some(format!(
            "compiling the Landau models took {} s, as Cargo does not optimise build dependencies. To make it several \
             times faster, add this to the Cargo.toml at the root of the workspace:\n    \
             [profile.{profile}.build-override]\n    opt-level = 3",
            self.0.as_secs()
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_calls_add_up_and_the_advice_comes_once() {
        let (folder, mut stopwatch) = (tempfile::tempdir().unwrap(), Stopwatch::NEW);
        let mut after = |seconds| stopwatch.add(Duration::from_secs(seconds), folder.path(), "debug");
        assert_eq!(after(6), None);
        let advice = after(6).unwrap();
        assert!(advice.contains("took 12 s") && advice.ends_with("[profile.dev.build-override]\n    opt-level = 3"));
        assert_eq!(after(6), None);
        let mut next_run = Stopwatch::NEW;
        assert_eq!(next_run.add(Duration::from_secs(60), folder.path(), "debug"), None);
    }
}
