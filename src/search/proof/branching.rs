//! Chooses the loop to split a node on. Any loop is correct; one whose branches are all costly to open is quick.

use super::layout::{Arc, Layout};
use crate::network::{Adjacency, DisjointSets, NONE};

/// The undecided edges of one loop, cheapest to open first. `penalties` holds them all, largest first, and `gap` is
/// how far the node's bound is from pruning it.
pub fn choose_loop(layout: &Layout, penalties: &[(Arc, f64)], gap: f64) -> Vec<usize> {
    let components = layout.tops.len();
    let ends = |index: usize| [penalties[index].0.i, penalties[index].0.j].map(|bus| layout.component[bus]);
    let mut sets = DisjointSets::new(components);
    let (in_tree, closing): (Vec<usize>, Vec<usize>) = (0..penalties.len()).partition(|&index| sets.join(ends(index)));

    // Each component's depth, parent and arc in the spanning tree of the greatest penalties.
    let adjacency = Adjacency::new(components, in_tree.iter().map(|&index| (index, ends(index))));
    let (mut up, mut stack) = (vec![(0, NONE, NONE); components], vec![0]);
    while let Some(component) = stack.pop() {
        for &(index, other) in adjacency.at(component) {
            if index != up[component].2 {
                up[other] = (up[component].0 + 1, component, index);
                stack.push(other);
            }
        }
    }
    let round = |index: usize| {
        let (mut at, up) = (ends(index), &up);
        std::iter::once(index).chain(std::iter::from_fn(move || {
            let deeper = usize::from(up[at[1]].0 > up[at[0]].0);
            let (_, parent, index) = up[at[deeper]];
            (at[0] != at[1]).then(|| at[deeper] = parent).map(|()| index)
        }))
    };
    // Roughly the share of the node's work that is left in the child that opens each arc: (1 − ρ/gap)³².
    let work: Vec<f64> = penalties.iter().map(|(_, rho)| (0..5).fold((1.0 - rho / gap).max(0.0), |share, _| share * share) + 0.003).collect();
    let costs = closing.into_iter().map(|index| (round(index).map(|index| work[index]).sum::<f64>(), index));
    let mut chosen: Vec<usize> = costs.min_by(|a, b| a.0.total_cmp(&b.0)).into_iter().flat_map(|(_, index)| round(index)).collect();
    chosen.sort_unstable_by(|a, b| b.cmp(a));
    chosen.into_iter().map(|index| penalties[index].0.edge).collect()
}
