//! Finds where a bloom of plankton began, from four later surveys by buoys. Every cell is an unknown, and L-BFGS gets
//! their gradient from one reverse sweep through 160 time steps.
//!
//! `plankton [--size N] [PICTURE]` draws the truth, the guess and the result to `PICTURE`, or to `bloom.png`. The grid
//! has N × N cells, or 256 × 256. The buoys are a whole number of cells apart, so they cover it if N is a multiple of 64.

mod picture;

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

use argmin::core::{CostFunction, Error, Executor, Gradient, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use std::cell::RefCell;
use std::f64::consts::TAU;
use std::process::ExitCode;

const USAGE: &str = "usage: plankton [--size N] [PICTURE]";
const DEFAULT_SIZE: i64 = 256;
const BUOYS: usize = sea::BUOYS;
const ITERATIONS: u64 = 100;
/// The steps that L-BFGS remembers.
const MEMORY: usize = 8;

/// What is known, and the last point that was tried with its cost and gradient. The optimiser asks for those two apart.
struct Problem {
    model: sea::Model,
    current: Vec<f64>,
    observed: Box<[[[f64; BUOYS]; BUOYS]; sea::SURVEYS]>,
    last: RefCell<(Vec<f64>, Vec<f64>)>,
}

/// Samples a function on the unit square, row by row.
fn field(model: &sea::Model, function: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let n = model.N();
    (0..n * n).map(|cell| function((cell / n) as f64 / n as f64, (cell % n) as f64 / n as f64)).collect()
}

fn model(size: i64) -> Result<sea::Model, Error> {
    // The model allows a smaller grid, but all its buoys would be in one cell.
    if size < BUOYS as i64 {
        return Err(Error::msg(format!("the size must be at least {BUOYS}, the number of buoys along a side")));
    }
    sea::Model::new(sea::Constants { N: size })
        .map_err(|reason| Error::msg(format!("the model refuses the size {size}: {reason}")))
}

/// Two patches and an arc.
fn truth(model: &sea::Model) -> Vec<f64> {
    let patch = |distance: f64, radius: f64| 0.35 * (1.0 - ((distance - radius) / 0.015).tanh());
    field(model, |y, x| {
        let eyes = patch((x - 0.36).hypot(y - 0.33), 0.06) + patch((x - 0.64).hypot(y - 0.33), 0.06);
        let mouth = patch(((x - 0.5).hypot(y - 0.48) - 0.26).hypot((0.58 - y).max(0.0)), 0.035);
        0.05 + eyes + mouth
    })
}

impl Problem {
    /// Surveys the bloom, in a current of four eddies and a drift.
    fn new(model: sea::Model, truth: &[f64]) -> Self {
        let south = field(&model, |y, x| 0.1 + 0.35 * (TAU * y).sin() * (TAU * x).cos());
        let east = field(&model, |y, x| 0.15 - 0.35 * (TAU * y).cos() * (TAU * x).sin());
        let current = [south, east].concat();
        let observed = model.surveys(truth, &current);
        Self { model, current, observed, last: RefCell::default() }
    }

    /// The cells from one buoy to the next.
    fn spacing(&self) -> usize {
        self.model.N() as usize / BUOYS
    }

    /// What the last survey saw, as if the sea had stood still.
    fn guess(&self) -> Vec<f64> {
        let last = &self.observed[self.observed.len() - 1];
        let n = self.model.N() as usize;
        let buoy = |cell: usize| (cell / self.spacing()).min(BUOYS - 1);
        (0..n * n).map(|cell| last[buoy(cell / n)][buoy(cell % n)]).collect()
    }

    fn cost_and_gradient(&self, first: &[f64]) -> Result<Vec<f64>, Error> {
        let (point, both) = &mut *self.last.borrow_mut();
        if point != first {
            *point = first.to_vec();
            *both = self.model.cost(first, &self.current, &self.observed);
            // L-BFGS first steps by the whole gradient, which is steep enough to blow the sea up where buoys are close.
            let scale = (self.spacing() as f64 / 4.0).powi(2).min(1.0);
            both.iter_mut().for_each(|value| *value *= scale);
        }
        // The line search would never end on a NaN.
        if both[0].is_finite() { Ok(both.clone()) } else { Err(Error::msg("the simulation diverged")) }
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
        Ok(self.cost_and_gradient(first)?[0])
    }
}

impl Gradient for Problem {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, first: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.cost_and_gradient(first)?.split_off(1))
    }
}

fn rms_error(found: &[f64], truth: &[f64]) -> f64 {
    (found.iter().zip(truth).map(|(found, truth)| (found - truth).powi(2)).sum::<f64>() / truth.len() as f64).sqrt()
}

/// The grid's size and the picture's path.
fn options(mut arguments: impl Iterator<Item = String>) -> Result<(i64, String), Error> {
    let (mut size, mut path) = (DEFAULT_SIZE, None);
    while let Some(argument) = arguments.next() {
        if argument == "--size" {
            let text = arguments.next().ok_or_else(|| Error::msg(USAGE))?;
            size = text.parse().map_err(|reason| Error::msg(format!("`{text}` is not a size: {reason}")))?;
        } else if argument.starts_with('-') || path.replace(argument).is_some() {
            return Err(Error::msg(USAGE));
        }
    }
    Ok((size, path.unwrap_or_else(|| "bloom.png".to_owned())))
}

fn run() -> Result<(), Error> {
    let (size, path) = options(std::env::args().skip(1))?;
    let model = model(size)?;
    let truth = truth(&model);
    let problem = Problem::new(model, &truth);
    let guess = problem.guess();
    println!("rms error of the guess:  {:.4}", rms_error(&guess, &truth));
    let result = problem.solve(ITERATIONS)?;
    println!("rms error of the result: {:.4}", rms_error(&result, &truth));
    std::fs::write(&path, picture::side_by_side(&[&truth, &guess, &result], size as usize)?)?;
    println!("the truth, the guess and the result are in {path}");
    Ok(())
}

fn main() -> ExitCode {
    run().inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

#[test]
fn the_size_comes_from_the_command_line_and_a_bad_one_is_explained() {
    let read = |line: &str| options(line.split_whitespace().map(str::to_owned));
    assert_eq!(read("sea.png").unwrap(), (256, "sea.png".to_owned()));
    assert_eq!(read("--size 64").unwrap(), (64, "bloom.png".to_owned()));
    assert_eq!(model(64).unwrap().COST_LEN(), 1 + 64 * 64);
    for (line, words) in [
        ("--size", "usage"),
        ("a.png b.png", "usage"),
        ("--size big", "`big` is not a size"),
        ("--size 63", "at least 64"),
        ("--size 100000", "refuses the size 100000: sea.landau:"),
    ] {
        let error = read(line).and_then(|(size, _)| model(size)).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_few_iterations_remove_most_of_the_error() {
    for size in [64, 256] {
        let model = model(size).unwrap();
        let truth = truth(&model);
        let problem = Problem::new(model, &truth);
        let before = rms_error(&problem.guess(), &truth);
        let after = rms_error(&problem.solve(20).unwrap(), &truth);
        assert!(after < before / 2.0, "{before} became {after} at the size {size}");
    }
}
