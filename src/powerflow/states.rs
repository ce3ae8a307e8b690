//! Many states in one call, for people who write their own optimizers.

use super::batch::{Batch, Failure};
use super::newton;
use crate::network::{Grid, Space, Supply};

/// The loss in kW and the lowest voltage of each state, given as all its open branches, sorted and distinct.
/// None where a state is not radial or has no solution. Over several periods, they are the mean and the lowest.
pub fn solve_states(grid: &Grid, states: &[Vec<usize>]) -> Vec<Option<(f64, f64)>> {
    let space = Space::new(grid);
    let mut results = vec![None; states.len()];
    let mut for_newton = Vec::new();
    let always_open = (0..grid.branches.len()).filter(|&branch| space.always_open(branch) && !grid.branches[branch].out).count();
    let mut numbers = Vec::with_capacity(states.len());
    let mut unusual = Vec::new();
    match Batch::new(grid, &space) {
        None => for_newton.extend(0..states.len()),
        Some(mut batch) => {
            let (passive, mut remaining) = (grid.is_passive(), states.iter().enumerate());
            let next = |open: &mut Vec<usize>| {
                for (number, state) in remaining.by_ref() {
                    open.clear();
                    open.extend(state.iter().filter(|&&branch| space.free[branch]));
                    // A state that moves a locked switch is outside the kernel's graph.
                    let mut others = state.iter().filter(|&&branch| !space.free[branch] && !grid.branches[branch].out);
                    if (always_open == 0 && open.len() == state.len())
                        || (others.clone().count() == always_open && others.all(|&branch| space.always_open(branch)))
                    {
                        numbers.push(number);
                        return true;
                    }
                    unusual.push(number);
                }
                false
            };
            let mut found = vec![Err(Failure::NotRadial); states.len()];
            batch.solve(next, |turn, _, result| found[turn] = result.map(|solved| (solved.loss_kw, solved.v_min_pu)));
            for (&number, result) in numbers.iter().zip(found) {
                match result {
                    Ok(figures) => results[number] = Some(figures),
                    Err(failure) if failure.proves_no_solution(passive) => {}
                    Err(_) => for_newton.push(number),
                }
            }
        }
    }
    let (reachable, weights) = (Supply::reachable(grid), grid.weights());
    for number in for_newton.into_iter().chain(unusual) {
        let closed = grid.closed_except(&states[number]);
        let supply = Supply::new(grid, &closed);
        let supplies_all = (0..grid.buses.len()).all(|bus| supply.supplies(bus) || !reachable.supplies(bus));
        if supplies_all && supply.loops(grid, &closed).is_empty() {
            results[number] = weights.iter().enumerate().try_fold((0.0, f64::INFINITY), |(loss, v_min), (period, weight)| {
                newton::solve(grid, &closed, period).map(|flow| (loss + weight * flow.loss_kw(), flow.v_range()[0].min(v_min)))
            });
        }
    }
    results
}
