//! A plan: the arithmetic of each form, the shapes that use it, and the numbers that each shape is run with.

use super::{applied, list, lowercase};
use crate::chain::formula::{Partial, Term};
use crate::emit::code::Code;
use crate::ir::Space;
use crate::plan::Plan;
use crate::plan::scalars::recipe::Recipe;
use crate::plan::schedule::script::{Body, Part, Placed, Site, Supply, Word};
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
    for (index, (form, recipe)) in plan.scalars.forms.list.iter().zip(plan.scalars.recipes.iter()).enumerate() {
        let heading = format!("form {index}, from line {}:", context.sources.line(form.outline.place));
        page.section(heading, |page| arithmetic(page, recipe));
    }
    for (index, words) in plan.script.shapes.iter().enumerate() {
        page.section(format!("shape {index}:"), |page| {
            printer.shape(words).lines().skip(1).for_each(|line| page.line(line))
        });
    }
    if !plan.script.lists.is_empty() {
        page.line(format!("lists: {}", Vec::from_iter(plan.script.lists.iter().map(u32::to_string)).join(" ")));
    }
    page.section("script:", |page| printer.body(page, plan.script.body));
    page.finish()
}

fn term(recipe: &Recipe, id: u32) -> String {
    match &recipe.formula.terms[id] {
        Term::Input(input) => format!("in{input}"),
        Term::Literal(literal) => literal.to_string(),
        _ => format!("t{id}"),
    }
}

fn arithmetic(page: &mut Code, recipe: &Recipe) {
    for (id, computed) in recipe.formula.terms.items.iter().enumerate() {
        let operands = Vec::from_iter(computed.operands().into_iter().map(|operand| term(recipe, operand)));
        match computed {
            Term::Apply(op, ..) => page.line(format!("t{id} = {}", applied(*op, &operands))),
            Term::Select(_) => page.line(format!("t{id} = select({})", list(operands))),
            Term::Input(_) | Term::Literal(_) => {}
        }
    }
}

fn partial(recipe: Option<&Recipe>, partial: Partial) -> String {
    // Outside a form the only factor is 1.
    let term = |id| recipe.map_or_else(|| "1".to_owned(), |recipe| term(recipe, id));
    let signed = format!("{}{}", if partial.is_negative { "-" } else { "" }, term(partial.term));
    partial.guard.into_iter().fold(signed, |signed, guard| format!("({signed} if {})", term(guard)))
}

impl Printer<'_> {
    fn space(&self, which: Space) -> String {
        self.trace.signature.variable(which).map_or_else(|| lowercase(which), |variable| variable.name.clone())
    }

    /// A line starts with a line break, so that later words can add to it.
    fn shape(&self, words: &[Placed]) -> String {
        let (mut text, mut recipe) = (String::new(), None);
        let assign = |adds: bool| if adds { "+=" } else { "=" };
        let supply = |supply| match supply {
            Supply::Implied => "_".to_owned(),
            Supply::Memory(space) => format!("{}[$]", self.space(space)),
            Supply::Constant => "constant($)".to_owned(),
        };
        for &Placed { word, first } in words {
            let phrase = match word {
                Word::Compute { form } => {
                    recipe = Some(&self.plan.scalars.recipes[form]);
                    format!("\nform {} of", form.number())
                }
                Word::Input(input) => format!(" {}", supply(input)),
                Word::Store { operation, space } => {
                    let value = recipe.map(|recipe| term(recipe, recipe.values[operation as usize]));
                    format!("\n{}[$] = {}", self.space(space), value.unwrap_or_default())
                }
                Word::Combine { space, adds } => format!("\n{}[$], $ long {} 0", self.space(space), assign(adds)),
                Word::Term(factor, Supply::Implied) => format!(" + {}", partial(recipe, factor)),
                Word::Term(factor, source) => format!(" + {} * {}", partial(recipe, factor), supply(source)),
                Word::SeedTerm(seeds) => format!(" + rows[$] * {}[$]", self.space(seeds)),
                _ => format!("\n{word:?}{}", " $".repeat(word.number_count())),
            };
            // No name has a `$`.
            assert_eq!(phrase.matches('$').count(), word.number_count(), "{phrase}");
            let mut parts = phrase.split('$');
            text += parts.next().unwrap_or_default();
            text.extend((first..).zip(parts).map(|(position, part)| format!("${position}{part}")));
        }
        // The first term takes the place of the empty sum.
        text.replace("= 0 + ", "= ")
    }

    fn body(&self, page: &mut Code, body: Body) {
        let script = &self.plan.script;
        for (part, detail) in script.parts(body) {
            let name = match part {
                Part::Shape(shape) => {
                    let numbers = script.shapes[shape as usize].iter().flat_map(|&Placed { word, first }| {
                        let is_constant =
                            matches!(word, Word::Input(Supply::Constant) | Word::Term(_, Supply::Constant));
                        script.numbers[detail as usize + first..][..word.number_count()].iter().map(move |&number| {
                            let known =
                                is_constant.then(|| self.trace.constants.get(Value::from_bits(number))).flatten();
                            known.as_ref().map_or_else(|| number.to_string(), ToString::to_string)
                        })
                    });
                    page.line(format!("shape {shape} with {}", Vec::from_iter(numbers).join(" ")));
                    continue;
                }
                Part::Loop(Site::Source(site)) => &self.trace.loop_names[site as usize],
                Part::Loop(Site::Made(job)) => job,
            };
            for &iteration in script.iterations_of(detail) {
                page.section(format!("{name} = {}:", iteration.counter), |page| self.body(page, iteration));
            }
        }
    }
}
