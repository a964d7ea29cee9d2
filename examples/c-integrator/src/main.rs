include!(concat!(env!("OUT_DIR"), "/landau.rs"));

#[allow(dead_code)]
mod bindings {
    include!(concat!(env!("OUT_DIR"), "/landau_bindings.rs"));
}

/// A spring released from 1: its position and velocity after `time`, and their derivatives by its stiffness.
fn release(stiffness: f64, time: f64) -> [f64; oscillator::RATE_LEN] {
    let mut packed = [1.0, 0.0, 0.0, 0.0];
    // SAFETY: `integrate` touches only the `RATE_LEN` elements that `packed` has.
    let status = unsafe { bindings::integrate(packed.as_mut_ptr(), stiffness, time, 1000) };
    assert_eq!(status, 0);
    packed
}

fn main() {
    let [position, _, by_stiffness, _] = release(4.0, 1.0);
    println!("x(1) = {position:.9}, and its derivative by the stiffness is {by_stiffness:.9}");
}

#[test]
fn the_integrator_follows_the_exact_solution() {
    let [position, _, by_stiffness, _] = release(4.0, 1.0);
    assert!((position - 2.0_f64.cos()).abs() < 1e-11);
    assert!((by_stiffness + 2.0_f64.sin() / 4.0).abs() < 1e-11);
}

#[test]
fn bindgen_agrees_with_the_built_in_wrappers() {
    let (packed, mut out) = ([0.5, -1.5, 2.0, 0.25], [f64::NAN; 4]);
    // SAFETY: both arrays have the lengths that the header states.
    assert_eq!(unsafe { bindings::oscillator_rate(out.as_mut_ptr(), packed.as_ptr(), 3.0) }, 0);
    assert_eq!(out, [-1.5, -1.5, 0.25, -6.5]);
    assert_eq!(out, oscillator::c::rate(&packed, 3.0));
    assert_eq!(out, oscillator::rate(&packed, 3.0));
    assert_eq!(bindings::OSCILLATOR_RATE_LEN as usize, oscillator::RATE_LEN);
}
