//! Plans a proof as rounds of jobs, the same on any number of workers.
//!
//! Depth-first search says nothing until it ends. So the proof goes in *stages*, each of which shows that no state
//! loses less than a target. The targets rise so that each stage takes a few times the work of the last, until the
//! best state's own loss is in reach. A stopped proof keeps the last stage's target as its bound.

use super::TOLERANCE;
use super::prover::{Job, Node, Report};
use crate::search::Candidate;

const JOBS_PER_ROUND: usize = 8;
const NODES_PER_JOB: usize = 96;
/// A job's work in buses passed: some tens of milliseconds.
const JOB_BUDGET: u64 = 3_000_000;
/// The first stage goes for the whole proof, and is given up after this much work.
const DIRECT_BUDGET: u64 = 6_000_000;
/// How much more work each stage should take than the last.
const GROWTH: f64 = 3.0;
/// The final stage is tried once it should take at most this many times the last.
const FINAL_GROWTH: f64 = 12.0;

pub struct Campaign {
    pub best: Option<Candidate>,
    pub work: u64,
    pub nodes: u64,
    pub power_flows: u64,
    root: Vec<Node>,
    frontier: Vec<Node>,
    /// Every state is shown to lose at least this, unless its power flow stayed unresolved.
    proved_kw: f64,
    unresolved_kw: f64,
    /// This stage's target; infinite when it is the best state's loss, whatever that becomes.
    target_kw: f64,
    stage_work: u64,
    /// The target and work of each finished stage.
    stages: Vec<(f64, f64)>,
    direct: bool,
}

impl Campaign {
    /// The job that must come first.
    pub fn root_job(best: Option<&Candidate>) -> Job {
        Job { target_kw: f64::INFINITY, typical_kw: typical_kw(best), ..Job::default() }
    }

    /// Starts from a heuristic's best state and the report of [`Self::root_job`].
    pub fn new(best: Option<Candidate>, root: Report) -> Self {
        Self {
            best,
            work: root.work,
            nodes: 1,
            power_flows: 0,
            frontier: root.left.clone(),
            root: root.left,
            proved_kw: root.root_bound_kw.unwrap_or(0.0),
            unresolved_kw: f64::INFINITY,
            target_kw: f64::INFINITY,
            stage_work: 0,
            stages: Vec::new(),
            direct: true,
        }
    }

    /// The bound that settles the matter. Infinite while no feasible state is known.
    fn goal_kw(&self) -> f64 {
        self.best.as_ref().and_then(|best| best.score.feasible_loss_kw()).map_or(f64::INFINITY, |loss_kw| loss_kw * (1.0 - TOLERANCE))
    }

    /// No feasible state loses less. Infinite when it is proved that there is none.
    pub fn lower_bound_kw(&self) -> f64 {
        self.proved_kw.min(self.unresolved_kw).min(self.goal_kw())
    }

    /// Whether there is nothing left to search.
    pub fn is_finished(&self) -> bool {
        self.proved_kw >= self.goal_kw()
    }

    /// Whether the best state is optimal or, without a feasible one, whether there is none.
    pub fn is_proved(&self) -> bool {
        self.lower_bound_kw() >= self.goal_kw()
    }

    pub fn next_round(&mut self) -> Vec<Job> {
        let taken = self.frontier.split_off(self.frontier.len().saturating_sub(JOBS_PER_ROUND * NODES_PER_JOB));
        // With few nodes to share out, a short round soon makes more.
        let budget = if taken.len() < JOBS_PER_ROUND || self.direct { JOB_BUDGET / 6 } else { JOB_BUDGET };
        let job = Job { nodes: Vec::new(), target_kw: self.target_kw.min(self.goal_kw()), typical_kw: typical_kw(self.best.as_ref()), budget };
        let mut jobs = vec![job; taken.len().min(JOBS_PER_ROUND)];
        taken.into_iter().enumerate().for_each(|(index, node)| jobs[index % JOBS_PER_ROUND].nodes.push(node));
        jobs
    }

    /// Takes in a round's reports, of which none may be missing.
    pub fn absorb(&mut self, reports: Vec<Report>) {
        for report in reports {
            Candidate::merge(&mut self.best, report.best.as_ref());
            self.unresolved_kw = self.unresolved_kw.min(report.unresolved_kw.unwrap_or(f64::INFINITY));
            self.frontier.extend(report.left);
            self.work += report.work;
            self.stage_work += report.work;
            self.nodes += report.nodes;
            self.power_flows += report.power_flows;
        }
        if self.frontier.is_empty() {
            self.proved_kw = self.proved_kw.max(self.target_kw.min(self.goal_kw()));
            self.stages.push((self.proved_kw, self.stage_work as f64));
            self.start_stage();
        } else if self.direct && self.stage_work >= DIRECT_BUDGET && self.goal_kw().is_finite() {
            self.start_stage();
        }
    }

    fn start_stage(&mut self) {
        let gap_kw = self.goal_kw() - self.proved_kw;
        // Work grows about exponentially with the target, at a rate that the last two stages show.
        let step_kw = match self.stages[..] {
            [.., (before_kw, before), (last_kw, last)] => {
                let rate = (last / before).max(GROWTH.sqrt()).ln() / (last_kw - before_kw);
                if rate * gap_kw <= FINAL_GROWTH.ln() { f64::INFINITY } else { GROWTH.ln() / rate }
            }
            _ => gap_kw / 8.0,
        };
        (self.target_kw, self.stage_work, self.direct) = (self.proved_kw + step_kw, 0, false);
        self.frontier.clone_from(&self.root);
    }
}

fn typical_kw(best: Option<&Candidate>) -> f64 {
    best.map_or(0.0, |best| best.score.loss_kw)
}
