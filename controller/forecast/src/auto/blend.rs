//! Blend.
use super::{EXPERTS, k};
use std::collections::VecDeque;
type P = [f64; EXPERTS];
#[derive(Clone, Debug, Default)]
struct Table { r: P, v: P }
#[derive(Clone, Debug, Default)]
pub struct Blend { t: [[Table; 2]; 3], pending: VecDeque<(P, [f64; 2], usize)>, top: [f64; 2] }
const PRIOR: [P; 3] = [[3.0,3.0,1.0,1.0,0.3,1.0,1.0,0.5,0.2,0.2,0.1,0.1,0.1,0.5], [10.0,0.3,0.1,0.1,0.1,1.0,1.0,0.5,0.1,0.1,0.1,0.1,0.1,0.5], [10.0,0.3,0.1,0.1,0.1,3.0,0.1,0.1,0.1,0.1,0.1,0.1,0.1,0.5]];
impl Blend {
    pub fn step(&mut self, x: f64, e: P, c: usize, steps: usize) -> f64 {
        if self.pending.len() == steps && let Some((f, said, c)) = self.pending.pop_front() {
            for m in 0..2 {
                let keep = 1.0 - [k(20, 0.05), k(21, 0.005)][m];
                let t = &mut self.t[c][m]; let y = said[m];
                let mut spread = 0.0;
                let w = weights(t, c, steps, m);
                for i in 0..EXPERTS {
                    let r = (y - x).abs() - (f[i] - x).abs();
                    let g = k(22, 0.0);
                    let r = (1.0 - g) * r + g * (y - x).signum() * (y - f[i]);
                    t.r[i] = keep * t.r[i] + r;
                    spread += (k(28, 1.0) * w[i] + (1.0 - k(28, 1.0)) / EXPERTS as f64) * r.abs();
                }
                t.v[0] = keep * t.v[0] + spread; t.v[1] = keep * t.v[1] + 1.0;
                t.v[2] = keep * t.v[2] + (y - x).abs();
                self.top[m] = self.top[m] * (1.0 - k(26, 0.01)) + (y - x).abs();
            }
        }
        let said = [0, 1].map(|m| { let w = weights(&self.t[c][m], c, steps, m); let mean = e[0] + (0..EXPERTS).map(|i| w[i] * (e[i] - e[0])).sum::<f64>();
            if k(25, 0.0) > 0.0 { let mut o: [usize; EXPERTS] = std::array::from_fn(|i| i); o.sort_by(|a, b| e[*a].total_cmp(&e[*b])); 
              let (lo, hi) = (k(25,0.0), 1.0 - k(25,0.0)); let mut s = 0.0f64; let mut out = 0.0; for i in o { let n = s + w[i]; out += (n.clamp(lo, hi) - s.clamp(lo, hi)) * (e[i] - e[0]); s = n; } e[0] + out / (hi - lo) } else { mean } });
        self.pending.push_back((e, said, c));
        let share = if self.top[0] > 0.0 { 1.0 / (1.0 + (self.top[0] / self.top[1]).powf(k(27, 30.0))) } else { 0.5 };
        said[1] + share * (said[0] - said[1])
    }
}
fn weights(t: &Table, c: usize, steps: usize, m: usize) -> P {
    let best = t.r.iter().copied().fold(f64::MIN, f64::max);
    let eta = if t.v[0] > 0.0 { [k(23, 1.0), k(29, 1.0)][m] * t.v[1] / t.v[0] / t.v[1].powf(k(24, 0.5)) / (steps as f64).powf(k(30, 0.0)) } else { 0.0 };
    let w: P = std::array::from_fn(|i| PRIOR[c][i] * (eta * (t.r[i] - best)).exp());
    let s: f64 = w.iter().sum();
    w.map(|w| w / s)
}
