//! Runs the example, and reads what it prints and draws.

use std::{fs, path::Path, process::Command};

#[test]
fn the_fit_recovers_the_simulated_values_and_is_plotted() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("dosing");
    fs::remove_dir_all(&folder).ok();
    fs::create_dir_all(&folder).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_dosing")).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{output:?}");

    let text = String::from_utf8(output.stdout).unwrap();
    let fitted = Vec::from_iter(text.split(' ').filter_map(|word| word.parse::<f64>().ok()));
    assert_eq!(fitted.len(), 3, "{text}");
    for (fitted, simulated) in fitted.into_iter().zip([1.1, 4.5, 0.8]) {
        assert!((fitted / simulated - 1.0).abs() < 0.05, "{text}");
    }
    let svg = fs::read_to_string(folder.join("dosing.svg")).unwrap();
    assert!(["<svg", "fitted", "measured"].iter().all(|part| svg.contains(part)) && !svg.contains("NaN"));
}
