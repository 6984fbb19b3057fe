//! The states of a program, the steps between them, and how it can end.

use std::collections::VecDeque;

use navel_core::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Finished,
    Stuck,
    Error,
    /// It has had nothing to choose from.
    Abandoned,
    /// A bound or a limit has ended it.
    Cut,
}

/// What a run has come to.
#[derive(Clone)]
pub struct Ending {
    pub kind: Kind,
    pub status: u8,
    pub output: Vec<u8>,
    /// For all but one that has finished or been abandoned.
    pub reason: Option<Diagnostic>,
}

#[derive(Default)]
pub struct Node {
    /// A state as the definition writes it. The start, an ending and a mere choice have none.
    pub text: String,
    pub ending: Option<Ending>,
    /// Where each step leads, and by which rules or choices.
    pub steps: Vec<(usize, String)>,
}

/// The first node is the start.
pub struct Graph {
    pub nodes: Vec<Node>,
    /// For each node that can be reached, the one before it on a shortest path.
    before: Vec<Option<usize>>,
    /// Those nodes, nearest first.
    pub order: Vec<usize>,
}

impl Graph {
    pub(super) fn new(mut nodes: Vec<Node>) -> Self {
        // A state is stuck only if none of the rules that it has tried applies.
        let is_stuck = |node: &Node| node.ending.as_ref().is_some_and(|it| it.kind == Kind::Stuck);
        let stuck = Vec::from_iter(nodes.iter().map(is_stuck));
        for Node { steps, .. } in &mut nodes {
            let moves = |(next, labels): &(usize, String)| !stuck[*next] || !labels.is_empty();
            if steps.iter().any(moves) { steps.retain(moves) } else { steps.truncate(1) }
        }
        let (before, order) = search(&nodes, 0, |_| true);
        Self { nodes, before, order }
    }

    /// The nodes at which runs end, the best kind first.
    pub fn endings(&self) -> Vec<(usize, &Ending)> {
        let ending = |&node: &usize| Some((node, self.nodes[node].ending.as_ref()?));
        let mut all = Vec::from_iter(self.order.iter().filter_map(ending));
        all.sort_by_key(|(_, ending)| ending.kind);
        all
    }

    /// The node before another on a shortest path from the start.
    pub fn before(&self, node: usize) -> Option<usize> {
        self.before[node]
    }

    /// The nodes from the start to `node`.
    pub fn path_to(&self, node: usize) -> Vec<usize> {
        path(&self.before, 0, node)
    }

    /// The rules or choices of a step.
    pub fn labels(&self, from: usize, to: usize) -> &str {
        self.nodes[from].steps.iter().find(|(next, _)| *next == to).map_or("", |(_, it)| it)
    }

    /// For each set of states that can all lead to one another, a way round from its first.
    pub fn loops(&self) -> Vec<Vec<usize>> {
        let (component, mut is_done) = (self.components(), vec![false; self.nodes.len()]);
        let round = |&first: &usize| {
            let own = component[first];
            let is_on_loop = self.nodes[first].steps.iter().any(|(it, _)| component[*it] == own);
            (!std::mem::replace(&mut is_done[own], true) && is_on_loop).then_some(())?;
            let (before, order) = search(&self.nodes, first, |node| component[node] == own);
            let returns = |node: &usize| self.nodes[*node].steps.iter().any(|(it, _)| *it == first);
            Some([path(&before, first, order.into_iter().find(returns)?), vec![first]].concat())
        };
        self.order.iter().filter_map(round).collect()
    }

    /// For each node, one that stands for its strongly connected component, by Kosaraju's method.
    fn components(&self) -> Vec<usize> {
        let count = self.nodes.len();
        let (mut sources, mut is_seen) = (vec![Vec::new(); count], vec![false; count]);
        let (mut finished, mut path) = (Vec::new(), vec![(0, 0)]);
        while let Some((node, step)) = path.pop() {
            is_seen[node] = true;
            let Some(&(next, _)) = self.nodes[node].steps.get(step) else {
                finished.push(node);
                continue;
            };
            sources[next].push(node);
            path.push((node, step + 1));
            path.extend((!is_seen[next]).then_some((next, 0)));
        }
        let mut component = vec![usize::MAX; count];
        for root in finished.into_iter().rev() {
            let mut pending = vec![root];
            while let Some(node) = pending.pop() {
                if component[node] == usize::MAX {
                    component[node] = root;
                    pending.extend(&sources[node]);
                }
            }
        }
        component
    }
}

/// Goes breadth first through the nodes that are `allowed`: what comes before each, and their order.
fn search(
    nodes: &[Node],
    start: usize,
    allowed: impl Fn(usize) -> bool,
) -> (Vec<Option<usize>>, Vec<usize>) {
    let (mut before, mut order) = (vec![None; nodes.len()], Vec::new());
    let mut queue = VecDeque::from([start]);
    while let Some(node) = queue.pop_front() {
        order.push(node);
        for &(next, _) in &nodes[node].steps {
            if next != start && before[next].is_none() && allowed(next) {
                before[next] = Some(node);
                queue.push_back(next);
            }
        }
    }
    (before, order)
}

fn path(before: &[Option<usize>], start: usize, end: usize) -> Vec<usize> {
    let earlier = |&node: &usize| before[node].filter(|_| node != start);
    let mut nodes = Vec::from_iter(std::iter::successors(Some(end), earlier));
    nodes.reverse();
    nodes
}
