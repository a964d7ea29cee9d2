//! Cuts a formula into trees, each of which could be an iteration of a loop. Only a tree's root is stored.
//!
//! Large trees store least, but small ones are more often alike. So a tree is cut further only if its form is rare.

use super::dag::{Dag, Port};
use crate::Tuning;
use crate::chain::formula::{Term, TermId};
use crate::op::{Math, Op};
use crate::trace::record::Trace;
use crate::trace::value::Origin;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

/// No tree's form is rare if it has this share of all operations. That bounds the number of loops.
const COMMON_SHARE: f64 = 0.004;

/// A form lists these, from the root down. The planner gives trees of one form the same fragment.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Token {
    /// With whether it computes a value.
    Apply(Op, bool),
    Select(bool),
    Output,
    /// A call, which is in no loop.
    Call,
    Literal,
    Argument(usize),
    Returned,
    Stored,
    /// The same as the operand with this place in the form.
    Again(usize),
}

pub struct Trees {
    /// The terms in use, in order.
    pub terms: Vec<TermId>,
    /// The rest is per term.
    pub operands: Vec<Vec<TermId>>,
    tokens: Vec<Token>,
    uses: Vec<u32>,
    /// Whether an output copies it.
    is_output: Vec<bool>,
    /// Whether it is within the tree of its user.
    pub is_inner: Vec<bool>,
    /// The operations of its part of a tree, and a hash of that part's form.
    pub sizes: Vec<u32>,
    hashes: Vec<u64>,
}

impl Trees {
    pub fn new(dag: &Dag, outputs: &[TermId], trace: &Trace, tuning: &Tuning) -> Self {
        let count = dag.formula.terms.items.len();
        let mut this = Self {
            terms: Vec::new(),
            operands: vec![Vec::new(); count],
            tokens: vec![Token::Literal; count],
            uses: vec![0; count],
            is_output: vec![false; count],
            is_inner: vec![false; count],
            sizes: vec![0; count],
            hashes: vec![0; count],
        };
        outputs.iter().for_each(|&output| this.uses[output as usize] += 1);
        for at in (0..count).rev() {
            if this.uses[at] > 0 {
                (this.tokens[at], this.operands[at]) = (token(dag, trace, at as TermId), dag.operands(at as TermId));
                // A sign costs less than a store, so each user has its own.
                let uses = if this.is_sign(at) { this.uses[at] } else { 1 };
                this.operands[at].iter().for_each(|&operand| this.uses[operand as usize] += uses);
                if this.tokens[at] == Token::Output {
                    this.is_output[this.operands[at][0] as usize] = true;
                }
                this.terms.push(at as TermId);
            }
        }
        this.terms.reverse();
        this.cut_until_common(tuning);
        this
    }

    /// Halves the limit of each tree whose form is rare, again and again.
    fn cut_until_common(&mut self, tuning: &Tuning) {
        let (mut limit, mut limits) = (tuning.largest_tree, vec![tuning.largest_tree; self.uses.len()]);
        self.cut(&limits);
        while limit > 1 {
            limit /= 2;
            let mut counts = FxHashMap::<u64, usize>::default();
            self.roots().for_each(|root| *counts.entry(self.hashes[root as usize]).or_default() += 1);
            for &term in self.terms.iter().rev() {
                let at = term as usize;
                let is_rare = || {
                    let count = counts.get(&self.hashes[at]).copied().unwrap_or(0);
                    count < tuning.least_rerolled_trips
                        || ((count * self.sizes[at] as usize) as f64) < COMMON_SHARE * self.terms.len() as f64
                };
                if limits[at] == limit || !self.is_inner[at] && is_rare() {
                    limits[at] = limit;
                    let inner = self.operands[at].iter().filter(|&&operand| self.is_inner[operand as usize]);
                    inner.for_each(|&operand| limits[operand as usize] = limit);
                }
            }
            self.cut(&limits);
        }
    }

    #[inline(always)]
    fn is_sign(&self, at: usize) -> bool {
        matches!(self.tokens[at], Token::Apply(Op::Negate, _)) && !self.is_output[at]
    }

    /// A tree that calls the math library does nothing else, so that all such calls can share vectors.
    pub fn math(&self, term: TermId) -> Option<Math> {
        if let Token::Apply(Op::Math(function), _) = self.tokens[term as usize] { Some(function) } else { None }
    }

