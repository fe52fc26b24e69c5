//! How fast a core of this host is.

use std::hint::black_box;

use paceline_monitor::Nanos;

const STEPS: usize = 20_000;

/// The steps of a fixed mix of arithmetic and loads that it takes in a microsecond of CPU time.
/// Other programs can only slow it down, so of several measurements the fastest counts.
pub fn measure() -> f64 {
    let mut table: Vec<f64> = vec![1.0; 1 << 11];
    let clock = || Nanos::on(libc::CLOCK_THREAD_CPUTIME_ID).unwrap_or_default();
    let began: Nanos = clock();
    let mut state: u64 = 1;
    let mut sum: f64 = 0.0;
    for _ in 0..STEPS {
        state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
        let cell: &mut f64 = &mut table[(state >> 53) as usize];
        sum = (sum + *cell).sqrt();
        *cell = sum;
    }
    black_box(sum);
    STEPS as f64 * 1e3 / (clock() - began).0.max(1) as f64
}
