//! Proposes prices. Near its maximum the bound behaves like a resistor network with conductances γ = v/2w, whose
//! potentials are the prices. That gives Newton steps, and an estimate ρ of what opening each branch would add.

use super::bound::{Bound, Terms};
use super::layout::{Arc, Layout};
use super::{Model, Pair};
use crate::network::{Laplacian, NONE};

pub struct Steering {
    laplacian: Laplacian,
    /// Each bus's place in the Laplacian's vectors. The sources share the one after the last.
    steps: Vec<usize>,
    /// By edge: the conductances that were factored, and the flows that the prices imply.
    conductance: Vec<f64>,
    flow: Vec<Pair>,
    /// By bus: the voltages that the prices imply.
    pub v: Vec<f64>,
    mismatch: Vec<Pair>,
    newton: Vec<[f64; 2]>,
    unit: Vec<[f64; 1]>,
}

impl Steering {
    /// None if the grid is too densely meshed to factor.
    pub fn new(model: &Model) -> Option<Self> {
        let nodes = model.buses.len() - model.sources;
        let node = |bus: usize| bus.checked_sub(model.sources).unwrap_or(NONE);
        let laplacian = Laplacian::new(nodes, &model.edges.iter().map(|edge| edge.ends.map(node)).collect::<Vec<_>>())?;
        Some(Self {
            steps: (0..model.buses.len()).map(|bus| if bus < model.sources { nodes } else { laplacian.step(node(bus)) }).collect(),
            laplacian,
            conductance: vec![0.0; model.edges.len()],
            flow: vec![Pair::zeros(); model.edges.len()],
            v: vec![1.0; model.buses.len()],
            mismatch: Vec::new(),
            newton: vec![[0.0; 2]; nodes + 1],
            unit: vec![[0.0]; nodes + 1],
        })
    }

    /// Follows the flows that minimize the Lagrangian. Their mismatch at each bus is the bound's gradient.
    pub fn trace(&mut self, model: &Model, layout: &Layout, ceilings: &[f64], terms: &Terms) {
        layout.tops.iter().zip(ceilings).for_each(|(&top, &ceiling)| self.v[top] = ceiling);
        self.mismatch.clear();
        self.mismatch.extend(model.buses.iter().map(|bus| bus.demand));
        for (index, (arc, &(d, w))) in layout.arcs.iter().zip(&terms.arcs).enumerate() {
            let edge = &model.edges[arc.edge];
            let v_sent = self.v[arc.i] * edge.v_scale[arc.near];
            let per_v = d * (0.5 / w);
            let (flow, current_sq) = (per_v * v_sent, per_v.norm_squared() * v_sent);
            if index < layout.closed_arcs {
                let v_far = v_sent - 2.0 * edge.z.dot(&flow) + edge.z.norm_squared() * current_sq;
                self.v[arc.j] = if arc.near == 1 { v_far / edge.v_scale[0] } else { v_far }.clamp(0.05, 20.0);
            }
            self.flow[arc.edge] = flow;
            self.mismatch[arc.i] += flow;
            self.mismatch[arc.j] -= flow - edge.z * current_sq;
            if model.has_shunts {
                self.mismatch[arc.i] += edge.charging[arc.near] * self.v[arc.i];
                self.mismatch[arc.j] += edge.charging[1 - arc.near] * self.v[arc.j];
            }
        }
        if model.has_shunts {
            self.mismatch.iter_mut().zip(&model.buses).zip(&self.v).for_each(|((mismatch, bus), &v)| *mismatch += bus.shunt * v);
        }
    }

    pub fn factor(&mut self, model: &Model, layout: &Layout, terms: &Terms) {
        self.conductance.fill(0.0);
        for (arc, (_, w)) in layout.arcs.iter().zip(&terms.arcs) {
            self.conductance[arc.edge] = self.v[arc.i] * model.edges[arc.edge].v_scale[arc.near] / (2.0 * w);
        }
        self.laplacian.factor(&self.conductance);
    }

    /// Finds the Newton step for the traced mismatch, and returns the gain that it promises.
    pub fn newton_step(&mut self) -> f64 {
        self.mismatch.iter().zip(&self.steps).for_each(|(mismatch, &step)| self.newton[step] = [mismatch.x, mismatch.y]);
        self.newton[self.steps[0]] = [0.0; 2];
        self.laplacian.solve(&mut self.newton);
        0.5 * self.mismatch.iter().zip(&self.steps).map(|(mismatch, &step)| mismatch.dot(&Pair::from(self.newton[step]))).sum::<f64>()
    }

    pub fn stepped(&self, prices: &[Pair], length: f64, moved: &mut Vec<Pair>) {
        moved.clear();
        moved.extend(prices.iter().zip(&self.steps).map(|(price, &step)| price + Pair::from(self.newton[step]) * length));
    }

    /// Replaces `penalties` with each undecided arc and its ρ = ½|F|²R/(1 − γR), largest first.
    pub fn penalties(&mut self, layout: &Layout, penalties: &mut Vec<(Arc, f64)>) {
        self.laplacian.invert();
        let rho = |edge: usize| 0.5 * self.flow[edge].norm_squared() * self.laplacian.resistance(edge) / self.detour_share(edge);
        penalties.clear();
        penalties.extend(layout.undecided().iter().map(|&arc| (arc, rho(arc.edge).max(0.0))));
        penalties.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.edge.cmp(&b.0.edge)));
    }

    /// 1 − γR: the share of a current between an edge's ends that goes round it.
    fn detour_share(&self, edge: usize) -> f64 {
        (1.0 - self.conductance[edge] * self.laplacian.resistance(edge)).max(1e-13)
    }

    /// The bound with this arc open, at prices that send a share of its flow the other way round.
    pub fn probe(&self, bound: &Bound, prices: &[Pair], arc: &Arc, share: f64, scratch: &mut Probe) -> f64 {
        scratch.unit.clone_from(&self.unit);
        scratch.unit[self.steps[arc.j]] = [1.0];
        scratch.unit[self.steps[arc.i]] = [-1.0];
        scratch.unit[self.steps[0]] = [0.0];
        self.laplacian.solve(&mut scratch.unit);
        let diverted = self.flow[arc.edge] * (share / self.detour_share(arc.edge));
        scratch.prices.clear();
        scratch.prices.extend(prices.iter().zip(&self.steps).map(|(price, &step)| price + diverted * scratch.unit[step][0]));
        bound.at(&scratch.prices, arc.edge, &mut scratch.terms)
    }
}

/// Room for trying other prices.
#[derive(Default)]
pub struct Probe {
    pub prices: Vec<Pair>,
    pub terms: Terms,
    unit: Vec<[f64; 1]>,
}
