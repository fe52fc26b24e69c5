//! Levels.
use super::k;
const RATES: [f64; 4] = [0.5, 0.25, 0.1, 0.02];
#[derive(Clone, Debug, Default)]
pub struct Levels { last: f64, means: [f64; 4], medians: [f64; 3], holts: [(f64, f64); 2], age: usize, n: usize, noise: f64, pub context: usize, run: usize, side: f64, base: f64, since: f64, quiet: usize }
pub fn median(v: &mut [f64]) -> f64 { v.sort_unstable_by(f64::total_cmp); (v[v.len()/2] + v[(v.len()-1)/2]) / 2.0 }
impl Levels {
    pub fn observe(&mut self, past: &[f64]) {
        let x = past[past.len()-1];
        if self.n == 0 { self.last = x; self.holts = [(x, 0.0); 2]; self.medians = [x; 3]; }
        let d = x - self.last;
        let far = k(0, 4.0) * self.noise;
        let off = x - self.medians[1];
        self.age += 1; self.quiet += 1;
        if self.run > 0 && (x - self.base) * self.side > (far).max(0.5 * (self.last - self.base) * self.side) { self.run += 1; }
        else if self.n > 2 && off.abs() > far && d.abs() > far * 0.75 { self.run = 1; self.side = off.signum(); self.base = self.medians[1]; }
        else { self.run = 0; }
        self.context = match self.run { 0 => 0, 1 => 1, _ => 2 };
        let mut restart = false;
        if self.run as f64 >= k(1, 3.0) { self.age = self.run; self.run = 0; restart = true; }
        if self.n > 0 { let c = if self.noise > 0.0 && self.n > 3 { d.abs().min(k(2, 4.0) * self.noise) } else { d.abs() };
        self.noise += (c - self.noise) * (1.0 / self.n as f64).max(0.05); }
        self.n += 1;
        self.last = x;
        for (m, w) in self.medians.iter_mut().zip([3, 7, 31]) {
            let w: usize = w.min(self.age); let mut b = [0.0; 31]; b[..w].copy_from_slice(&past[past.len()-w..]); *m = median(&mut b[..w]);
        }
        for (m, r) in self.means.iter_mut().zip(RATES) { if restart && r > k(3, 0.05) { *m = self.medians[0] } else { *m += (x - *m) * r.max(1.0 / self.n as f64).max(if r > k(3,0.05) {1.0 / self.age as f64} else {0.0}); } }
        for ((l, t), (a, b)) in self.holts.iter_mut().zip([(0.8, 0.5), (0.3, 0.1)]) {
            let e = x - *l - *t; *l += *t + a * e; *t += a * b * e;
        }
        self.since += (x - self.since) * (1.0 / self.n as f64).max(0.002);
    }
    pub fn forecasts(&self, steps: usize) -> [f64; 11] {
        let [a, b, c, d] = self.means; let [e, f, g] = self.medians; let [h, i] = self.holts.map(|(l, t)| l + t * steps as f64);
        [self.last, a, b, c, d, e, f, g, h, i, self.since]
    }
}
