//! Orders a graph into statements: drops what is unused, hoists loop invariants and fuses multiply-adds.

use super::graph::{Domain, Effect, Graph, Line, Node, Operation, Slot, Target, Value};
use std::collections::{HashMap, HashSet};

pub(super) enum Statement {
    Define(Value, Node),
    DeclareSum(Value),
    Accumulate { total: Value, term: Node },
    Open(usize),
    Close,
    Effect(Effect),
}

struct Scheduler<'a> {
    graph: &'a Graph,
    /// How often each value is used, if at all.
    uses: HashMap<Value, usize>,
    /// The sums that only feed an outer loop's sum, and so are added straight to that.
    merged: HashMap<Value, Value>,
    defined: HashSet<Value>,
    statements: Vec<Statement>,
}

pub(super) fn schedule(graph: &Graph) -> Vec<Statement> {
    let mut scheduler = Scheduler {
        graph,
        uses: HashMap::new(),
        merged: HashMap::new(),
        defined: HashSet::new(),
        statements: Vec::new(),
    };
    let all_effects = graph.effects.iter().chain(graph.loops.iter().flat_map(|body| &body.effects));
    all_effects.flat_map(written_values).for_each(|value| scheduler.mark(value));
    // A cell's kernel that is written out keeps the order of its recording, in which one point is done before the next.
    if graph.target == Target::Cpu && graph.loops.is_empty() && matches!(graph.domain, Domain::Elements { .. }) {
        let is_computed =
            |value: &Value| matches!(graph.nodes[value.0], Node::Apply(..)) && scheduler.uses.contains_key(value);
        let computed: Vec<Value> = (0..graph.nodes.len()).map(Value).filter(is_computed).collect();
        computed.into_iter().for_each(|value| scheduler.define(value));
    }
    scheduler.effects(&graph.effects);
    scheduler.statements
}

fn written_values(effect: &Effect) -> Vec<Value> {
    match effect {
        Effect::Store { value, .. } | Effect::SetRegister { value, .. } => vec![*value],
        Effect::Put { values, .. } | Effect::Scatter { values, .. } | Effect::Assemble { values, .. } => values.clone(),
        Effect::Loop(_) => Vec::new(),
    }
}

fn operands(node: &Node) -> Vec<Value> {
    match node {
        Node::Apply(_, operands) => operands.clone(),
        Node::Component(vector, _) => vec![*vector],
        _ => Vec::new(),
    }
}

