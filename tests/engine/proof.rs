//! Checks every bound that the branch-and-bound claims against the states beneath it.

use openpoint::State;
use openpoint::search::proof::{Audit, Campaign, Job, Mark, Model, Prover};
use openpoint::study::Problem;

use crate::support::{brute_force, random, seeds};

struct Auditor {
    feasible: Vec<State>,
    /// Multiplies every ceiling. Only 1 is right.
    spoil: f64,
    claims: usize,
    false_claims: usize,
}

impl Audit for Auditor {
    fn ceilings(&mut self, ceilings: &mut [f64]) {
        ceilings.iter_mut().for_each(|ceiling| *ceiling *= self.spoil);
    }

    fn claim(&mut self, model: &Model, marks: &[Mark], bound_kw: f64) {
        let is_beneath = |state: &&State| {
            model.edges.iter().zip(marks).all(|(edge, &mark)| {
                mark == Mark::Undecided || (mark == Mark::Closed) == state.branches[edge.branch].closed
            })
        };
        self.claims += 1;
        self.false_claims += usize::from(
            self.feasible.iter().filter(is_beneath).any(|state| bound_kw > state.loss_kw * (1.0 + 1e-7) + 1e-7),
        );
    }
}

/// Searches with no known state, so that it goes deep, and again with the optimum known, so that it probes.
fn audit(seed: u64, spoil: f64) -> [usize; 2] {
    let problem = Problem::new(random::study(seed, 11)).unwrap();
    let (grid, space) = (&problem.grid, &problem.space);
    if Model::obstacle(grid, space).is_some() || space.openings_allowed(grid).is_none() {
        return [0, 0];
    }
    let feasible: Vec<State> =
        brute_force::states(&problem.study, false).into_iter().filter(|state| state.feasible).collect();
    let best_kw = brute_force::best(&feasible).map(|best| best.loss_kw);
    let mut auditor = Auditor { feasible, spoil, claims: 0, false_claims: 0 };
    let mut prover = Prover::new(grid, space).unwrap();
    prover.audit = Some(&mut auditor);
    let nodes = prover.work(&Campaign::root_job(None)).left;
    for target_kw in [f64::INFINITY, best_kw.unwrap_or(50.0) * 1.01 + 1e-6] {
        let report =
            prover.work(&Job { nodes: nodes.clone(), target_kw, typical_kw: best_kw.unwrap_or(0.0), budget: u64::MAX });
        if let Some(best_kw) = best_kw.filter(|_| spoil == 1.0) {
            assert!(
                report.best.is_some_and(|found| found.score.loss_kw <= best_kw * (1.0 + 2e-6) + 1e-7),
                "{seed}: the optimum, {best_kw} kW, was pruned"
            );
        }
    }
    [auditor.claims, auditor.false_claims]
}

#[test]
fn no_bound_exceeds_the_best_loss_beneath_it() {
    let mut total = 0;
    for seed in seeds(800) {
        let [claims, false_claims] = audit(seed, 1.0);
        assert_eq!(false_claims, 0, "seed {seed}");
        total += claims;
    }
    println!("{total} bounds were checked");
    assert!(total > 10_000);
}

#[test]
fn the_audit_catches_ceilings_that_are_one_percent_too_low() {
    assert!(seeds(800).any(|seed| audit(seed, 0.99)[1] > 0));
}
