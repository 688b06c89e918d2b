//! Sparse graphs and matrices on the host, for set-up.

/// Compressed rows, each sorted.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    starts: Vec<u32>,
    entries: Vec<u32>,
    pub columns: usize,
}

impl Graph {
    /// Rows may be unsorted and may repeat columns.
    pub fn from_rows<R: IntoIterator<Item = u32>>(columns: usize, rows: impl IntoIterator<Item = R>) -> Self {
        let mut graph = Self { starts: vec![0], entries: Vec::new(), columns };
        let mut last_row = vec![u32::MAX; columns];
        for (index, row) in (0..).zip(rows) {
            let start = graph.entries.len();
            for column in row {
                if std::mem::replace(&mut last_row[column as usize], index) != index {
                    graph.entries.push(column);
                }
            }
            graph.entries[start..].sort_unstable();
            graph.starts.push(graph.entries.len() as u32);
        }
        graph.entries.shrink_to_fit();
        graph
    }

    /// One row for each element, from `[element][width]`.
    pub fn from_elements(nodes: &[u32], width: usize, node_count: usize) -> Self {
        Self::from_rows(node_count, nodes.chunks(width).map(|element| element.iter().copied()))
    }

    /// Joins nodes that share an element.
    pub fn coupling(nodes: &[u32], width: usize, node_count: usize) -> Self {
        let elements = Self::from_elements(nodes, width, node_count);
        elements.transpose().product(&elements)
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    fn range(&self, row: usize) -> std::ops::Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    pub fn row(&self, row: usize) -> &[u32] {
        &self.entries[self.range(row)]
    }

    pub fn transpose(&self) -> Self {
        let mut starts = vec![0u32; self.columns + 1];
        self.entries.iter().for_each(|&column| starts[column as usize + 1] += 1);
        (0..self.columns).for_each(|column| starts[column + 1] += starts[column]);
        let (mut next, mut entries) = (starts.clone(), vec![0; self.entries.len()]);
        for row in 0..self.rows() {
            for &column in self.row(row) {
                entries[next[column as usize] as usize] = row as u32;
                next[column as usize] += 1;
            }
        }
        Self { starts, entries, columns: self.rows() }
    }

    pub fn product(&self, other: &Self) -> Self {
        let row = |row| self.row(row).iter().flat_map(|&middle| other.row(middle as usize)).copied();
        Self::from_rows(other.columns, (0..self.rows()).map(row))
    }
}

/// A node and its share in a weighted sum.
#[derive(Clone, Copy, Debug)]
pub struct Weighted {
    pub node: u32,
    pub weight: f64,
}

#[derive(Clone, Debug)]
pub struct HostMatrix {
    pub graph: Graph,
    values: Vec<f64>,
}

impl HostMatrix {
    /// Repeated columns are added up.
    pub fn from_rows(columns: usize, rows: impl IntoIterator<Item = Vec<Weighted>>) -> Self {
        let mut matrix = Self { graph: Graph { starts: vec![0], entries: Vec::new(), columns }, values: Vec::new() };
        for mut row in rows {
            row.sort_by_key(|entry| entry.node);
            for same in row.chunk_by(|a, b| a.node == b.node) {
                matrix.graph.entries.push(same[0].node);
                matrix.values.push(same.iter().map(|entry| entry.weight).sum());
            }
            matrix.graph.starts.push(matrix.values.len() as u32);
        }
        matrix
    }

    pub fn weights(&self, row: usize) -> &[f64] {
        &self.values[self.graph.range(row)]
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = Weighted> {
        self.graph.row(row).iter().zip(self.weights(row)).map(|(&node, &weight)| Weighted { node, weight })
    }

    pub fn transpose(&self) -> Self {
        let graph = self.graph.transpose();
        let (mut next, mut values) = (graph.starts.clone(), vec![0.0; self.values.len()]);
        for (&column, &value) in self.graph.entries.iter().zip(&self.values) {
            values[next[column as usize] as usize] = value;
            next[column as usize] += 1;
        }
        Self { graph, values }
    }

    pub fn apply(&self, input: &[f64]) -> Vec<f64> {
        (0..self.graph.rows())
            .map(|row| self.row(row).map(|entry| entry.weight * input[entry.node as usize]).sum())
            .collect()
    }
}
