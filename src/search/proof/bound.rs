//! The lower bound. One pass turns *any* bus prices π into a loss that every state under a node reaches, if it is
//! within the limits. The symbols are those of `docs/proof.md`.
//!
//! Adding π times each bus's balance to the loss leaves Σ π·S − Σ cᵢvᵢ + Σ (wℓ − d·F) over the closed branches.
//! With ℓ = |F|²/v, completing the square gives wℓ − d·F ≥ −v|d|²/4w, which moves into c at the sending bus. The
//! voltage equation of a branch that is known to be closed carries c up to the top, where v has a ceiling.

use super::layout::Layout;
use super::{Model, Pair};

/// The result of a pass: c by bus, and d and w by arc.
#[derive(Clone, Default)]
pub struct Terms {
    pub c: Vec<f64>,
    pub arcs: Vec<(Pair, f64)>,
}

/// A node, ready for bounds at any prices.
pub struct Bound<'a> {
    pub model: &'a Model,
    pub layout: &'a Layout,
    /// An upper limit on v at each top.
    pub ceilings: &'a [f64],
    /// These two only guide the choice of λ. Any positive values give a valid bound.
    pub least_w: f64,
    pub v_guess: &'a [f64],
}

impl Bound<'_> {
    /// The bound in per unit, for the states in which the undecided edge `without`, if any, is open.
    /// Every source's price must be zero.
    pub fn at(&self, prices: &[Pair], without: usize, terms: &mut Terms) -> f64 {
        let Self { model, layout, .. } = self;
        let mut bound: f64 = model.buses.iter().zip(prices).map(|(bus, price)| price.dot(&bus.demand)).sum();
        terms.c.clear();
        terms.c.extend(model.buses.iter().zip(prices).map(|(bus, price)| -bus.shunt_loss - price.dot(&bus.shunt)));
        terms.arcs.resize(layout.arcs.len(), (Pair::zeros(), 0.0));
        let c = &mut terms.c[..];

        for (index, arc) in layout.arcs.iter().enumerate().rev().filter(|(_, arc)| arc.edge != without) {
            let (edge, is_closed) = (&model.edges[arc.edge], index < layout.closed_arcs);
            let (near, far) = (arc.near, 1 - arc.near);
            // What the branch's own shunts add to c at its two ends when it is closed.
            let charging = |side: usize, bus: usize| -edge.charging[side].x - prices[bus].dot(&edge.charging[side]);
            let (at_i, at_j) = if model.has_shunts { (charging(near, arc.i), charging(far, arc.j)) } else { (0.0, 0.0) };

            let carried = if is_closed { (c[arc.j] + at_j) * if far == 0 { 1.0 / edge.v_scale[0] } else { 1.0 } } else { 0.0 };
            let d = prices[arc.j] - prices[arc.i] - edge.z * (2.0 * carried);
            let mut w = edge.z.x + edge.z.dot(&prices[arc.j]) - carried * edge.z.norm_squared();

            // Adding λ(ℓ − ℓmax) ≤ 0 keeps w positive, and prices a current limit that the flow would break.
            let (d_sq, v_sent) = (d.norm_squared(), self.v_guess[arc.i] * edge.v_scale[near]);
            if w < self.least_w || d_sq * v_sent > 4.0 * w * w * edge.max_current_sq {
                let raised = (d_sq * v_sent / (4.0 * edge.max_current_sq)).sqrt().max(self.least_w).max(w);
                bound -= (raised - w) * edge.max_current_sq;
                w = raised;
            }
            terms.arcs[index] = (d, w);

            let to_i = at_i + edge.v_scale[near] * (carried + d_sq / (4.0 * w));
            c[arc.i] += to_i;
            if !is_closed && model.has_shunts {
                // It is counted as closed. If it ends up open it adds nothing, which may be less than was counted.
                c[arc.j] += at_j;
                let least = |c: f64, bus: usize| (c * model.buses[bus].floor).min(c * model.buses[bus].cap);
                bound += (least(to_i, arc.i) + least(at_j, arc.j)).min(0.0);
            }
        }
        for (&top, ceiling) in layout.tops.iter().zip(self.ceilings) {
            bound -= (c[top] * ceiling).max(c[top] * model.buses[top].floor);
        }
        // An overflow proves nothing.
        if bound.is_finite() { bound } else { f64::NEG_INFINITY }
    }
}
