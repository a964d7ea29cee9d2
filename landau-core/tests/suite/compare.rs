//! Compares results element by element.

/// How far each input is moved, at most, to see what rounding could do to a result.
const ULPS: f64 = 4.0;
const TRIALS: usize = 24;
/// An error may be this many times the largest movement that the trials happen to see.
const MARGIN: f64 = 32.0;
/// The relative error that needs no excuse.
pub const ROUNDING: f64 = 1e-11;

fn is_close(expected: f64, found: f64, allowed: f64) -> bool {
    expected.to_bits() == found.to_bits() || expected.is_nan() && found.is_nan() || (expected - found).abs() <= allowed
}

/// The first `exact` elements must have the same bits. Each of the rest must agree to `tolerance` of its own size.
/// These are stated values, in which a 0 may stand for what rounding leaves, so that is allowed `tolerance` itself.
pub fn disagreement(expected: &[f64], found: &[f64], exact: usize, tolerance: f64) -> Option<String> {
    beyond(
        expected,
        found,
        exact,
        tolerance,
        &Vec::from_iter(expected.iter().map(|&value| if value == 0.0 { tolerance } else { 0.0 })),
    )
}

/// The same, with an absolute error that each element is excused.
pub fn beyond(expected: &[f64], found: &[f64], exact: usize, tolerance: f64, excuses: &[f64]) -> Option<String> {
    if expected.len() != found.len() {
        return Some(format!("{} elements, not {}", found.len(), expected.len()));
    }
    let allowed = |at: usize| match expected[at] {
        value if at >= exact && value.is_finite() => tolerance * value.abs() + excuses[at],
        _ => -1.0,
    };
    let at = (0..found.len()).find(|&at| !is_close(expected[at], found[at], allowed(at)))?;
    Some(format!("element {at} is {:?}, not {:?} to within {:e}", found[at], expected[at], allowed(at).max(0.0)))
}

/// A result to compare with, and how far a few ulps of its inputs move each element.
pub struct Reference<'a> {
    pub values: Vec<f64>,
    arguments: &'a [Vec<f64>],
    compute: Box<Function<'a>>,
    /// Most comparisons need no excuse, so the trials are made as they are needed.
    movements: Vec<f64>,
    trials: usize,
}

type Function<'a> = dyn Fn(&[Vec<f64>]) -> Vec<f64> + 'a;

impl<'a> Reference<'a> {
    pub fn new(arguments: &'a [Vec<f64>], compute: impl Fn(&[Vec<f64>]) -> Vec<f64> + 'a) -> Self {
        let values = compute(arguments);
        Self { movements: vec![0.0; values.len()], values, arguments, compute: Box::new(compute), trials: 0 }
    }

    fn try_other_inputs(&mut self) {
        let mut random = fastrand::Rng::with_seed(self.trials as u64);
        // A whole number may be an int.
        let mut moved =
            |x: &f64| if x.fract() == 0.0 { *x } else { x * (1.0 + ULPS * f64::EPSILON * (2.0 * random.f64() - 1.0)) };
        let arguments = Vec::from_iter(self.arguments.iter().map(|list| list.iter().map(&mut moved).collect()));
        for ((most, other), value) in self.movements.iter_mut().zip((self.compute)(&arguments)).zip(&self.values) {
            *most = most.max((other - value).abs());
        }
        self.trials += 1;
    }

    /// Like [`disagreement`], but excuses what the inputs' last bits would move.
    pub fn disagreement(&mut self, found: &[f64], exact: usize, tolerance: f64) -> Option<String> {
        loop {
            // Terms that cancel whatever the inputs are, as in `x * y - y * x`, leave an element that no trial moves. It
            // may still round, so in the end it is excused as much as the most sensitive element.
            let unseen = if self.trials < TRIALS { 0.0 } else { self.movements.iter().copied().fold(0.0, f64::max) };
            let excuses =
                Vec::from_iter(self.movements.iter().map(|&moved| MARGIN * if moved == 0.0 { unseen } else { moved }));
            let fault = beyond(&self.values, found, exact, tolerance, &excuses);
            if fault.is_none() || self.trials == TRIALS {
                return fault;
            }
            self.try_other_inputs();
        }
    }
}

#[test]
fn a_small_element_cannot_hide_behind_a_large_one() {
    let arguments = [vec![0.3, 0.7]];
    let mut reference =
        Reference::new(&arguments, |x| vec![1e6 * x[0][0], 1e-9 * x[0][1], x[0][0] + x[0][1] - 1.0 + 1e-12]);
    let [large, small, cancelled] = reference.values[..] else { unreachable!() };
    assert_eq!(reference.disagreement(&[large, small, cancelled + 2e-16], 0, ROUNDING), None);
    assert!(reference.disagreement(&[large, small * 1.000_000_001, cancelled], 0, ROUNDING).is_some());
    assert!(reference.disagreement(&[large, small, cancelled + 2e-13], 0, ROUNDING).is_some());
    assert!(reference.disagreement(&[large.next_up(), small, cancelled], 1, ROUNDING).is_some());
}
