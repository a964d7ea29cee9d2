//! The gradient of a loss: from forward sensitivities, or by one solve backwards for Mᵀ · λ′ = −Jᵀ · λ.

use crate::columns::Columns;
use crate::error::{Cause, Error, refuse};
use crate::flow::Flow;
use crate::forward;
use crate::integrators::{self, Observer, Ode, Outcome, Start, Step};
use crate::jumps::{Cotangent, constrain_backward};
use crate::mass::Mass;
use crate::sparse::{Matrix, Pattern, add_scaled};
use crate::stretch::Stretch;
use crate::system::{At, System};
use crate::trajectory::Segment;
use crate::{Gradient, Method, Solution};
use std::cell::{RefCell, RefMut};
use std::ops::ControlFlow;

/// A step with S costs about as much again for each of this many columns.
const COLUMNS_PER_STEP: usize = 6;
/// The backward solve takes about this many steps for each of the forward one's, and this many more at each fresh start.
const BACKWARD_STEPS: [usize; 2] = [2, 60];
/// A backward step spans at most this many forward ones, so that it misses nothing that they had to resolve.
const STEPS_SPANNED: usize = 16;

/// From the outputs, it gives the loss and its derivatives by them.
type Loss<'l> = &'l mut dyn FnMut(&[f64]) -> Result<(f64, Vec<f64>), Error>;

pub fn gradient(system: &System, columns: &Columns, loss: Loss) -> Result<Gradient, Error> {
    let (choice, width) = (system.options.adjoint, columns.len());
    if choice == Some(true) && system.options.method != Method::Bdf {
        return refuse("the adjoint method needs the method `bdf`");
    }
    let finished = |value, derivatives, is_adjoint| {
        Ok(Gradient { value, derivatives, is_adjoint, counts: system.counts(), blocks: columns.blocks.clone() })
    };
    let may_be_cheaper = system.options.method == Method::Bdf && width > COLUMNS_PER_STEP * BACKWARD_STEPS[0];
    let mut known = None;
    if choice.unwrap_or(may_be_cheaper) {
        let (mut segments, none) = (Vec::new(), Columns::default());
        let solution = forward::solve(system, &none, Some(&mut segments))?;
        let (value, slopes) = system.unless_stopped(loss(&solution.output))?;
        let rows = slopes.chunks((slopes.len() / system.times.len().max(1)).max(1));
        let starts = segments.len() + rows.filter(|row| row.iter().any(|&slope| slope != 0.0)).count();
        let steps = solution.counts.steps;
        if choice == Some(true)
            || BACKWARD_STEPS[0] * steps + BACKWARD_STEPS[1] * starts < steps * (1 + width / COLUMNS_PER_STEP)
        {
            return finished(value, backward(system, columns, &segments, &solution, &slopes)?, true);
        }
        known = Some((value, slopes));
    }
    let solution = forward::solve(system, columns, None)?;
    let (value, slopes) = known.map_or_else(|| loss(&solution.output), Ok)?;
    let mut derivatives = vec![0.0; width];
    solution
        .sensitivities
        .chunks(width.max(1))
        .zip(slopes)
        .for_each(|(row, slope)| add_scaled(&mut derivatives, slope, row));
    finished(value, derivatives, false)
}

