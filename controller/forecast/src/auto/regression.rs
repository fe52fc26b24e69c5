//! Regression.
use super::k;
use std::collections::VecDeque;
const LAGS: usize = 16;
const N: usize = LAGS + 4;
#[derive(Clone, Debug, Default)]
pub struct Regression { a: [[f64; N]; N], b: [f64; N], w: [f64; N], pending: VecDeque<([f64; N], f64, f64)>, n: usize, typical: f64, size: f64 }
fn dot(a: &[f64], b: &[f64]) -> f64 { a.iter().zip(b).map(|(a, b)| a * b).sum() }
impl Regression {
    pub fn step(&mut self, past: &[f64], extra: [f64; 4], steps: usize) -> f64 {
        let t = past.len() - 1; let x = past[t];
        if self.pending.len() == steps && let Some((f, base, _said)) = self.pending.pop_front() {
            self.n += 1;
            let y = x - base; let e = (y - dot(&f, &self.w)).abs();
            let r = (1.0 / self.n as f64).max(0.02);
            let size = (dot(&f, &f) / N as f64).sqrt();
            self.typical += r * (e - self.typical); self.size += r * (size - self.size);
            let floor = (k(9, 0.5) * self.typical).max(k(10, 0.3) * size);
            let d = e.max(floor);
            if d > 0.0 {
                let w = 1.0 / d / d.max(size).max(self.size).powf(k(11, 0.0));
                let keep = 1.0 - k(12, 0.002);
                for i in 0..N { let g = w * f[i]; for j in 0..=i { self.a[i][j] = keep * self.a[i][j] + g * f[j]; } self.b[i] = keep * self.b[i] + g * y; }
            }
            if self.n < 32 || self.n % 4 == 0 { self.solve(); }
        }
        let base = if k(14, 0.0) > 0.0 { extra[0] } else { x };
        let f: [f64; N] = std::array::from_fn(|i| if i < LAGS { past[t.saturating_sub(i + 1 - k(14, 0.0) as usize)] - base } else { extra[i - LAGS] - base });
        let said = base + dot(&f, &self.w);
        self.pending.push_back((f, base, said));
        said
    }
    fn solve(&mut self) {
        let tr = (0..N).map(|i| self.a[i][i]).sum::<f64>() / N as f64;
        if !(tr > 1e-200) { return; }
        let ridge = tr * k(13, 2.0) / (self.n as f64).min(1.0 / k(12, 0.002)) * (self.typical / self.size).clamp(1e-3, 1.0).powf(k(15, 1.0));
        let mut l = self.a; let mut z = self.b;
        for i in 0..N { l[i][i] += ridge * (1.0 + if i < LAGS { k(16, 0.5) * i as f64 } else { 0.0 });
            for j in 0..=i { let s = l[i][j] - dot(&l[i][..j], &l[j][..j]); l[i][j] = if i == j { s.sqrt() } else { s / l[j][j] }; }
            z[i] = (z[i] - dot(&l[i][..i], &z[..i])) / l[i][i]; }
        for i in (0..N).rev() { z[i] /= l[i][i]; for j in 0..i { z[j] -= l[i][j] * z[i]; } }
        if z.iter().all(|z| z.is_finite()) { self.w = z; }
    }
}
