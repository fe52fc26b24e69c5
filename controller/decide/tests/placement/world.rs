//! One time-stepped federation on hosts with a fair scheduler, worked out exactly, step by step.

use paceline_decide::{Balance, Federate, Gauge, Host, Move, Planner, Sample, Situation};
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

pub struct World {
    pub situation: Situation,
    /// Each federate's CPU seconds for a step, at speed 1.
    pub costs: Vec<f64>,
    /// Each host's busy threads of other programs.
    pub hogs: Vec<f64>,
    /// Each measurement is off by up to this part.
    pub noise: f64,
    pub planners: Vec<Planner>,
    rng: TestRng,
}

impl World {
    /// Each host is its cores and the costs of the federates that start on it.
    pub fn new(balance: Balance, hosts: &[(f64, &[f64])]) -> Self {
        let mut situation = Situation { cycle: 0.25, ..Situation::default() };
        let mut costs = Vec::new();
        for (host, (cores, own)) in hosts.iter().enumerate() {
            situation.hosts.push(Host::idle(&format!("h{host}"), "a", *cores));
            for cost in *own {
                let id = costs.len() as u64;
                let federate = Federate { id, host, home: host, ..Federate::default() };
                situation.federates.push(Federate { movable: true, pause: 0.05, ..federate });
                costs.push(*cost);
            }
        }
        let hogs = vec![0.0; hosts.len()];
        let planners = vec![Planner::new(balance, "a", 1)];
        let rng = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
        Self { situation, costs, hogs, noise: 0.0, planners, rng }
    }

    pub fn noisy(self, seed: u8) -> Self {
        Self { noise: 0.1, rng: TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]), ..self }
    }

    pub fn random(&mut self) -> f64 {
        f64::from(self.rng.next_u32()) / 2f64.powi(32)
    }

    fn blur(&mut self) -> f64 {
        1.0 + self.noise * (2.0 * self.random() - 1.0)
    }

    pub fn on(&self, host: usize) -> Vec<usize> {
        (0..self.costs.len()).filter(|one| self.situation.federates[*one].host == host).collect()
    }

    pub fn counts(&self) -> Vec<usize> {
        (0..self.hogs.len()).map(|host| self.on(host).len()).collect()
    }

    /// For one step: when the host ends it, its federates' seconds in the queue, and the CPU
    /// seconds of each hog until then.
    fn compute(&self, host: usize) -> (f64, f64, f64) {
        let Host { cores, speed, .. } = self.situation.hosts[host];
        let mut costs: Vec<f64> =
            self.on(host).iter().map(|one| self.costs[*one] / speed).collect();
        costs.sort_by(f64::total_cmp);
        let mut time = 0.0;
        let mut queued = 0.0;
        let mut done = 0.0;
        for (ended, cost) in costs.iter().enumerate() {
            time +=
                (cost - done) * (((costs.len() - ended) as f64 + self.hogs[host]) / cores).max(1.0);
            queued += time - cost;
            done = *cost;
        }
        (time, queued, done)
    }

    /// The seconds of one step.
    pub fn step(&self) -> f64 {
        (0..self.hogs.len()).map(|host| self.compute(host).0).fold(0.0, f64::max)
    }

    /// Fills in the situation. The forecast is the last load.
    pub fn measure(&mut self) {
        let step = self.step();
        for index in 0..self.hogs.len() {
            let (time, queued, each_hog) = self.compute(index);
            let (Host { cores, speed, .. }, hogs) =
                (&self.situation.hosts[index], self.hogs[index]);
            let cores = *cores;
            let speed = *speed;
            let common = self.blur();
            let mut demands = Vec::new();
            for one in self.on(index) {
                demands.push(self.costs[one] / speed / step * common * self.blur());
                self.situation.federates[one].demand = demands[demands.len() - 1];
            }
            let others = (hogs * each_hog + hogs.min(cores) * (step - time)) / step * self.blur();
            let queue = Some(queued / step * self.blur());
            let sample =
                Sample { seconds: 1.0, cores, others, demands: &demands, queue, settled: 1.0 };
            let reading = Gauge::default().measure(&sample);
            let host = &mut self.situation.hosts[index];
            host.capacity = reading.capacity;
            host.queue = queue;
            host.forecast = reading.load.map(|load| [load; 3]);
        }
    }

    /// What the planners say to the situation as it stands.
    pub fn plan(&mut self) -> Vec<Move> {
        self.planners.iter_mut().flat_map(|planner| planner.plan(&self.situation)).collect()
    }

    pub fn make(&mut self, moves: &[Move]) {
        for order in moves {
            assert_eq!(self.situation.federates[order.federate].host, order.from, "{order:?}");
            self.situation.federates[order.federate].host = order.to;
        }
    }

    /// Measures, plans and moves, this many times.
    pub fn run(&mut self, cycles: usize) -> Vec<Move> {
        let cycle = |_| {
            self.measure();
            let moves = self.plan();
            self.make(&moves);
            moves
        };
        (0..cycles).flat_map(cycle).collect()
    }
}

/// Every policy but `off`.
pub fn policies() -> impl Iterator<Item = Balance> {
    Balance::NAMED.iter().map(|(_, balance)| *balance).filter(|balance| *balance != Balance::Off)
}