impl Scheduler<'_> {
    /// The factors of `value` if it is a product that would be computed at `depth` anyway.
    fn factors(&self, value: Value, depth: usize) -> Option<[Value; 2]> {
        match &self.graph.nodes[value.0] {
            Node::Apply(Operation::Multiply, x) if self.graph.depths[value.0] == depth => Some([x[0], x[1]]),
            _ => None,
        }
    }

    fn fused(&self, value: Value) -> Node {
        let node = &self.graph.nodes[value.0];
        let Node::Apply(operation @ (Operation::Add | Operation::Subtract), x) = node else { return node.clone() };
        let depth = self.graph.depths[value.0];
        let (fused, [a, b], c) = match (operation, self.factors(x[0], depth), self.factors(x[1], depth)) {
            (Operation::Add, _, Some(factors)) => (Operation::MultiplyAdd, factors, x[0]),
            (Operation::Add, Some(factors), _) => (Operation::MultiplyAdd, factors, x[1]),
            (_, _, Some(factors)) => (Operation::NegatedMultiplyAdd, factors, x[0]),
            (_, Some(factors), _) => (Operation::MultiplySubtract, factors, x[1]),
            _ => return node.clone(),
        };
        Node::Apply(fused, vec![a, b, c])
    }

    fn mark(&mut self, value: Value) {
        let uses = self.uses.entry(value).or_default();
        *uses += 1;
        if *uses == 1 {
            match self.fused(value) {
                Node::Sum { id, term } => self.mark(self.graph.loops[id].terms[term]),
                node => operands(&node).into_iter().for_each(|operand| self.mark(operand)),
            }
        }
    }

    /// The sums of a loop that something uses, each with its term.
    fn live_sums(&self, id: usize) -> Vec<(Value, Value)> {
        let sums = self.graph.nodes.iter().enumerate().filter_map(|(index, node)| match *node {
            Node::Sum { id: owner, term } if owner == id => Some((Value(index), self.graph.loops[id].terms[term])),
            _ => None,
        });
        sums.filter(|(total, _)| self.uses.contains_key(total)).collect()
    }

    fn define(&mut self, value: Value) {
        if self.defined.contains(&value) {
            return;
        }
        match self.fused(value) {
            Node::Sum { id, .. } => self.run_loop(id),
            node => {
                operands(&node).into_iter().for_each(|operand| self.define(operand));
                self.defined.insert(value);
                self.statements.push(Statement::Define(value, node));
            }
        }
    }

    /// Defines whatever `value` needs from outside the loop at `depth`.
    fn hoist(&mut self, value: Value, depth: usize, seen: &mut HashSet<Value>) {
        if self.graph.depths[value.0] < depth {
            self.define(value);
        } else if seen.insert(value) {
            match self.fused(value) {
                Node::Sum { id, .. } => self.hoist_loop(id, depth, seen),
                node => operands(&node).into_iter().for_each(|operand| self.hoist(operand, depth, seen)),
            }
        }
    }

    fn hoist_loop(&mut self, id: usize, depth: usize, seen: &mut HashSet<Value>) {
        for (total, term) in self.live_sums(id) {
            seen.insert(total);
            self.hoist(term, depth, seen);
        }
        for effect in &self.graph.loops[id].effects {
            match effect {
                Effect::Loop(inner) => self.hoist_loop(*inner, depth, seen),
                _ => written_values(effect).into_iter().for_each(|value| self.hoist(value, depth, seen)),
            }
        }
    }

    fn run_loop(&mut self, id: usize) {
        let body = &self.graph.loops[id];
        self.hoist_loop(id, body.depth, &mut HashSet::new());
        let sums = self.live_sums(id);
        let own = sums.iter().filter(|(total, _)| !self.merged.contains_key(total));
        self.statements.extend(own.map(|&(total, _)| Statement::DeclareSum(total)));
        self.statements.push(Statement::Open(id));
        let variables: Vec<Value> = sums.iter().map(|(total, _)| *self.merged.get(total).unwrap_or(total)).collect();
        for (&(_, term), &total) in sums.iter().zip(&variables) {
            let is_inner =
                matches!(self.graph.nodes[term.0], Node::Sum { .. }) && self.graph.depths[term.0] == body.depth;
            if is_inner && self.uses[&term] == 1 {
                self.merged.insert(term, total);
            }
        }
        for (&(_, term), &total) in sums.iter().zip(&variables) {
            if self.merged.contains_key(&term) {
                self.define(term);
                continue;
            }
            let node = match self.factors(term, body.depth) {
                Some([a, b]) => Node::Apply(Operation::MultiplyAdd, vec![a, b, total]),
                None => Node::Apply(Operation::Add, vec![term, total]),
            };
            operands(&node).into_iter().filter(|&operand| operand != total).for_each(|operand| self.define(operand));
            self.statements.push(Statement::Accumulate { total, term: node });
        }
        self.effects(&body.effects);
        self.statements.push(Statement::Close);
        self.defined.extend(sums.iter().map(|sum| sum.0));
    }

    /// All of a block's values are computed before any is written, so a kernel may update a field in place.
    fn effects(&mut self, effects: &[Effect]) {
        effects.iter().flat_map(written_values).for_each(|value| self.define(value));
        for effect in effects {
            match effect {
                Effect::Loop(id) if self.live_sums(*id).iter().any(|sum| self.defined.contains(&sum.0)) => {}
                Effect::Loop(id) => self.run_loop(*id),
                _ => self.statements.push(Statement::Effect(effect.clone())),
            }
        }
    }
}

// Integer expressions read the same in WGSL and Rust.

impl Slot {
    pub(super) fn text(&self) -> String {
        let terms = self.terms.iter().map(|(id, stride)| format!("i{id} * {stride} + "));
        format!("{}{}", terms.collect::<String>(), self.offset)
    }
}

impl Line {
    /// The offset of the line's first lane.
    pub(super) fn text(&self) -> String {
        let owner = self.entry.map_or("tile".to_string(), |id| format!("i{id}"));
        format!("({owner} * {} + {}) * lanes", self.width, self.slot.text())
    }
}
