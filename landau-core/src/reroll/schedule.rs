//! Orders the trees so that those of one form come together, and chooses which such runs become loops.
//!
//! A loop loads an index for each operand, so straight-line code is quicker, but it takes long to build. The longer a
//! function is, the more of its runs become loops, the longest first. So its code has no cliff, and stops growing.

use super::trees::Trees;
use crate::Options;
use crate::chain::formula::TermId;
use crate::intern::Interner;
use crate::ir::QUAD;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// The roots of one form that are still to be placed.
#[derive(Clone, Default)]
struct Waiting {
    count: usize,
    /// Those whose inputs have been.
    ready: Vec<TermId>,
    /// The most trees on a path from one of those to an output.
    height: u32,
}

impl Waiting {
    fn add(&mut self, root: TermId, height: u32) {
        self.ready.push(root);
        self.height = self.height.max(height);
    }

    fn priority(&self) -> (bool, u32) {
        (self.ready.len() == self.count, self.height)
    }
}

/// The roots of each loop, in an order in which none needs a later one.
pub fn loops(trees: &Trees, options: &Options) -> Vec<Vec<TermId>> {
    let (tuning, mut runs) = (&options.tuning, runs(trees));
    let work = |run: &[TermId]| run.len() * trees.sizes[run[0] as usize] as usize;
    let mut straight: usize = runs.iter().map(|run| work(run)).sum();
    let allowed = (2 * tuning.longest_straight).saturating_sub(straight);
    let mut order = Vec::from_iter(0..runs.len());
    order.sort_by_key(|&run| Reverse(runs[run].len()));
    for run in order {
        let has_vectors = |function| options.precision.has_vectors() && options.library().bundles(function);
        let is_loop = trees.math(runs[run][0]).is_some_and(has_vectors) && runs[run].len() >= QUAD
            || straight > allowed && runs[run].len() >= tuning.long_rerolled_loop
            || straight > allowed.max(tuning.most_left_straight) && runs[run].len() >= tuning.least_rerolled_trips;
        if is_loop {
            straight -= work(&runs[run]);
        } else {
            runs[run].clear();
        }
    }
    runs.retain(|run| !run.is_empty());
    runs
}

/// A form whose trees are all ready goes next. Failing that, the one with the longest path still to go does, while
/// the others gather more trees.
fn runs(trees: &Trees) -> Vec<Vec<TermId>> {
    let (count, roots) = (trees.operands.len(), Vec::from_iter(trees.roots()));
    let (mut form_of, mut users, mut missing) = (vec![0; count], vec![Vec::new(); count], vec![0; count]);
    let (mut forms, mut waiting, mut inputs) = (Interner::default(), Vec::<Waiting>::new(), Vec::new());
    let mut heights = vec![0; count];
    for &root in roots.iter().rev() {
        let (at, form) = (root as usize, forms.intern(&trees.form(root).ok_or(root)) as usize);
        waiting.resize(forms.items.len(), Waiting::default());
        trees.inputs(root, &mut inputs);
        (form_of[at], missing[at]) = (form, inputs.len());
        waiting[form].count += 1;
        if inputs.is_empty() {
            waiting[form].add(root, heights[at]);
        }
        for input in inputs.drain(..) {
            users[input as usize].push(root);
            heights[input as usize] = heights[input as usize].max(heights[at] + 1);
        }
    }
    let ready = waiting.iter().enumerate().filter(|(_, it)| !it.ready.is_empty());
    let (mut queue, mut runs) = (BTreeSet::from_iter(ready.map(|(form, it)| (it.priority(), form))), Vec::new());
    while let Some((_, form)) = queue.pop_last() {
        let (mut run, mut next) = (std::mem::take(&mut waiting[form].ready), 0);
        run.sort_unstable();
        (waiting[form].count, waiting[form].height) = (waiting[form].count - run.len(), 0);
        while let Some(&root) = run.get(next) {
            next += 1;
            for &user in &users[root as usize] {
                let (at, own) = (user as usize, form_of[user as usize]);
                missing[at] -= 1;
                // An iteration may take the result of an earlier one, though not in vectors.
                if missing[at] == 0 && own == form && trees.math(user).is_none() {
                    run.push(user);
                    waiting[form].count -= 1;
                } else if missing[at] == 0 {
                    queue.remove(&(waiting[own].priority(), own));
                    waiting[own].add(user, heights[at]);
                    queue.insert((waiting[own].priority(), own));
                }
            }
        }
        runs.push(run);
    }
    runs
}
