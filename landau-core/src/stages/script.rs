//! A plan: the arithmetic of each form, the fragments that use it, and the numbers that each fragment is run with.

use super::{list, lowercase};
use crate::chain::formula::{Partial, Term};
use crate::emit::code::Code;
use crate::ir::Space;
use crate::plan::Plan;
use crate::plan::scalars::partials::Partials;
use crate::plan::schedule::script::{Addressing, Body, Command, Part, Placed, Site};
use crate::trace::Context;
use crate::trace::record::Trace;
use crate::trace::value::Value;

struct Printer<'a> {
    trace: &'a Trace,
    plan: &'a Plan,
}

pub fn planned(context: Context, trace: &Trace, plan: &Plan) -> String {
    let (mut page, printer) = (Code::new("  "), Printer { trace, plan });
    page.line(format!("basis: {}", lowercase(plan.basis)));
    for (&scratch, length) in plan.script.scratch.iter().filter(|(_, length)| **length > 0) {
        page.line(format!("scratch: {}[{length}]", printer.space(scratch)));
    }
    for (index, (form, partials)) in plan.scalars.forms.list.iter().zip(plan.scalars.partials.iter()).enumerate() {
        let heading = format!("form {index}, from line {}:", context.sources.line(form.structure.statement));
        page.section(heading, |page| arithmetic(page, partials));
    }
    for (index, commands) in plan.script.fragments.iter().enumerate() {
        page.section(format!("fragment {index}:"), |page| {
            printer.fragment(commands).lines().skip(1).for_each(|line| page.line(line))
        });
    }
    if !plan.script.lists.is_empty() {
        page.line(format!("lists: {}", Vec::from_iter(plan.script.lists.iter().map(u32::to_string)).join(" ")));
    }
    page.section("script:", |page| printer.body(page, plan.script.body));
    page.finish()
}

fn term(partials: &Partials, id: u32) -> String {
    match &partials.formula.terms[id] {
        Term::Input(input) => format!("in{input}"),
        Term::Literal(literal) => literal.to_string(),
        _ => format!("t{id}"),
    }
}

fn arithmetic(page: &mut Code, partials: &Partials) {
    for (id, computed) in partials.formula.terms.items.iter().enumerate() {
        let operands = Vec::from_iter(computed.operands().into_iter().map(|operand| term(partials, operand)));
        match computed {
            Term::Apply(op, ..) => page.line(format!("t{id} = {}", op.applied(&operands))),
            Term::Select(_) => page.line(format!("t{id} = select({})", list(operands))),
            Term::Input(_) | Term::Literal(_) => {}
        }
    }
}

fn partial(partials: Option<&Partials>, partial: Partial) -> String {
    // Outside a form the only factor is 1.
    let term = |id| partials.map_or_else(|| "1".to_owned(), |partials| term(partials, id));
    let signed = format!("{}{}", if partial.is_negative { "-" } else { "" }, term(partial.term));
    partial.guard.into_iter().fold(signed, |signed, guard| format!("({signed} if {})", term(guard)))
}

impl Printer<'_> {
    fn space(&self, which: Space) -> String {
        self.trace.signature.variable(which).map_or_else(|| lowercase(which), |variable| variable.name.clone())
    }

    /// A line starts with a line break, so that later commands can add to it.
    fn fragment(&self, commands: &[Placed]) -> String {
        let (mut text, mut partials) = (String::new(), None);
        let assign = |adds: bool| if adds { "+=" } else { "=" };
        let operand = |operand| match operand {
            Addressing::Implied => "_".to_owned(),
            Addressing::Memory(space) => format!("{}[$]", self.space(space)),
            Addressing::Constant => "constant($)".to_owned(),
        };
        for &Placed { command, first } in commands {
            let phrase = match command {
                Command::Compute { form } => {
                    partials = Some(&self.plan.scalars.partials[form]);
                    format!("\nform {} of", form.number())
                }
                Command::Input(input) => format!(" {}", operand(input)),
                Command::Store { operation, space } => {
                    let value = partials.map(|partials| term(partials, partials.values[operation as usize]));
                    format!("\n{}[$] = {}", self.space(space), value.unwrap_or_default())
                }
                Command::Combine { space, adds } => format!("\n{}[$], $ long {} 0", self.space(space), assign(adds)),
                Command::Term(factor, Addressing::Implied) => format!(" + {}", partial(partials, factor)),
                Command::Term(factor, source) => format!(" + {} * {}", partial(partials, factor), operand(source)),
                Command::SeedTerm(seeds) => format!(" + rows[$] * {}[$]", self.space(seeds)),
                _ => format!("\n{command:?}{}", " $".repeat(command.number_count())),
            };
            // No name has a `$`.
            assert_eq!(phrase.matches('$').count(), command.number_count(), "{phrase}");
            let mut parts = phrase.split('$');
            text += parts.next().unwrap_or_default();
            text.extend((first..).zip(parts).map(|(position, part)| format!("${position}{part}")));
        }
        // The first term takes the place of the empty sum.
        text.replace("= 0 + ", "= ")
    }

    fn body(&self, page: &mut Code, body: Body) {
        let script = &self.plan.script;
        for (part, start) in script.parts(body) {
            let name = match part {
                Part::Fragment(fragment) => {
                    let numbers = script.fragments[fragment as usize].iter().flat_map(|&Placed { command, first }| {
                        let is_constant = matches!(
                            command,
                            Command::Input(Addressing::Constant) | Command::Term(_, Addressing::Constant)
                        );
                        script.numbers[start as usize + first..][..command.number_count()].iter().map(move |&number| {
                            let known =
                                is_constant.then(|| self.trace.constants.get(Value::from_bits(number))).flatten();
                            known.as_ref().map_or_else(|| number.to_string(), ToString::to_string)
                        })
                    });
                    page.line(format!("fragment {fragment} with {}", Vec::from_iter(numbers).join(" ")));
                    continue;
                }
                Part::Loop(Site::Source(site)) => &self.trace.loop_names[site],
                Part::Loop(Site::Made(job)) => job,
            };
            for &iteration in &script.iterations[script.iterations_of(start)] {
                page.section(format!("{name} = {}:", iteration.counter), |page| self.body(page, iteration));
            }
        }
    }
}
