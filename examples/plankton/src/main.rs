//! Finds where a bloom of plankton began, from four later surveys by buoys. All 65,536 cells are unknowns, and L-BFGS
//! gets their gradient from one reverse sweep through 160 time steps.
//!
//! The truth, the guess and the result are drawn to the file named by the first argument, or to `bloom.png`.

mod picture;

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

use argmin::core::{CostFunction, Error, Executor, Gradient, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use std::cell::RefCell;
use std::f64::consts::TAU;

const N: usize = sea::N;
const BUOYS: usize = sea::BUOYS;
const ITERATIONS: u64 = 100;
/// The steps that L-BFGS remembers.
const MEMORY: usize = 8;

/// What is known, and the last point that was tried with its cost and gradient. The optimiser asks for those two apart.
struct Problem {
    current: Vec<f64>,
    observed: Box<[[[f64; BUOYS]; BUOYS]; sea::SURVEYS]>,
    last: RefCell<(Vec<f64>, Vec<f64>)>,
}

/// Samples a function on the unit square, row by row.
fn field(function: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    (0..N * N).map(|cell| function((cell / N) as f64 / N as f64, (cell % N) as f64 / N as f64)).collect()
}

fn grids<const COUNT: usize>(cells: &[f64]) -> &[[[f64; N]; N]; COUNT] {
    cells.as_chunks().0.as_chunks().0.try_into().expect("the cells fill the grids")
}

/// Two patches and an arc.
fn truth() -> Vec<f64> {
    let patch = |distance: f64, radius: f64| 0.35 * (1.0 - ((distance - radius) / 0.015).tanh());
    field(|y, x| {
        let eyes = patch((x - 0.36).hypot(y - 0.33), 0.06) + patch((x - 0.64).hypot(y - 0.33), 0.06);
        let mouth = patch(((x - 0.5).hypot(y - 0.48) - 0.26).hypot((0.58 - y).max(0.0)), 0.035);
        0.05 + eyes + mouth
    })
}

impl Problem {
    /// Surveys the bloom, in a current of four eddies and a drift.
    fn new(truth: &[f64]) -> Self {
        let south = field(|y, x| 0.1 + 0.35 * (TAU * y).sin() * (TAU * x).cos());
        let east = field(|y, x| 0.15 - 0.35 * (TAU * y).cos() * (TAU * x).sin());
        let current = [south, east].concat();
        let observed = sea::surveys(&grids::<1>(truth)[0], grids(&current));
        Self { current, observed, last: RefCell::default() }
    }

    /// What the last survey saw, as if the sea had stood still.
    fn guess(&self) -> Vec<f64> {
        let last = &self.observed[self.observed.len() - 1];
        field(|y, x| last[(y * BUOYS as f64) as usize][(x * BUOYS as f64) as usize])
    }

    fn cost_and_gradient(&self, first: &[f64]) -> Vec<f64> {
        let (point, both) = &mut *self.last.borrow_mut();
        if point != first {
            *point = first.to_vec();
            *both = sea::cost(&grids::<1>(first)[0], grids(&self.current), &self.observed).to_vec();
        }
        both.clone()
    }

    fn solve(self, iterations: u64) -> Result<Vec<f64>, Error> {
        let (guess, solver) = (self.guess(), LBFGS::new(MoreThuenteLineSearch::new(), MEMORY));
        let outcome = Executor::new(self, solver).configure(|state| state.param(guess).max_iters(iterations)).run()?;
        outcome.state.get_best_param().cloned().ok_or_else(|| Error::msg("the optimiser found nothing"))
    }
}

impl CostFunction for Problem {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, first: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.cost_and_gradient(first)[0])
    }
}

impl Gradient for Problem {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, first: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.cost_and_gradient(first).split_off(1))
    }
}

fn rms_error(found: &[f64], truth: &[f64]) -> f64 {
    (found.iter().zip(truth).map(|(found, truth)| (found - truth).powi(2)).sum::<f64>() / truth.len() as f64).sqrt()
}

fn main() -> Result<(), Error> {
    let (truth, path) = (truth(), std::env::args().nth(1).unwrap_or_else(|| "bloom.png".to_owned()));
    let problem = Problem::new(&truth);
    let guess = problem.guess();
    println!("rms error of the guess:  {:.4}", rms_error(&guess, &truth));
    let result = problem.solve(ITERATIONS)?;
    println!("rms error of the result: {:.4}", rms_error(&result, &truth));
    std::fs::write(&path, picture::side_by_side(&[&truth, &guess, &result], N)?)?;
    println!("the truth, the guess and the result are in {path}");
    Ok(())
}

#[test]
fn a_few_iterations_remove_most_of_the_error() {
    let (truth, problem) = (truth(), Problem::new(&truth()));
    let before = rms_error(&problem.guess(), &truth);
    let after = rms_error(&problem.solve(20).unwrap(), &truth);
    assert!(after < before / 2.0, "{before} became {after}");
}
