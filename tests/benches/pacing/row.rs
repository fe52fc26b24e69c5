//! The figures of one line of the table.

use paceline_testbed::{Account, Sample};

/// One model on one workload.
#[derive(Default)]
pub struct Row {
    pub workload: String,
    pub arm: &'static str,
    pub seconds: Sample,
    pub limit: Sample,
    pub of_limit: Sample,
    pub speed_up: Sample,
    pub rollbacks: Sample,
    pub efficiency: Sample,
    pub mebibytes: Sample,
}

impl Row {
    pub fn add(&mut self, accounts: &[Account], plain_seconds: f64, cores: usize) {
        let all = |key: &'static str| accounts.iter().map(move |account| account.number(key));
        let seconds: f64 = Account::wall(accounts);
        let limit: f64 =
            all("useful_cpu").fold(all("useful_cpu").sum::<f64>() / cores as f64, f64::max);
        self.seconds.add(seconds);
        self.limit.add(limit);
        self.of_limit.add(limit / seconds);
        self.speed_up.add(plain_seconds / seconds);
        // A time-stepped federate reports neither of these two.
        self.rollbacks.add(all("rollbacks").sum::<f64>().max(0.0));
        self.efficiency.add(all("efficiency").fold(1.0, f64::min));
        self.mebibytes.add(all("peak_kib").fold(0.0, f64::max) / 1024.0);
    }
}

pub fn print(row: &Row) {
    let Row { workload, arm, speed_up, .. } = row;
    let [seconds, limit, of_limit, rollbacks, efficiency, mebibytes] =
        [&row.seconds, &row.limit, &row.of_limit, &row.rollbacks, &row.efficiency, &row.mebibytes]
            .map(Sample::median);
    println!(
        "| {workload} | {arm} | {seconds:.2} | {limit:.2} | {:.0}% | {speed_up} | {rollbacks:.0} | {efficiency:.3} | {mebibytes:.1} |",
        100.0 * of_limit
    );
}
