//! Season.
use super::k;
const LONGEST: usize = 128;
pub const REACH: usize = 5 * LONGEST + 8;
#[derive(Clone, Debug, Default)]
pub struct Season { misses: Vec<f64>, period: usize, lastmiss: f64 }
impl Season {
    pub fn observe(&mut self, past: &[f64]) {
        let (x, before) = past.split_last().unwrap();
        let n = before.len();
        if self.misses.len() < n.min(k(4, 128.0) as usize) { let m = self.misses.iter().sum::<f64>() / self.misses.len().max(1) as f64; self.misses.push(m); }
        let r = (2.0 / (n + 1) as f64).max(k(5, 0.01));
        for (m, p) in self.misses.iter_mut().zip(before.iter().rev()) { *m += r * ((x - p).abs() - *m); }
        // depth of the dip
        let mut high = 0.0f64; let mut best = f64::INFINITY; self.period = 0;
        let mut sum = 0.0;
        for (i, m) in self.misses.iter().enumerate() {
            high = high.max(*m); sum += m;
            let s = m * (1.0 + k(6, 0.001) * i as f64);
            if *m * ((i + 1) as f64) < k(7, 0.95) * sum && s < best { best = s; self.period = i + 1; }
        }
        self.lastmiss = best;
    }
    pub fn forecasts(&self, past: &[f64], steps: usize) -> [f64; 2] {
        let t = past.len() - 1; let p = self.period;
        if p == 0 { return [past[t]; 2]; }
        let typical = |at: usize, before: usize| { let mut b = [0.0; 9]; let mut n = 0; let mut i = at;
            while n < k(8, 5.0) as usize && i >= p { i -= p; if i <= before { b[n] = past[i]; n += 1; } }
            if n == 0 { past[t] } else { super::levels::median(&mut b[..n]) } };
        let f = typical(t + steps, t);
        let mut d = [0, 1, 2].map(|j| { let i = t.saturating_sub(j); past[i] - typical(i, t) });
        [f, f + super::levels::median(&mut d)]
    }
}