fn backward(
    system: &System,
    columns: &Columns,
    segments: &[Segment],
    solution: &Solution,
    slopes: &[f64],
) -> Result<Vec<f64>, Error> {
    let (mass, mut flow, states) = (Mass::new(system)?, Flow::new(system), system.states);
    let (mass, transposed) = (mass.as_ref(), system.pattern.transposed());
    let mut own = Cotangent { state: vec![0.0; states], columns: vec![0.0; columns.len()] };
    let check = |own: &Cotangent, time: f64, name: &str| match own.is_finite() {
        true => Ok(()),
        false => Err(Error::failed(time, Cause::NotFinite, format!("a derivative of `{name}` is not finite"))),
    };
    for segment in segments.iter().rev() {
        flow.sides.clone_from(&segment.sides);
        let stretch = Stretch::new(&flow, mass, columns, segment.jump.time);
        let mut reverse = Reverse {
            stretch,
            segment,
            transposed: &transposed,
            from: segment.span,
            to: 0.0,
            point: RefCell::default(),
        };
        for &(index, own_time) in segment.outputs.iter().rev() {
            let width = slopes.len() / system.times.len();
            let (slopes, time) = (&slopes[index * width..][..width], system.times[index]);
            if slopes.iter().all(|&slope| slope == 0.0) {
                continue;
            }
            reverse.go_back(own_time, &mut own)?;
            match &system.manifest.output {
                Some(part) => {
                    own.add(
                        1.0,
                        &system.vjp(part, At::new(time, &solution.state[index * states..][..states]), slopes),
                        columns,
                    );
                    check(&own, time, &part.result.name)?;
                }
                None => add_scaled(&mut own.state, 1.0, slopes),
            }
        }
        reverse.go_back(0.0, &mut own)?;
        segment.jump.backward(system, mass, columns, &mut own)?;
    }
    let of_initial_state = own.state.clone();
    if let Some(part) = &system.manifest.initial {
        own.add(1.0, &system.vjp(part, At::new(system.options.start, &vec![0.0; states]), &of_initial_state), columns);
        check(&own, system.options.start, &part.result.name)?;
    }
    let each = columns.list.iter().zip(own.columns);
    Ok(each.map(|(column, sum)| of_initial_state.get(column.input).copied().unwrap_or(sum / column.scale)).collect())
}

/// The forward solution at one time.
#[derive(Default)]
struct Point {
    time: Option<f64>,
    state: Vec<f64>,
    jacobian: Vec<f64>,
    transposed: Vec<f64>,
}

/// The adjoint equations of a part of a segment. Their time counts back from the segment's own time `from`, to `to`.
struct Reverse<'r> {
    stretch: Stretch<'r>,
    segment: &'r Segment,
    /// The pattern of Jᵀ, and the entry of J for each of its own.
    transposed: &'r (Pattern, Vec<usize>),
    from: f64,
    to: f64,
    /// Newton's method asks for one time again and again.
    point: RefCell<Point>,
}

