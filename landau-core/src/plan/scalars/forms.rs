//! Finds the blocks that do the same operations on different data. Each such *form* is differentiated only once.

use super::liveness::Liveness;
use super::steps::{Step, Steps};
use crate::analyse::Analysis;
use crate::id::{FormId, IdRange, IdVec, NodeId};
use crate::intern::Interner;
use crate::op::Op;
use crate::trace::record::{Action, Trace};
use crate::trace::value::{Origin, Value};
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operand {
    None,
    /// An earlier operation of the block.
    Inner(u16),
    /// One of the block's inputs.
    Outer(u16),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Operation {
    pub op: Op,
    pub operands: [Operand; 2],
    pub is_derivative: bool,
    /// Whether its value is used after the block.
    pub escapes: bool,
    /// Whether its derivatives are stored.
    pub has_row: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Input {
    pub value_is_used: bool,
    /// For an annotated or discarded result of this very block: the operation that has its value.
    pub same_value_as: Option<u16>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Structure {
    /// Where the first statement starts.
    pub statement: u32,
    pub operations: Vec<Operation>,
    pub inputs: Vec<Input>,
}

/// What is true of an input over all the blocks of a form.
#[derive(Clone, Copy)]
pub struct InputSummary {
    pub may_be_active: bool,
    /// The constant that it always is.
    pub constant: Option<Value>,
    /// Whether it is ever an earlier result. An accumulator is; its initial zero is then loaded like the rest.
    pub is_ever_computed: bool,
}

#[derive(Clone, Copy)]
pub struct OperationSummary {
    pub always_goes_to_result: bool,
    pub is_ever_kept: bool,
}

pub struct Form {
    pub structure: Structure,
    pub inputs: Vec<InputSummary>,
    pub operations: Vec<OperationSummary>,
    /// Its first block, which stands for all in naming variables and ordering terms.
    pub example: usize,
}

impl Form {
    pub fn is_accumulator(&self, input: usize) -> bool {
        self.inputs[input].is_ever_computed && self.structure.inputs[input].value_is_used
    }

    /// Whether an operation's value needs a place in scratch space.
    pub fn is_stored(&self, operation: usize) -> bool {
        let summary = self.operations[operation];
        self.structure.operations[operation].escapes && (summary.is_ever_kept || !summary.always_goes_to_result)
    }
}

/// One block: its form, and where its nodes and inputs are listed.
#[derive(Clone, Copy)]
pub struct Block {
    pub time: u32,
    pub form: FormId,
    first_node: u32,
    first_input: u32,
}

#[derive(Default)]
pub struct Forms {
    pub list: IdVec<FormId, Form>,
    /// The blocks that do anything, in order.
    pub blocks: Vec<Block>,
    nodes: Vec<NodeId>,
    inputs: Vec<Value>,
}

impl Forms {
    /// The node of one of a block's operations.
    #[inline(always)]
    pub fn node(&self, block: Block, operation: usize) -> NodeId {
        self.nodes[block.first_node as usize + operation]
    }

    #[inline(always)]
    pub fn input(&self, block: Block, input: usize) -> Value {
        self.inputs[block.first_input as usize + input]
    }
}

struct Finder<'a> {
    trace: &'a Trace,
    analysis: &'a Analysis,
    liveness: &'a Liveness,
    forms: Forms,
    known: Interner<Structure>,
    // The block being read.
    structure: Structure,
    active_inputs: Vec<bool>,
    operation_of: Vec<u16>,
}

pub fn find(trace: &Trace, analysis: &Analysis, steps: &Steps, liveness: &Liveness) -> Forms {
    let (forms, known, structure, active_inputs, operation_of) = Default::default();
    let mut finder = Finder { trace, analysis, liveness, forms, known, structure, active_inputs, operation_of };
    for (time, step) in steps.list.iter().enumerate() {
        if let Step::Block(nodes) = step {
            finder.block(time as u32, nodes.clone());
        }
    }
    finder.forms
}

impl Finder<'_> {
    fn block(&mut self, time: u32, nodes: Range<NodeId>) {
        let (first_node, first_input) = (self.forms.nodes.len() as u32, self.forms.inputs.len() as u32);
        self.structure.operations.clear();
        self.structure.inputs.clear();
        self.active_inputs.clear();
        self.operation_of.clear();
        for index in nodes.clone().ids() {
            let (node, facts) = (self.trace.nodes[index], self.analysis.facts[index]);
            self.operation_of.push(self.structure.operations.len() as u16);
            let (Action::Compute(op), true) = (node.action, facts.is_live || facts.is_active()) else { continue };
            if self.structure.operations.is_empty() {
                self.structure.statement = node.statement;
            }
            let a = self.operand(node.a, nodes.start, facts.uses_value[0], facts.is_fed[0]);
            let b = match node.arity() {
                2 => self.operand(node.b, nodes.start, facts.uses_value[1], facts.is_fed[1]),
                _ => Operand::None,
            };
            self.forms.nodes.push(index);
            self.structure.operations.push(Operation {
                op,
                operands: [a, b],
                is_derivative: node.is_derivative,
                escapes: self.liveness.value_ends[index].is_some() || self.liveness.in_result[index].is_some(),
                has_row: self.liveness.row_ends[index].is_some(),
            });
        }
        if !self.structure.operations.is_empty() {
            let block = Block { time, form: self.form(), first_node, first_input };
            self.summarise(block);
            self.forms.blocks.push(block);
        }
    }

    fn operand(&mut self, value: Value, block_start: NodeId, value_is_used: bool, is_fed: bool) -> Operand {
        let same_value_as = match self.trace.root(value).origin() {
            Origin::Node(node) if node >= block_start => {
                let facts = self.analysis.facts[node];
                if facts.is_live || facts.is_active() {
                    Some(self.operation_of[(node - block_start) as usize])
                } else {
                    None
                }
            }
            _ => None,
        };
        if let (Origin::Node(_), Some(operation)) = (value.origin(), same_value_as) {
            return Operand::Inner(operation);
        }
        // Equal operands share an input, except constants: a block where two happen to be equal keeps its form.
        let inputs = &self.forms.inputs[self.forms.inputs.len() - self.structure.inputs.len()..];
        let mut at = if value.is_constant() { inputs.len() } else { 0 };
        while at < inputs.len() && inputs[at].to_bits() != value.to_bits() {
            at += 1;
        }
        if at == inputs.len() {
            self.forms.inputs.push(value);
            self.structure.inputs.push(Input { value_is_used, same_value_as });
            self.active_inputs.push(is_fed);
        } else {
            self.structure.inputs[at].value_is_used |= value_is_used;
            self.active_inputs[at] |= is_fed;
        }
        Operand::Outer(at as u16)
    }

    fn form(&mut self) -> FormId {
        let id = FormId::new(self.known.intern(&self.structure));
        if id < self.forms.list.end() {
            return id;
        }
        let inputs = &self.forms.inputs[self.forms.inputs.len() - self.structure.inputs.len()..];
        let summary =
            |&value| InputSummary { may_be_active: false, constant: as_constant(value), is_ever_computed: false };
        self.forms.list.push(Form {
            structure: self.structure.clone(),
            inputs: inputs.iter().map(summary).collect(),
            operations: vec![
                OperationSummary { always_goes_to_result: true, is_ever_kept: false };
                self.structure.operations.len()
            ],
            example: self.forms.blocks.len(),
        })
    }

    fn summarise(&mut self, block: Block) {
        let form = &mut self.forms.list[block.form];
        let inputs = &self.forms.inputs[block.first_input as usize..];
        for (at, summary) in form.inputs.iter_mut().enumerate() {
            summary.may_be_active |= self.active_inputs[at];
            summary.is_ever_computed |= matches!(inputs[at].origin(), Origin::Node(_));
            if summary.constant.is_some() && summary.constant != as_constant(inputs[at]) {
                summary.constant = None;
            }
        }
        let nodes = &self.forms.nodes[block.first_node as usize..];
        for (at, summary) in form.operations.iter_mut().enumerate() {
            summary.always_goes_to_result &= self.liveness.in_result[nodes[at]].is_some();
            summary.is_ever_kept |= self.liveness.value_ends[nodes[at]].is_some();
        }
    }
}

fn as_constant(value: Value) -> Option<Value> {
    match value.origin() {
        Origin::InitialZero(_) => Some(Value::MINUS_ZERO),
        _ => value.is_constant().then_some(value),
    }
}