    #[inline(always)]
    fn is_arithmetic(&self, at: usize) -> bool {
        match self.tokens[at] {
            Token::Apply(op, _) => !matches!(op, Op::Math(_)),
            token => matches!(token, Token::Select(_)),
        }
    }

    /// Whether it needs no node.
    #[inline(always)]
    pub fn is_given(&self, term: TermId) -> bool {
        matches!(self.tokens[term as usize], Token::Literal | Token::Argument(_))
    }

    pub fn roots(&self) -> impl Iterator<Item = TermId> {
        self.terms.iter().copied().filter(|&term| !self.is_inner[term as usize] && !self.is_given(term))
    }

    /// Each term takes in the operands that only it uses, as far as its limit allows.
    fn cut(&mut self, limits: &[u32]) {
        for &term in &self.terms {
            let at = term as usize;
            let (mut size, mut hashes) = (u32::from(!self.is_sign(at)), [0; 3]);
            for (side, &operand) in self.operands[at].iter().enumerate() {
                let below = operand as usize;
                let fits = self.uses[below] == 1 && self.is_arithmetic(at) && size + self.sizes[below] <= limits[at];
                self.is_inner[below] = self.is_sign(below) || fits && self.is_arithmetic(below);
                size += if self.is_inner[below] { self.sizes[below] } else { 0 };
                hashes[side.min(2)] = self.hash(operand);
            }
            if self.commutes(at) && hashes[1] < hashes[0] {
                hashes.swap(0, 1);
            }
            (self.sizes[at], self.hashes[at]) = (size, FxBuildHasher.hash_one((self.tokens[at], hashes)));
        }
    }

    fn commutes(&self, at: usize) -> bool {
        matches!(self.tokens[at], Token::Apply(Op::Add | Op::Multiply, _))
    }

    /// As its user sees it.
    fn hash(&self, term: TermId) -> u64 {
        if self.is_inner[term as usize] || self.leaf(term) != Token::Stored { self.hashes[term as usize] } else { 0 }
    }

    fn leaf(&self, term: TermId) -> Token {
        match self.tokens[term as usize] {
            token @ (Token::Literal | Token::Argument(_) | Token::Returned) => token,
            _ => Token::Stored,
        }
    }

    /// In an order that is the same for `a * b` and `b * a`.
    pub fn ordered_operands(&self, term: TermId) -> Vec<TermId> {
        match self.operands[term as usize][..] {
            [a, b] if self.commutes(term as usize) && self.hash(b) < self.hash(a) => vec![b, a],
            ref operands => operands.to_vec(),
        }
    }

    /// `None` for a call or its result.
    pub fn form(&self, root: TermId) -> Option<Vec<Token>> {
        let (mut form, mut terms, mut pending) = (Vec::new(), Vec::new(), vec![root]);
        if matches!(self.tokens[root as usize], Token::Call | Token::Returned) {
            return None;
        }
        while let Some(term) = pending.pop() {
            form.push(if term == root || self.is_inner[term as usize] {
                pending.extend(self.ordered_operands(term));
                self.tokens[term as usize]
            } else {
                let earlier =
                    terms.iter().position(|&other| other == term).filter(|_| self.leaf(term) != Token::Literal);
                earlier.map_or(self.leaf(term), Token::Again)
            });
            terms.push(term);
        }
        Some(form)
    }

    /// Adds the roots that a tree takes, from left to right.
    pub fn inputs(&self, term: TermId, inputs: &mut Vec<TermId>) {
        for &operand in &self.operands[term as usize] {
            if self.is_inner[operand as usize] {
                self.inputs(operand, inputs);
            } else if !self.is_given(operand) {
                inputs.push(operand);
            }
        }
    }
}

fn token(dag: &Dag, trace: &Trace, term: TermId) -> Token {
    let is_value = dag.formula.is_primal[term as usize];
    match (dag.port(term), &dag.formula.terms[term]) {
        (Some(Port::Argument(value)), _) => {
            let Origin::Input(column) = value.origin() else { unreachable!("it is an argument's element") };
            Token::Argument(trace.argument_of(column).0)
        }
        (Some(Port::Call(..)), _) => Token::Call,
        (Some(Port::Returned(..)), _) => Token::Returned,
        (Some(Port::Copy(_)), _) => Token::Apply(Op::Copy, false),
        (Some(Port::Output(_)), _) => Token::Output,
        (_, &Term::Apply(op, ..)) => Token::Apply(op, is_value),
        (_, Term::Select(_)) => Token::Select(is_value),
        _ => Token::Literal,
    }
}
