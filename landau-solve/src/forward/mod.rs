//! Solves from the start to the last time, one smooth segment after another.

mod results;
mod watch;

use crate::Solution;
use crate::columns::Columns;
use crate::error::{Cause, Error, refuse};
use crate::flow::Flow;
use crate::jumps::Instant;
use crate::mass::Mass;
use crate::stretch::Stretch;
use crate::system::{At, System};
use crate::trajectory::Segment;
use results::Results;

/// This many jumps in a row are chatter, if each is repelled or they all lie within this fraction of the whole span.
const CHATTER: (usize, f64) = (200, 1e-9);

/// An integrator keeps about this many copies of S.
const COPIES: usize = 24;

/// `segments` receives what the adjoint method needs.
pub fn solve<'r>(
    system: &'r System<'r>,
    columns: &'r Columns,
    segments: Option<&'r mut Vec<Segment>>,
) -> Result<Solution, Error> {
    let (mass, mut flow, start) = (Mass::new(system)?, Flow::new(system), system.options.start);
    let (mass, is_differentiated) = (mass.as_ref(), columns.len() > 0 || segments.is_some());
    let (mut results, [state, mut sensitivities]) =
        (Results::new(system, columns, segments), first_values(system, columns)?);
    // In a symmetric system, they may all be crossed at nearly one time.
    let crossable = flow.sites.len() + system.manifest.guards.iter().map(|guard| guard.rows()).sum::<usize>();
    let mut instant = Instant::new(&mut flow, mass, is_differentiated, start, state);
    let (mut thresholds, mut burst) = (instant.start()?, (0, start));
    loop {
        let Instant { state, jump, events, time, .. } = instant;
        results.solution.events.extend(events);
        jump.forward(system, mass, columns, &mut sensitivities)?;
        let is_near = (time - burst.1).abs() <= CHATTER.1 * (system.end() - start).abs();
        burst = if is_near || jump.is_repelled { (burst.0 + 1, burst.1) } else { (0, time) };
        if burst.0 > CHATTER.0 + crossable {
            let message = format!("{} chatters: it happens again and again while no time passes", jump.cause);
            return Err(Error::failed(time, Cause::Chatter, message));
        }
        if results.jumps > system.options.max_steps {
            let message = format!(
                "too many switches and events since the last output, the latest being {}; raise `max_steps`",
                jump.cause
            );
            return Err(Error::failed(time, Cause::TooManySteps, message));
        }
        (results.jumps, results.steps) = (results.jumps + 1, 0);
        if let Some(segments) = &mut results.segments {
            segments.push(Segment::new(jump, &flow.sides, &state));
        }
        while results.next_time() == Some(time) {
            results.output(0.0, &state, &sensitivities)?;
        }
        if results.next_time().is_none() {
            break;
        }
        let stretch = Stretch::new(&flow, mass, columns, time);
        let Some(crossing) = watch::follow(&stretch, &mut results, &mut thresholds, &state, &mut sensitivities)? else {
            break;
        };
        instant = Instant::new(&mut flow, mass, is_differentiated, crossing.after.time, crossing.after.state.clone());
        instant.cross(&mut thresholds, &crossing)?;
    }
    Ok(Solution { counts: system.counts(), ..results.solution })
}

/// The first state, and S there. An initial value that a function gives is differentiated as if it had been moved.
fn first_values(system: &System, columns: &Columns) -> Result<[Vec<f64>; 2], Error> {
    let outputs = system.manifest.output.as_ref().map_or(system.states, |part| part.rows());
    let rows = system.times.len().saturating_mul(outputs).saturating_add(COPIES * system.states);
    if Vec::<f64>::new().try_reserve_exact(rows.saturating_mul(1 + columns.len())).is_err() {
        return refuse(
            "there is not enough memory for so many times and sensitivities; name less in `by`, or take a gradient",
        );
    }
    let (mut state, mut sensitivities) = (system.given.clone(), vec![0.0; system.states * columns.len()]);
    if let Some(part) = &system.manifest.initial {
        let zeros = vec![0.0; system.states];
        let at = At::new(system.options.start, &zeros);
        (state, sensitivities) = (system.finite_value(part, at)?, columns.through(system, part, at, &sensitivities)?);
    }
    for (index, column) in columns.list.iter().enumerate().filter(|(_, column)| column.input < system.states) {
        sensitivities[column.input * columns.len() + index] = column.scale;
    }
    Ok([state, sensitivities])
}
