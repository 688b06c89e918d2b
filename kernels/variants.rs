//! The choices by which kernels are specialised. The build script and the library both compile this file.

/// The polynomial degree of geometry, velocity and displacement. Pressure and viscosity are always trilinear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Degree {
    Linear = 1,
    Quadratic = 2,
}

impl Degree {
    pub const ALL: [Self; 2] = [Self::Linear, Self::Quadratic];

    /// Nodes along a cell's edge, which is also the number of Gauss points.
    pub const fn side(self) -> usize {
        self as usize + 1
    }

    pub const fn nodes(self) -> usize {
        self.side().pow(3)
    }

    /// The cell's local node at corner `0..8`. Both count x fastest, then y, then z.
    pub const fn corner(self, corner: usize) -> usize {
        self as usize * ((corner & 1) + self.side() * ((corner >> 1 & 1) + self.side() * (corner >> 2)))
    }

    /// The solid's pressure is constant in a linear cell, and linear in a quadratic one.
    pub const fn pressure_modes(self) -> usize {
        if matches!(self, Self::Linear) { 1 } else { 4 }
    }

    /// Gauss points on [0, 1].
    pub const fn gauss_points(self) -> &'static [f64] {
        match self {
            Self::Linear => &[0.211_324_865_405_187_13, 0.788_675_134_594_812_9],
            Self::Quadratic => &[0.112_701_665_379_258_31, 0.5, 0.887_298_334_620_741_7],
        }
    }

    pub const fn gauss_weights(self) -> &'static [f64] {
        match self {
            Self::Linear => &[0.5, 0.5],
            Self::Quadratic => &[5.0 / 18.0, 8.0 / 18.0, 5.0 / 18.0],
        }
    }

    /// The Lagrange polynomial of `node` on [0, 1].
    pub fn shape(self, node: usize, x: f64) -> f64 {
        match self {
            Self::Linear => [1.0 - x, x][node],
            Self::Quadratic => [(1.0 - x) * (1.0 - 2.0 * x), 4.0 * x * (1.0 - x), x * (2.0 * x - 1.0)][node],
        }
    }

    /// The derivative of [`Self::shape`].
    pub fn slope(self, node: usize, x: f64) -> f64 {
        match self {
            Self::Linear => [-1.0, 1.0][node],
            Self::Quadratic => [4.0 * x - 3.0, 4.0 - 8.0 * x, 4.0 * x - 1.0][node],
        }
    }
}

/// The constitutive law of a solid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Law {
    LinearElastic,
    StVenantKirchhoff,
    NeoHookean,
    Hgo,
}

/// A solid cell's constants: μ, κ, k₁, k₂, the dispersion, and the cosine and sine of the fibres' angle.
pub const CONSTANTS: usize = 7;

/// The solid's tangent has 46 numbers at a quadrature point, which lie in two tables of this width.
pub const MODULI_WIDTH: usize = 23;

/// The momentum equation keeps three numbers for each quadrature point in each of this many tables.
pub const MOMENTUM_TABLES: usize = 5;

/// What a sparse matrix holds and acts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Numbers, acting on a scalar field.
    Scalars,
    /// Numbers, acting alike on each component of a vector field.
    Vectors,
    /// 3 × 3 blocks, acting on a vector field.
    Blocks,
}

impl Layout {
    pub const fn components(self) -> usize {
        if matches!(self, Self::Scalars) { 1 } else { 3 }
    }

    pub const fn block_size(self) -> usize {
        if matches!(self, Self::Blocks) { 3 } else { 1 }
    }
}

/// Where the unknown of a Laplace operator lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    /// A trilinear scalar on the cells' corners.
    Vertices,
    /// A scalar on all nodes of quadratic cells.
    Nodes,
    /// A vector on all nodes.
    NodeVectors,
}

/// Slots of the registers in which conjugate gradients keep their scalars on the device.
pub mod cg_register {
    /// Among the products: r·z
    pub const RESIDUAL: usize = 0;
    /// Among the products: p·Ap
    pub const CURVATURE: usize = 1;
    pub const PREVIOUS_RESIDUAL: usize = 0;
    pub const STEP: usize = 1;
    /// The squared energy norm of the correction so far.
    pub const ENERGY: usize = 2;
    pub const ITERATIONS: usize = 3;
    pub const STATUS: usize = 4;
    /// The share of later steps that the solution does not take, and the step that it takes.
    pub const FADED: usize = 5;
    pub const SOLUTION_STEP: usize = 6;
}

/// The values of [`cg_register::STATUS`].
pub mod cg_status {
    pub const RUNNING: f64 = 0.0;
    pub const CONVERGED: f64 = 1.0;
    pub const INDEFINITE: f64 = 2.0;
}

/// The cells that transport reads: one, its six neighbours, and the cell beyond each.
pub const STENCIL: usize = 13;

pub const REGISTER_SLOTS: usize = 256;
/// How many registers a kernel may read from the one that its launch names.
pub const CHOSEN_REGISTERS: usize = 6;

/// A packed 3 × 3 block is five words, in two buffers of these widths.
pub const PACKED_WIDTHS: [usize; 2] = [3, 2];

/// How many entries `group_maximum` reduces to one.
pub const GROUP: usize = 27;

/// The most earlier solutions from which a solve starts.
pub const MOST_RECYCLED: usize = 12;
/// A launch cannot bind them all.
pub const HALF_RECYCLED: usize = MOST_RECYCLED / 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Half {
    Later,
    Earlier,
}

/// The register of `sᵢ·A sⱼ` for j ≤ i, and of `sᵢ·r` for j = i + 1.
pub const fn recycled_register(i: usize, j: usize) -> usize {
    i * (MOST_RECYCLED + 1) + j
}
