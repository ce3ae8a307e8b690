//! The sweep for many radial states at once: one state in each SIMD lane.
//!
//! Each state's tree is found by peeling leaves, and laid out leaves first in its lane. A lane whose state has
//! converged takes the next one, so a slow state holds up no other, and no result depends on its neighbours.
//! It covers grids of series impedances and constant-power buses, in one period.

use std::array::from_fn;

use super::lanes::{Lanes, with_widest_simd};
use super::limits::{loading_excess, voltage_excess};
use super::sweep::{LAST_CHANGE, LAST_PASSIVE_CHANGE, MAX_ITERATIONS, has_converged};
use crate::network::{BASE_KW, Complex, Grid, Space};

pub const WIDE: usize = if cfg!(target_arch = "wasm32") { 4 } else { 8 };
/// Added to a source's degree, so that it is never peeled.
const ANCHORED: u32 = 1 << 30;

/// The `k`th bus to be peeled in each lane, with its feeding branch.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Row<const LANES: usize> {
    r: Lanes<LANES>,
    x: Lanes<LANES>,
    demand: [Lanes<LANES>; 2],
    power_sq: Lanes<LANES>,
    drop: Lanes<LANES>,
    per_v: Lanes<LANES>,
    parent: [u32; LANES],
    branch: [u32; LANES],
}

/// The part of a row that other rows reach into. The sources' follow the last row's.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Shared<const LANES: usize> {
    delivered: [Lanes<LANES>; 2],
    v: Lanes<LANES>,
}

/// A bus in the graph with every usable branch closed. With one branch left, the XORs are that branch and its far end.
#[derive(Clone, Copy, Default)]
struct Node {
    degree: u32,
    branches: u32,
    neighbours: u32,
    row: u32,
}

/// The figures of one sweep, lane by lane.
struct Swept<const LANES: usize> {
    change: Lanes<LANES>,
    lowest_v: Lanes<LANES>,
    loss: Lanes<LANES>,
}

#[derive(Default)]
struct Lane {
    /// The state's number, while the lane has one.
    state: Option<usize>,
    open: Vec<usize>,
    order: Vec<u32>,
    iterations: u32,
    previous_change: f64,
}

/// A solved state, while it is still in its lane.
pub struct Solved<'b, const LANES: usize> {
    pub loss_kw: f64,
    pub v_min_pu: f64,
    batch: &'b Batch<'b, LANES>,
    lane: usize,
}

/// Why a state has no figures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    NotRadial,
    Collapsed,
    Unsettled,
}

impl Failure {
    /// With loads only, the sweep falls monotonically to the solution, so a collapse proves that there is none.
    pub fn proves_no_solution(self, passive: bool) -> bool {
        self == Self::NotRadial || (self == Self::Collapsed && passive)
    }
}

pub struct Batch<'a, const LANES: usize = WIDE> {
    grid: &'a Grid,
    loops: usize,
    /// Nodes are the reachable buses, with the sources last.
    bus_of: Vec<usize>,
    demand: Vec<Complex>,
    ends: Vec<[u32; 2]>,
    z: Vec<Complex>,
    all_closed: Vec<Node>,
    dead_ends: Vec<u32>,
    lowest_source_v: f64,
    last_change: f64,
    nodes: Vec<Node>,
    rows: Vec<Row<LANES>>,
    shared: Vec<Shared<LANES>>,
    lanes: [Lane; LANES],
}

