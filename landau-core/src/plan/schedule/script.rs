//! The planner's output: everything that the function does, in order, with every address resolved.
//!
//! Each run of straight-line work is a *fragment*, which says what is done, and a list of numbers, which say where.
//! Lowering turns runs of one fragment back into a loop, by finding formulas for their numbers.

use crate::chain::formula::Partial;
use crate::id::{Address, FormId, Id, ListId, SiteId};
use crate::intern::Interner;
use crate::ir::{Counts, PRODUCT_NUMBERS, Space};
use crate::trace::record::Callee;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// Where an operand comes from. All but `Implied` take one number: an address, or a constant's [`Value`] bits.
///
/// [`Value`]: crate::trace::value::Value
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Addressing {
    /// Unused, a literal of the form, or the number one.
    Implied,
    Memory(Space),
    Constant,
}

/// One command of a fragment. Each lists the numbers that it takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Command {
    /// Evaluates a form. An `Input` follows for each of its inputs.
    Compute {
        form: FormId,
    },
    Input(Addressing),
    /// Takes the address of its results. An `Input` follows for its guard, then a command for each argument.
    Call {
        callee: Callee,
        results: u32,
    },
    /// Takes the address.
    Array {
        space: Space,
        length: u32,
    },
    /// One of the trace's lists, which holds constants.
    Table {
        list: ListId,
    },
    /// Stores the value of an operation. Takes the address.
    Store {
        operation: u32,
        space: Space,
    },
    /// Sets or adds to a stretch of memory the sum of the `Term`s that follow. Takes the address and the length.
    Combine {
        space: Space,
        adds: bool,
    },
    Term(Partial, Addressing),
    /// A term that is an element of a stored row times a seed in this space. Takes the two addresses.
    SeedTerm(Space),
    /// Scales listed runs of one row into another. Takes the two bases, the start of the list and its length.
    /// The list has three numbers per run: the two offsets and the length.
    Scatter {
        to: Space,
        from: Space,
        partial: Partial,
        adds: bool,
    },
    /// Takes the address and stride of the target, then those of the source, then the length.
    CopyStrided {
        to: Space,
        from: Space,
    },
    /// A matrix product. Takes the numbers of a [`Product`](crate::ir::Product).
    Product {
        seeds: Space,
        to: Space,
        adds: bool,
    },
}

impl Command {
    /// How many numbers it takes. Every reader goes by this, and the verifier holds the writer to it.
    pub fn number_count(self) -> usize {
        match self {
            Self::Compute { .. }
            | Self::Table { .. }
            | Self::Input(Addressing::Implied)
            | Self::Term(_, Addressing::Implied) => 0,
            Self::SeedTerm(_) | Self::Combine { .. } => 2,
            Self::Input(_) | Self::Term(..) | Self::Call { .. } | Self::Array { .. } | Self::Store { .. } => 1,
            Self::Scatter { .. } => 4,
            Self::CopyStrided { .. } => 5,
            Self::Product { .. } => PRODUCT_NUMBERS,
        }
    }
}

/// Each command that is not a term, with the terms that follow it.
pub fn with_terms(commands: &[Placed]) -> impl Iterator<Item = &[Placed]> {
    commands.chunk_by(|_, next| matches!(next.command, Command::Term(..) | Command::SeedTerm(_)))
}

/// A command within its fragment.
#[derive(Clone, Copy)]
pub struct Placed {
    pub command: Command,
    /// Where its numbers start among the fragment's.
    pub first: usize,
}

