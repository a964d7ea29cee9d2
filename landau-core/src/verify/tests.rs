//! Plants a fault of each kind in a sound function.

use super::{Verified, loops, script};
use crate::budget::Budget;
use crate::compile::Job;
use crate::ir::{Expr, Function, Space, Stmt};
use crate::plan::Plan;
use crate::plan::schedule::script::{Addressing, Command, Placed};
use crate::trace::{Context, Entry};
use crate::{Options, Source};

/// It stores values, reads them through a table, and runs in vectors.
const MODEL: &str = "real[101] f(real[101] x) {
  real[101] root = sqrt(x)
  for i = [0 : 101] f[i] = root[i * i * i % 101] * root[100 - i]
}";

fn script_with(fault: impl FnOnce(&mut Plan)) -> Verified {
    let module = crate::compile(&Source::new("model.landau", MODEL), &Options::default()).unwrap();
    let (program, options) = (&module.compiled.program, &module.compiled.options);
    let context = Context { sources: &module.sources, program, options, constants: &[], holdings: &[], estimate: None };
    let entry: Entry = module.compiled.functions[0].entry;
    let budget = &mut Budget::new(u64::MAX / 2);
    let traced = crate::trace::function(context, entry, budget, &mut Vec::new()).unwrap();
    let (trace, mut plan) = Job::default().plan(traced, context, entry, budget).unwrap().unwrap();
    fault(&mut plan);
    script(&plan, &trace.signature)
}

fn loops_with(fault: impl FnOnce(&mut Function)) -> Verified {
    let mut module = crate::compile(&Source::new("model.landau", MODEL), &Options::default()).unwrap();
    let function = &mut module.compiled.functions[0].ir;
    fault(function);
    loops(function, false)
}

fn each_statement(function: &mut Function, mut change: impl FnMut(&mut Stmt)) {
    function.body.iter_mut().for_each(|statement| statement.for_each_mut(&mut change));
}

#[track_caller]
fn assert_found(outcome: Verified, commands: &str) {
    let message = outcome.expect_err("the fault should be found");
    assert!(message.contains(commands), "{message}");
}

#[test]
fn the_sound_function_passes() {
    assert_eq!((script_with(|_| {}), loops_with(|_| {})), (Ok(()), Ok(())));
}

#[test]
fn an_access_out_of_bounds_is_found() {
    assert_found(script_with(|plan| plan.script.numbers[0] = 101), "out of bounds");
    assert_found(script_with(|plan| *plan.script.scratch.get_mut(&Space::Values).unwrap() -= 1), "out of bounds");
    assert_found(loops_with(|function| function.scratch[0].1.constant -= 1), "out of bounds");
    let lengthen = |statement: &mut Stmt| {
        if let Stmt::Lanes(lanes) = statement {
            lanes.to.constant += 1;
        }
    };
    assert_found(loops_with(|function| each_statement(function, lengthen)), "out of bounds");
}

#[test]
fn a_read_before_its_write_is_found() {
    // The first root goes to the place of the second.
    assert_found(script_with(|plan| plan.script.numbers[1] += 1), "Values[0] is read before it is written");
    assert_found(loops_with(|function| function.body.reverse()), "is read before it is written");
    let drop_the_last_lanes = |statement: &mut Stmt| {
        if let Stmt::Lanes(lanes) = statement {
            lanes.phases = &[crate::ir::Phase::Whole];
        }
    };
    assert_found(loops_with(|function| each_statement(function, drop_the_last_lanes)), "is read before it is written");
    let forget_a_variable = |statement: &mut Stmt| {
        if matches!(statement, Stmt::Let { value: Expr::Apply(..), .. }) {
            *statement = Stmt::Block { line: None, body: Vec::new() };
        }
    };
    assert_found(loops_with(|function| each_statement(function, forget_a_variable)), "` is read before it is written");
}

#[test]
fn a_number_too_many_or_too_few_is_found() {
    assert_found(script_with(|plan| plan.script.numbers.push(0)), "numbers where its commands take");
    assert_found(script_with(|plan| _ = plan.script.numbers.pop()), "take too many numbers");
    assert_found(script_with(|plan| _ = plan.script.fragments[0].pop()), "numbers where its commands take");
}

#[test]
#[should_panic = "a reader takes 2 numbers of Input"]
fn a_reader_that_miscounts_is_stopped() {
    Placed { command: Command::Input(Addressing::Memory(Space::Values)), first: 0 }.positions::<2>();
}