impl<'a, const LANES: usize> Batch<'a, LANES> {
    /// None if the grid has anything that this kernel does not model.
    pub fn new(grid: &'a Grid, space: &Space) -> Option<Self> {
        let plain_buses = grid.buses.iter().all(|bus| bus.shunt == Complex::ZERO && bus.held_v.is_none());
        if !plain_buses
            || grid.periods() > 1
            || space.has_locked_loop()
            || !grid.branches.iter().all(|branch| branch.is_plain())
        {
            return None;
        }
        let mut bus_of: Vec<usize> =
            (0..grid.buses.len()).filter(|&bus| space.reachable[bus] && grid.buses[bus].source.is_none()).collect();
        let fed = bus_of.len();
        bus_of.extend(&grid.sources);
        let mut node_of = vec![0; grid.buses.len()];
        bus_of.iter().enumerate().for_each(|(node, &bus)| node_of[bus] = node as u32);
        let ends: Vec<[u32; 2]> = grid.branches.iter().map(|branch| branch.ends.map(|bus| node_of[bus])).collect();

        let anchored =
            |node: usize| Node { degree: if node < fed { 0 } else { ANCHORED }, row: node as u32, ..Node::default() };
        let mut all_closed: Vec<Node> = (0..bus_of.len()).map(anchored).collect();
        for (branch, &[a, b]) in ends.iter().enumerate().filter(|(branch, _)| space.usable[*branch]) {
            for (node, other) in [(a, b), (b, a)] {
                let node = &mut all_closed[node as usize];
                (node.degree, node.branches, node.neighbours) =
                    (node.degree + 1, node.branches ^ branch as u32, node.neighbours ^ other);
            }
        }
        let v_sq = |bus: usize| grid.buses[bus].source.map_or(1.0, |v| v.norm_sqr());
        let zero = Lanes::ZERO;
        let idle = Row {
            r: zero,
            x: zero,
            demand: [zero; 2],
            power_sq: zero,
            drop: zero,
            per_v: zero,
            parent: [fed as u32; LANES],
            branch: [0; LANES],
        };
        Some(Self {
            grid,
            loops: space.loops(),
            demand: bus_of.iter().map(|&bus| grid.demand(bus, 0)).collect(),
            z: grid.branches.iter().map(|branch| branch.z).collect(),
            dead_ends: (0..fed as u32).filter(|&node| all_closed[node as usize].degree == 1).collect(),
            lowest_source_v: grid.sources.iter().map(|&bus| v_sq(bus)).fold(f64::INFINITY, f64::min),
            last_change: if grid.is_passive() { LAST_PASSIVE_CHANGE } else { LAST_CHANGE },
            nodes: all_closed.clone(),
            rows: vec![idle; fed],
            shared: bus_of.iter().map(|&bus| Shared { delivered: [zero; 2], v: Lanes([v_sq(bus); LANES]) }).collect(),
            lanes: from_fn(|_| Lane { order: vec![0; fed + 1], ..Lane::default() }),
            bus_of,
            ends,
            all_closed,
        })
    }

    /// Solves states until `next` has no more. It writes an open set of distinct free branches, and returns true.
    /// `done` gets each state's number, open set and result, though not in their order.
    pub fn solve(
        &mut self,
        mut next: impl FnMut(&mut Vec<usize>) -> bool,
        mut done: impl FnMut(usize, &[usize], Result<Solved<LANES>, Failure>),
    ) {
        let (mut taken, mut exhausted) = (0, false);
        loop {
            for lane in 0..LANES {
                while self.lanes[lane].state.is_none() && !exhausted {
                    exhausted = !next(&mut self.lanes[lane].open);
                    if !exhausted && self.lay_out(lane) {
                        (self.lanes[lane].state, self.lanes[lane].iterations) = (Some(taken), 0);
                        self.lanes[lane].previous_change = 0.0;
                    } else if !exhausted {
                        done(taken, &self.lanes[lane].open, Err(Failure::NotRadial));
                    }
                    taken += 1;
                }
            }
            if self.lanes.iter().all(|lane| lane.state.is_none()) {
                return;
            }
            let swept = with_widest_simd(
                #[inline(always)]
                || sweep(&mut self.rows, &mut self.shared),
            );
            for index in 0..LANES {
                let lane = &mut self.lanes[index];
                let Some(state) = lane.state else { continue };
                let (change, lowest_v, loss) = (swept.change.0[index], swept.lowest_v.0[index], swept.loss.0[index]);
                let previous = std::mem::replace(&mut lane.previous_change, change);
                let converged = has_converged(change, previous, self.last_change);
                lane.iterations += 1;
                let collapsed = lowest_v <= 0.0 || !loss.is_finite();
                if !(collapsed || converged || lane.iterations == MAX_ITERATIONS) {
                    continue;
                }
                lane.state = None;
                let result = match (collapsed, converged) {
                    (true, _) => Err(Failure::Collapsed),
                    (false, false) => Err(Failure::Unsettled),
                    (false, true) => Ok(Solved {
                        loss_kw: loss * BASE_KW,
                        v_min_pu: lowest_v.min(self.lowest_source_v).sqrt(),
                        batch: self,
                        lane: index,
                    }),
                };
                done(state, &self.lanes[index].open, result);
            }
        }
    }

