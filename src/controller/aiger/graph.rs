//! And-inverter graphs: simplifying them, and evaluating them on many patterns at once.

use rustc_hash::FxHashMap;

/// Twice a node's number, plus one if it is negated. Node 0 is false, leaves follow, then gates.
pub type Literal = u32;

pub const FALSE: Literal = 0;
pub const TRUE: Literal = 1;

/// One node's value in each of [`LANES`] patterns.
pub type Block = [u64; 4];
pub const LANES: usize = 256;

#[derive(Debug, Clone, Default)]
pub struct Graph {
    pub leaves: usize,
    /// Each gate comes after its operands.
    pub gates: Vec<[Literal; 2]>,
    pub roots: Vec<Literal>,
}

pub fn leaf_literal(leaf: usize) -> Literal {
    2 * (leaf as Literal + 1)
}

pub fn node(literal: Literal) -> usize {
    (literal >> 1) as usize
}

impl Graph {
    pub fn and(&mut self, a: Literal, b: Literal) -> Literal {
        trivial_and(a, b).unwrap_or_else(|| {
            self.gates.push([a, b]);
            2 * (self.leaves + self.gates.len()) as Literal
        })
    }

    /// The same roots with equal gates shared.
    pub fn hashed(&self) -> Self {
        let mut known = FxHashMap::with_capacity_and_hasher(self.gates.len(), Default::default());
        self.rebuilt(&[], |graph, a, b| *known.entry((a.min(b), a.max(b))).or_insert_with(|| graph.and(a, b))).trimmed()
    }

    /// The same roots with these leaves held constant.
    pub fn given(&self, fixed: &[(usize, bool)]) -> Self {
        self.rebuilt(fixed, Self::and).trimmed()
    }

    /// The leaves that some root depends on, ascending.
    pub fn support(&self) -> Vec<usize> {
        let cone = self.cone();
        (0..self.leaves).filter(|leaf| cone[leaf + 1]).collect()
    }

    /// For each node, whether a root depends on it.
    fn cone(&self) -> Vec<bool> {
        let mut needed = vec![false; 1 + self.leaves + self.gates.len()];
        self.roots.iter().for_each(|&root| needed[node(root)] = true);
        for (index, &[a, b]) in self.gates.iter().enumerate().rev() {
            if needed[1 + self.leaves + index] {
                needed[node(a)] = true;
                needed[node(b)] = true;
            }
        }
        needed
    }

    fn trimmed(&self) -> Self {
        let mut needed = self.cone().into_iter().skip(1 + self.leaves);
        self.rebuilt(&[], |graph, a, b| if needed.next() == Some(true) { graph.and(a, b) } else { FALSE })
    }

    /// `gate` is called once for each gate, in order, with its operands in the new graph.
    fn rebuilt(&self, fixed: &[(usize, bool)], mut gate: impl FnMut(&mut Self, Literal, Literal) -> Literal) -> Self {
        let mut graph = Self { leaves: self.leaves, ..Self::default() };
        let mut images = Vec::with_capacity(1 + self.leaves + self.gates.len());
        images.extend((0..=self.leaves as Literal).map(|node| 2 * node));
        fixed.iter().for_each(|&(leaf, value)| images[leaf + 1] = value.into());
        let image = |images: &[Literal], literal: Literal| images[node(literal)] ^ (literal & 1);
        for &[a, b] in &self.gates {
            images.push(gate(&mut graph, image(&images, a), image(&images, b)));
        }
        graph.roots = self.roots.iter().map(|&root| image(&images, root)).collect();
        graph
    }
}

fn trivial_and(a: Literal, b: Literal) -> Option<Literal> {
    match (a.min(b), a.max(b)) {
        (FALSE, _) => Some(FALSE),
        (TRUE, other) => Some(other),
        _ if a == b => Some(a),
        _ => (a == b ^ 1).then_some(FALSE),
    }
}

/// The value of every node of a graph in each pattern.
#[derive(Default)]
pub struct Patterns(Vec<Block>);

impl Patterns {
    /// Sets every leaf to false.
    pub fn clear(&mut self, graph: &Graph) {
        self.0.clear();
        self.0.resize(1 + graph.leaves, Block::default());
    }

    pub fn set(&mut self, leaf: usize, lane: usize, value: bool) {
        self.0[leaf + 1][lane / 64] |= u64::from(value) << (lane % 64);
    }

    pub fn set_all(&mut self, leaf: usize, values: Block) {
        self.0[leaf + 1] = values;
    }

    pub fn evaluate(&mut self, graph: &Graph) {
        self.0.truncate(1 + graph.leaves);
        for &[a, b] in &graph.gates {
            let (a, b) = (self.block(a), self.block(b));
            self.0.push([a[0] & b[0], a[1] & b[1], a[2] & b[2], a[3] & b[3]]);
        }
    }

    pub fn get(&self, literal: Literal, lane: usize) -> bool {
        (self.0[node(literal)][lane / 64] >> (lane % 64) ^ u64::from(literal)) & 1 == 1
    }

    fn block(&self, literal: Literal) -> Block {
        let (values, flip) = (self.0[node(literal)], u64::from(literal & 1).wrapping_neg());
        [values[0] ^ flip, values[1] ^ flip, values[2] ^ flip, values[3] ^ flip]
    }
}
