//! Runs a script.

use super::{Memory, Verified, listed};
use crate::interface::Signature;
use crate::ir::{PRODUCT_NUMBERS, Space};
use crate::plan::Plan;
use crate::plan::schedule::script::{Addressing, Body, Command, Part, Placed, Script, with_terms};

const TOO_FEW: &str = "the script's commands take too many numbers";

struct Runner<'a> {
    script: &'a Script,
    memory: Memory,
    /// How many of the script's numbers have been taken.
    taken: usize,
}

pub fn script(plan: &Plan, signature: &Signature) -> Verified {
    let scratch = plan.script.scratch.iter().map(|(&space, &length)| (space, length as usize));
    let memory = Memory::new(signature, plan.sparse_length().unwrap_or(signature.result.elements()), scratch);
    let mut runner = Runner { script: &plan.script, memory, taken: 0 };
    runner.body(plan.script.body)?;
    runner.expect_number(plan.script.numbers.len())?;
    runner.memory.finish()
}

impl<'a> Runner<'a> {
    fn expect_number(&self, written: usize) -> Verified {
        let taken = self.taken;
        (taken == written)
            .then_some(())
            .ok_or_else(|| format!("the script has {written} numbers where its commands take {taken}"))
    }

    fn take(&mut self, start: u32, count: usize) -> Verified<&'a [u32]> {
        self.expect_number(start as usize)?;
        self.taken += count;
        Ok(self.script.numbers.get(start as usize..self.taken).ok_or(TOO_FEW)?)
    }

    fn body(&mut self, body: Body) -> Verified {
        let script = self.script;
        script.parts(body).try_for_each(|(part, start)| match part {
            Part::Loop(_) => {
                script.numbers.get(start as usize + 1).ok_or(TOO_FEW)?;
                script.iterations[script.iterations_of(start)]
                    .iter()
                    .try_for_each(|&iteration| self.body(iteration))?;
                self.take(start, 2).map(drop)
            }
            Part::Fragment(fragment) => {
                let numbers = self.take(start, script.number_count(fragment))?;
                let mut groups = with_terms(&script.fragments[fragment as usize]);
                groups.try_for_each(|group| self.operation(group, &|position| numbers[position].into()))
            }
        })
    }

    /// A command with the terms that follow it.
    fn operation(&mut self, commands: &[Placed], number: &dyn Fn(usize) -> i64) -> Verified {
        let (first, memory, lists) = (commands[0], &mut self.memory, &self.script.lists);
        let only = |command: Placed| command.positions::<1>().map(number)[0];
        match first.command {
            Command::Input(Addressing::Memory(space)) => memory.require(space, only(first), 1),
            Command::Array { space, length } => memory.require(space, only(first), length.into()),
            Command::Call { results, .. } => memory.define(Space::Buffers, only(first), results.into()),
            Command::Store { space, .. } => memory.define(space, only(first), 1),
            Command::Combine { space, adds } => {
                let ([address, length], mut sources) = (first.positions().map(number), Vec::new());
                for &term in &commands[1..] {
                    if let Command::SeedTerm(seeds) = term.command {
                        let [entry, seed] = term.positions().map(number);
                        sources.push(memory.require(Space::Rows, entry, 1).map(|()| (seeds, seed))?);
                    } else if let Command::Term(_, Addressing::Memory(from)) = term.command {
                        sources.push((from, only(term)));
                    }
                }
                self.sum((space, address), length, adds, &sources)
            }
            Command::Scatter { to, from, adds, .. } => {
                let [base, source_base, start, count] = first.positions().map(number);
                (0..count).try_for_each(|run| {
                    let field = |field: i64| listed(lists, start + 3 * run + field);
                    self.sum((to, base + field(0)?), field(2)?, adds, &[(from, source_base + field(1)?)])
                })
            }
            Command::CopyStrided { to, from } => {
                let [target, target_step, source, source_step, length] = first.positions().map(number);
                (0..length).try_for_each(|k| {
                    self.sum((to, target + k * target_step), 1, false, &[(from, source + k * source_step)])
                })
            }
            Command::Product { seeds, to, adds } => {
                memory.product(&first.positions::<PRODUCT_NUMBERS>().map(number), lists, [seeds, to], adds)
            }
            Command::Compute { .. }
            | Command::Input(_)
            | Command::Table { .. }
            | Command::Term(..)
            | Command::SeedTerm(_) => Ok(()),
        }
    }

    fn sum(&mut self, target: (Space, i64), length: i64, adds: bool, sources: &[(Space, i64)]) -> Verified {
        let mut sum = vec![true; self.memory.at(target.0, target.1, length)?.len()];
        for &(space, start) in sources.iter().chain(adds.then_some(&target)) {
            sum.iter_mut().zip(self.memory.at(space, start, length)?).for_each(|(sum, term)| *sum &= *term);
        }
        self.memory.at(target.0, target.1, length).map(|elements| elements.copy_from_slice(&sum))
    }
}
