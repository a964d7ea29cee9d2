//! Any bytes must give diagnostics or code: never a panic or a hang. What compiles must also run in the interpreter.

#![no_main]

use landau_core::{Ode, Options, Precision, Source, Target};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut options = Options::default();
    options.limits.work = 2_000_000;
    options.limits.array_length = 2000;
    options.limits.nesting = 60;
    options.odes.push(Ode::new("rhs", "y").parameter("k"));
    if bytes.len().is_multiple_of(7) {
        options.precision = Precision::LongDouble;
    }
    let Ok(module) = landau_core::compile(&Source::new("fuzz.landau", bytes), &options) else { return };
    let _ = (module.rust(&Target::new("fuzz")), module.c(&Target::new("fuzz")));
    for function in module.functions() {
        let arguments: Vec<_> =
            function.arguments.iter().map(|argument| vec![2.0; argument.length.unwrap_or(1)]).collect();
        let _ = module.evaluate(&function.name, &arguments, &mut |_| {});
    }
});