    /// Peels the lane's state into its rows. False if the state is not radial.
    fn lay_out(&mut self, lane: usize) -> bool {
        let lane = lane % LANES;
        let Lane { open, order, .. } = &mut self.lanes[lane];
        if open.len() != self.loops {
            return false;
        }
        let (nodes, order) = (&mut self.nodes[..], &mut order[..]);
        nodes.copy_from_slice(&self.all_closed);
        order[..self.dead_ends.len()].copy_from_slice(&self.dead_ends);
        let mut queued = self.dead_ends.len();
        let mut detach = |nodes: &mut [Node], order: &mut [u32], node: u32, branch: u32, other: u32| {
            let left = &mut nodes[node as usize];
            (left.degree, left.branches, left.neighbours) =
                (left.degree - 1, left.branches ^ branch, left.neighbours ^ other);
            // Always written and only sometimes kept: a branch here would be mispredicted at every junction.
            order[queued] = node;
            queued += usize::from(left.degree == 1);
            queued
        };
        let mut available = self.dead_ends.len();
        for &branch in open.iter() {
            let [a, b] = self.ends[branch];
            detach(nodes, order, a, branch as u32, b);
            available = detach(nodes, order, b, branch as u32, a);
        }
        let first_source = self.rows.len() as u32;
        // Peeling waits on its own stores, which leaves the processor time to fill the rows as it goes.
        for (index, (row, shared)) in self.rows.iter_mut().zip(&mut self.shared).enumerate() {
            let leaf = order[index];
            let Node { degree, branches: branch, neighbours: parent, .. } = nodes[leaf as usize];
            if index >= available || degree != 1 {
                // An idle lane is swept too, and must leave nothing in the rows of its next state.
                self.rows.iter_mut().for_each(|row| row.parent[lane] = first_source);
                return false;
            }
            nodes[leaf as usize].row = index as u32;
            available = detach(nodes, order, parent, branch, leaf);
            let (z, demand) = (self.z[branch as usize], self.demand[leaf as usize]);
            (row.r.0[lane], row.x.0[lane], row.per_v.0[lane]) = (z.re, z.im, 1.0);
            (row.demand[0].0[lane], row.demand[1].0[lane]) = (demand.re, demand.im);
            (row.parent[lane], row.branch[lane]) = (parent, branch);
            shared.v.0[lane] = 1.0;
        }
        self.rows.iter_mut().for_each(|row| row.parent[lane] = nodes[row.parent[lane] as usize].row);
        true
    }
}

impl<const LANES: usize> Solved<'_, LANES> {
    /// How far the state's fed buses and branches are outside their limits. Computed only when asked for.
    pub fn violation(&self) -> f64 {
        let Self { batch, lane, .. } = *self;
        let mut violation = 0.0;
        for ((row, shared), &node) in batch.rows.iter().zip(&batch.shared).zip(&batch.lanes[lane].order) {
            let v = shared.v.0[lane];
            violation += voltage_excess(&batch.grid.buses[batch.bus_of[node as usize]], v);
            let branch = &batch.grid.branches[row.branch[lane] as usize];
            if branch.is_rated() {
                let (far_sq, v_near) = (row.power_sq.0[lane], batch.shared[row.parent[lane] as usize].v.0[lane]);
                let loading_sq = branch.loading_sq(far_sq, v).max(branch.loading_sq(far_sq * v_near / v, v_near));
                violation += loading_excess(batch.grid.max_loading, loading_sq);
            }
        }
        violation
    }
}

#[inline(always)]
fn sweep<const LANES: usize>(rows: &mut [Row<LANES>], shared: &mut [Shared<LANES>]) -> Swept<LANES> {
    for (index, row) in rows.iter_mut().enumerate() {
        let [below_p, below_q] = std::mem::replace(&mut shared[index].delivered, [Lanes::ZERO; 2]);
        let (p, q) = (row.demand[0] + below_p, row.demand[1] + below_q);
        row.power_sq = p * p + q * q;
        let current_sq = row.power_sq * row.per_v;
        let (sent_p, sent_q) = (p + row.r * current_sq, q + row.x * current_sq);
        row.drop = row.r * (p + sent_p) + row.x * (q + sent_q);
        for lane in 0..LANES {
            let [parent_p, parent_q] = &mut shared[row.parent[lane] as usize].delivered;
            parent_p.0[lane] += sent_p.0[lane];
            parent_q.0[lane] += sent_q.0[lane];
        }
    }
    let mut swept = Swept { change: Lanes::ZERO, lowest_v: Lanes([f64::INFINITY; LANES]), loss: Lanes::ZERO };
    for (index, row) in rows.iter_mut().enumerate().rev() {
        let v = Lanes(from_fn(|lane| shared[row.parent[lane] as usize].v.0[lane])) - row.drop;
        swept.change = swept.change.max(v.distance(std::mem::replace(&mut shared[index].v, v)));
        swept.lowest_v = swept.lowest_v.min(v);
        row.per_v = Lanes::ONE / v;
        swept.loss = swept.loss + row.r * row.power_sq * row.per_v;
    }
    swept
}