impl Reverse<'_> {
    /// The segment's own time.
    fn own(&self, time: f64) -> f64 {
        if time >= self.span() { self.to } else { self.from - time }
    }

    fn point(&self, time: f64) -> RefMut<'_, Point> {
        let (mut point, own) = (self.point.borrow_mut(), self.own(time));
        if point.time.replace(own) != Some(own) {
            let Point { state, jacobian, transposed, .. } = &mut *point;
            state.resize(self.transposed.0.height(), 0.0);
            jacobian.resize(self.transposed.1.len(), 0.0);
            self.segment.state(own, state);
            self.stretch.jacobian(own, state, jacobian);
            transposed.clear();
            transposed.extend(self.transposed.1.iter().map(|&entry| jacobian[entry]));
        }
        point
    }

    /// Carries a cotangent back to an earlier time of the segment.
    fn go_back(&mut self, to: f64, own: &mut Cotangent) -> Result<(), Error> {
        let mut steps = 0;
        self.to = to;
        // A transient at the segment's start may be too fast for a time that counts from far away. It gets a fresh start.
        while self.from > to && own.state.iter().any(|&element| element != 0.0) {
            let reached = self.integrate(own, &mut steps)?;
            if reached == self.from {
                return Err(self.stretch.stalled(self.stretch.time(reached)));
            }
            self.from = reached;
        }
        self.from = to;
        Ok(())
    }

    /// Returns the segment's own time as far as it came.
    fn integrate(&self, own: &mut Cotangent, steps: &mut usize) -> Result<f64, Error> {
        let (flow, columns, time) = (self.stretch.flow, self.stretch.columns, self.stretch.time(self.from));
        let (state, mut derivative) = (self.point(0.0).state.clone(), vec![0.0; own.state.len()]);
        let mut multipliers = own.state.clone();
        let bordered = self.stretch.mass.map(|mass| {
            constrain_backward(flow, mass, (time, &state), columns, own)?;
            // The cotangent is Mᵀ · λ, and the algebraic elements of λ make their rows of Jᵀ · λ vanish.
            let bordered = mass.bordered(flow, time, &state)?;
            multipliers.clone_from(&own.state);
            bordered.solve(&mut multipliers, true)?;
            mass.keep(false, &mut multipliers);
            let mut excess = bordered.jacobian.transposed().times(&multipliers, 1);
            bordered.solve(&mut excess, true)?;
            mass.keep(true, &mut excess);
            add_scaled(&mut multipliers, -1.0, &excess);
            Ok::<_, Error>((mass, bordered))
        });
        let bordered = bordered.transpose()?;
        // The tolerances are for a largest element of 1.
        let size = multipliers.iter().fold(f64::MIN_POSITIVE, |largest, element| largest.max(element.abs()));
        multipliers.iter_mut().for_each(|element| *element /= size);
        let mut integrand = vec![0.0; if columns.of_parameters.is_empty() { 0 } else { columns.len() }];
        self.rate(0.0, &multipliers, &mut derivative);
        if !integrand.is_empty() {
            self.integrand(0.0, &multipliers, &mut integrand);
        }
        // They only predict the first step, which may leave a singular point.
        derivative.iter_mut().chain(&mut integrand).filter(|it| !it.is_finite()).for_each(|it| *it = 0.0);
        if let Some((mass, bordered)) = bordered {
            bordered.solve(&mut derivative, true)?;
            mass.keep(false, &mut derivative);
        }

        let start = Start { state: [&multipliers, &derivative], sensitivities: [&[]; 2], integrand: &integrand };
        let mut end = End {
            reverse: self,
            steps,
            time: 0.0,
            multipliers: multipliers.clone(),
            integral: vec![0.0; integrand.len()],
        };
        let outcome = integrators::integrate(self, &start, flow.system.options, &mut end)?;
        add_scaled(&mut own.columns, size, &end.integral);
        own.state = self.mass().map_or_else(|| end.multipliers.clone(), |mass| mass.times(&end.multipliers, 1));
        own.state.iter_mut().for_each(|element| *element *= size);
        flow.require_finite(time, &own.columns)?;
        Ok(if outcome == Outcome::Finished { self.to } else { self.own(end.time) })
    }
}

impl Ode for Reverse<'_> {
    fn span(&self) -> f64 {
        self.from - self.to
    }

    fn pattern(&self) -> &Pattern {
        &self.transposed.0
    }

    fn mass(&self) -> Option<&Matrix> {
        self.stretch.mass.map(|mass| &mass.transposed)
    }

    fn rate(&self, time: f64, multipliers: &[f64], out: &mut [f64]) {
        self.pattern().multiply(&self.point(time).transposed, multipliers, 1, None, out);
    }

    fn jacobian(&self, time: f64, _: &[f64], entries: &mut [f64]) {
        entries.copy_from_slice(&self.point(time).transposed);
    }

    fn furthest(&self, time: f64) -> f64 {
        self.from - self.segment.steps_before(self.own(time), STEPS_SPANNED)
    }

    fn integrand(&self, time: f64, multipliers: &[f64], out: &mut [f64]) {
        let Stretch { flow, columns, .. } = self.stretch;
        flow.parameter_gradient(self.stretch.time(self.own(time)), &self.point(time).state, multipliers, columns, out);
        self.stretch.orient(out);
    }
}

/// Keeps the end of the last step.
struct End<'e> {
    reverse: &'e Reverse<'e>,
    steps: &'e mut usize,
    time: f64,
    multipliers: Vec<f64>,
    integral: Vec<f64>,
}

impl Observer for End<'_> {
    fn next_interest(&self) -> f64 {
        f64::INFINITY
    }

    fn step(&mut self, step: &mut dyn Step) -> Result<ControlFlow<()>, Error> {
        let stretch = &self.reverse.stretch;
        stretch.count(self.steps, stretch.time(self.reverse.own(self.time)))?;
        self.time = step.end();
        step.state(self.time, &mut self.multipliers);
        step.integral(&mut self.integral);
        Ok(ControlFlow::Continue(()))
    }
}