impl Placed {
    /// Where each of its numbers is. A reader must take them all at once.
    pub fn positions<const N: usize>(self) -> [usize; N] {
        assert!(N == self.command.number_count(), "a reader takes {N} numbers of {:?}", self.command);
        std::array::from_fn(|index| self.first + index)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Site {
    Source(SiteId),
    /// A loop that the planner made, named by its job.
    Made(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Fragment(u32),
    /// Takes two numbers, which follow those of its iterations: their range in [`Script::iterations`].
    Loop(Site),
}

/// What one iteration does.
#[derive(Clone, Copy, Default)]
pub struct Body {
    /// Its parts, as an index of [`Script::sequences`].
    pub sequence: u32,
    /// The index of its first part in [`Script::starts`].
    pub first: u32,
    pub counter: u32,
}

#[derive(Default)]
pub struct Script {
    pub fragments: Vec<Vec<Placed>>,
    /// The distinct sequences of parts. Iterations with the same one differ only in their numbers.
    pub sequences: Vec<Vec<Part>>,
    /// For each part of each body: where its numbers start.
    pub starts: Vec<u32>,
    pub numbers: Vec<u32>,
    /// Empty ones are left out.
    pub iterations: Vec<Body>,
    /// The lists that `Scatter` and `Product` index.
    pub lists: Vec<u32>,
    /// The function's own.
    pub body: Body,
    pub counts: Counts,
    /// The length of each scratch space.
    pub scratch: BTreeMap<Space, u64>,
}

impl Script {
    pub fn number_count(&self, fragment: u32) -> usize {
        self.fragments[fragment as usize].last().map_or(0, |last| last.first + last.command.number_count())
    }

    /// The parts of a body, each with the start of its numbers.
    pub fn parts(&self, body: Body) -> impl Iterator<Item = (Part, u32)> {
        self.sequences[body.sequence as usize].iter().copied().zip(self.starts[body.first as usize..].iter().copied())
    }

    /// For the loop whose numbers are at `start`.
    pub fn iterations_of(&self, start: u32) -> Range<usize> {
        self.numbers[start as usize] as usize..self.numbers[start as usize + 1] as usize
    }
}

struct OpenLoop {
    site: Site,
    first_part: usize,
    first_iteration: usize,
    counter: u32,
}

#[derive(Default)]
pub struct Writer {
    pub script: Script,
    /// Work that the size of the script does not show.
    pub effort: u64,
    fragments: Interner<Vec<Command>>,
    sequences: Interner<Vec<Part>>,
    list_starts: FxHashMap<Vec<u32>, u32>,
    commands: Vec<Command>,
    first_number: usize,
    // Stacks, with the innermost open loop's share on top.
    parts: Vec<Part>,
    starts: Vec<u32>,
    iterations: Vec<Body>,
    loops: Vec<OpenLoop>,
}

impl Writer {
    pub fn command(&mut self, command: Command) {
        self.commands.push(command);
    }

    pub fn number(&mut self, number: impl Id) {
        self.script.numbers.push(number.number());
    }

    /// A command with its address, and the numbers after that.
    pub fn write(&mut self, command: Command, address: Address, rest: &[u32]) {
        self.commands.push(command);
        self.number(address);
        self.script.numbers.extend_from_slice(rest);
    }

    /// Where a list stands in [`Script::lists`].
    pub fn list(&mut self, list: Vec<u32>) -> u32 {
        let lists = &mut self.script.lists;
        *self.list_starts.entry(list).or_insert_with_key(|list| {
            lists.extend(list);
            (lists.len() - list.len()) as u32
        })
    }

    /// How much has been written, for the work limit.
    pub fn size(&self) -> u64 {
        (self.script.numbers.len() + self.script.lists.len()) as u64 + self.effort
    }

    /// Makes a scratch space at least this long.
    pub fn reserve(&mut self, space: Space, length: u64) {
        let own = self.script.scratch.entry(space).or_default();
        *own = length.max(*own);
    }

    /// Ends the run of straight-line work, and returns its fragment.
    pub fn end_fragment(&mut self) -> Option<u32> {
        if self.commands.is_empty() {
            return None;
        }
        let fragment = self.fragments.intern(self.commands.as_slice());
        self.commands.clear();
        self.end_part(Part::Fragment(fragment));
        Some(fragment)
    }

    fn end_part(&mut self, part: Part) {
        self.parts.push(part);
        self.starts.push(std::mem::replace(&mut self.first_number, self.script.numbers.len()) as u32);
    }

    pub fn enter(&mut self, site: Site) {
        self.end_fragment();
        self.loops.push(OpenLoop {
            site,
            first_part: self.parts.len(),
            first_iteration: self.iterations.len(),
            counter: 0,
        });
    }

    pub fn iteration(&mut self, counter: u32) {
        self.end_iteration();
        self.loops.last_mut().expect("iterations are inside loops").counter = counter;
    }

    pub fn exit(&mut self) {
        self.end_iteration();
        let open = self.loops.pop().expect("loops nest");
        self.number(self.script.iterations.len() as u32);
        self.script.iterations.extend(self.iterations.drain(open.first_iteration..));
        self.number(self.script.iterations.len() as u32);
        self.end_part(Part::Loop(open.site));
    }

    fn end_iteration(&mut self) {
        self.end_fragment();
        let &OpenLoop { first_part, counter, .. } = self.loops.last().expect("iterations are inside loops");
        if self.parts.len() > first_part {
            let body = self.take_body(first_part, counter);
            self.iterations.push(body);
        }
    }

    fn take_body(&mut self, first_part: usize, counter: u32) -> Body {
        let (sequence, first) = (self.sequences.intern(&self.parts[first_part..]), self.script.starts.len() as u32);
        self.script.starts.extend_from_slice(&self.starts[first_part..]);
        self.parts.truncate(first_part);
        self.starts.truncate(first_part);
        Body { sequence, first, counter }
    }

    pub fn finish(mut self) -> Script {
        self.end_fragment();
        let body = self.take_body(0, 0);
        let place = |first: &mut usize, command: Command| {
            Some(Placed { command, first: std::mem::replace(first, *first + command.number_count()) })
        };
        let fragments =
            self.fragments.items.into_iter().map(|commands| commands.into_iter().scan(0, place).collect()).collect();
        Script { fragments, sequences: self.sequences.items, body, ..self.script }
    }
}
