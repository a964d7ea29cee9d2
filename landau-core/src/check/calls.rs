//! Rules on the graph of calls: no recursion, a bounded depth, and constants that can be computed in order.

use super::program::{Origin, Program, Uses};
use crate::diagnostic::{Fallible, Problem};

#[derive(Clone, Copy)]
enum Visit {
    Unseen,
    Open,
    /// Finished, with its nesting through every call that it makes.
    Done(usize),
}

struct Walk<'a> {
    program: &'a Program,
    visits: Vec<Visit>,
    path: Vec<usize>,
    limit: usize,
}

pub fn check(program: &Program, limit: usize) -> Fallible<()> {
    let mut walk = Walk { program, visits: vec![Visit::Unseen; program.functions.len()], path: Vec::new(), limit };
    for function in (0..program.functions.len()).filter(|&id| program.functions[id].origin != Origin::Library) {
        walk.function(function)?;
    }
    for (id, global) in program.globals.iter().enumerate().filter(|(_, global)| !global.uses.calls.is_empty()) {
        walk.depth(&global.uses)?;
        let (globals, functions) = program.reachable_from(&global.uses);
        let (name, span) = (&global.variable.name, global.variable.span);
        if let Some(&later) = globals.last().filter(|&&last| last >= id) {
            let later = &program.globals[later].variable;
            return Err(Problem::error(span, format!("`{name}` calls a function that needs `{}` first", later.name))
                .help("declare constants before their use"));
        }
        if functions.iter().any(|&function| program.functions[function].origin == Origin::Extern) {
            return Err(Problem::error(
                span,
                format!("the constant `{name}` calls an extern, which exists only at run time"),
            )
            .help("compute this value inside a function"));
        }
        if functions.iter().any(|&function| program.functions[function].uses.takes_derivatives) {
            return Err(Problem::error(span, format!("the constant `{name}` calls a function that uses `'`"))
                .help("compute this value inside a function"));
        }
    }
    Ok(())
}

impl Walk<'_> {
    fn function(&mut self, id: usize) -> Fallible<usize> {
        if let Visit::Done(depth) = self.visits[id] {
            return Ok(depth);
        }
        self.visits[id] = Visit::Open;
        self.path.push(id);
        let depth = self.depth(&self.program.functions[id].uses)?;
        self.path.pop();
        self.visits[id] = Visit::Done(depth);
        Ok(depth)
    }

    fn depth(&mut self, uses: &Uses) -> Fallible<usize> {
        let mut depth = uses.depth;
        for call in &uses.calls {
            if let Visit::Open = self.visits[call.function] {
                let cycle = self.path.iter().skip_while(|&&id| id != call.function).chain([&call.function]);
                let names: Vec<_> = cycle.map(|&id| format!("`{}`", self.program.functions[id].name())).collect();
                return Err(Problem::error(call.span, "recursion is not allowed")
                    .note(names.join(" calls "))
                    .help("write it as a `for` loop"));
            }
            if self.path.len() > self.limit {
                return Err(Problem::too_deep(call.span, self.limit));
            }
            depth = depth.max(call.depth + self.function(call.function)?);
            // A call site is at least a statement and an expression deep; the two count as one level.
            if depth > 2 * self.limit {
                return Err(Problem::too_deep(call.span, self.limit));
            }
        }
        Ok(depth)
    }
}
