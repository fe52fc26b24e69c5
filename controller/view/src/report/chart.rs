//! Plots against wall time. Lines are SVG, stretched to the page; labels are HTML, and are not.

use paceline_history::Outcome;

use super::run::Run;
use super::series::Series;
use crate::words::figure;

/// The plot's width and height in its own units.
const SIZE: f64 = 1000.0;

#[rustfmt::skip]
const STEPS: [f64; 16] = [
    1.0, 2.0, 5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 300.0, 600.0, 900.0, 1800.0, 3600.0, 7200.0, 14400.0, 21600.0,
];

/// Past this many, marks of moves would hide the lines.
const MOST_MARKS: u64 = 30;

/// Where a moment lies, from 0 to 1, given in seconds since the run's start.
pub fn across(run: &Run, seconds: f64) -> f64 {
    (seconds / run.seconds().max(1e-3)).clamp(0.0, 1.0)
}

/// The smallest of 1, 2 or 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power: f64 = 10f64.powf(least.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|step| step * power >= least).unwrap_or(10.0)
}

/// The labels of wall time since the start, at most `most` of them after the first.
pub fn time_axis(run: &Run, most: f64) -> String {
    let least: f64 = run.seconds() / most;
    let days = || round_step((least / 86400.0).max(0.5)) * 86400.0;
    let step: f64 = STEPS.into_iter().find(|step| *step >= least).unwrap_or_else(days);
    let units: [(f64, &str); 3] = [(86400.0, "d"), (3600.0, "h"), (60.0, "min")];
    let (size, unit): (f64, &str) = units.into_iter().find(|it| step >= it.0).unwrap_or((1.0, "s"));
    let label = |tick: u32| {
        let seconds = f64::from(tick) * step;
        let left: f64 = across(run, f64::from(tick) * step);
        format!(
            "<span style=\"left:{:.1}%\">{} {unit}</span>",
            left * 100.0,
            figure(seconds / size)
        )
    };
    let labels: String = (0..=(run.seconds() / step) as u32).map(label).collect();
    format!("<div class=\"x\">{labels}</div>")
}

pub struct Chart<'a> {
    run: &'a Run,
    low: f64,
    step: f64,
    steps: u32,
    shapes: String,
}

impl<'a> Chart<'a> {
    /// A chart with room for these values, or `None` if there is none.
    pub fn new(run: &'a Run, values: impl Iterator<Item = f64>) -> Option<Self> {
        let (low, high): (f64, f64) =
            values.map(|it| (it, it)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        let extent: f64 = if high - low > 1e-100 { high - low } else { 1.0 };
        let step: f64 = round_step(extent.max(high.abs() * 1e-12) / 6.0);
        let low: f64 = (low / step).floor() * step;
        let steps: u32 = (((high - low) / step - 1e-9).ceil() as u32).clamp(1, 8);
        Some(Self { run, low, step, steps, shapes: String::new() })
    }

    fn x(&self, seconds: f64) -> f64 {
        (across(self.run, seconds) * SIZE).round()
    }

    fn y(&self, value: f64) -> f64 {
        ((1.0 - (value - self.low) / (self.step * f64::from(self.steps))) * SIZE).round()
    }

    /// The unbroken stretches of a figure, as points.
    fn stretches(&self, value: impl Fn(usize) -> Option<f64>) -> Vec<Vec<String>> {
        let points: Vec<Option<String>> = (self.run.clock.points())
            .map(|(bucket, at)| Some(format!("{},{}", self.x(at), self.y(value(bucket)?))))
            .collect();
        let stretches = points.split(Option::is_none).filter(|it| !it.is_empty());
        stretches.map(|it| it.iter().flatten().cloned().collect()).collect()
    }

    /// `title` is markup. A point that stands alone is drawn as a dot.
    pub fn line(&mut self, series: &Series, class: &str, title: &str) {
        let stretches: Vec<Vec<String>> = self.stretches(|bucket| series.get(bucket));
        let path: String = stretches.iter().map(|it| format!("M{}h0", it.join(" "))).collect();
        self.shapes +=
            &format!("<path class=\"line {class}\" d=\"{path}\"><title>{title}</title></path>");
    }

    /// The range from the least to the greatest of many series.
    pub fn band(&mut self, all: &[&Series]) {
        let edge = |pick: fn(f64, f64) -> f64| {
            self.stretches(|bucket| all.iter().filter_map(|it| it.get(bucket)).reduce(pick))
        };
        let outline = |(mut upper, lower): (Vec<String>, Vec<String>)| {
            upper.extend(lower.into_iter().rev());
            format!("M{}z", upper.join(" "))
        };
        let path: String = edge(f64::max).into_iter().zip(edge(f64::min)).map(outline).collect();
        self.shapes += &format!("<path class=\"band\" d=\"{path}\"/>");
    }

    /// Whether moves are marked.
    pub fn marks_moves(run: &Run) -> bool {
        (1..=MOST_MARKS).contains(&run.moves.moved)
    }

    /// Shades stalls and marks moves.
    pub fn annotate(&mut self) {
        let run: &Run = self.run;
        let mut stalls = String::new();
        let mut before: f64 = 0.0;
        for (bucket, seconds) in run.clock.points() {
            if run.stalled.get(bucket).is_some_and(|part| part > 0.0) {
                stalls += &format!("M{before},0H{}V{SIZE}H{before}z", self.x(seconds));
            }
            before = self.x(seconds);
        }
        let moved =
            run.moves.latest.iter().filter(|it| matches!(it.outcome, Outcome::Moved { .. }));
        let marks = moved.filter(|_| Self::marks_moves(run));
        let marks: String =
            marks.map(|it| format!("M{},0V{SIZE}", self.x(it.at - run.start))).collect();
        self.shapes +=
            &format!("<path class=\"stall\" d=\"{stalls}\"/><path class=\"move\" d=\"{marks}\"/>");
    }

    /// `label` is markup that names it to a screen reader.
    pub fn finish(self, label: &str, ticks: f64) -> String {
        let values: Vec<f64> =
            (0..=self.steps).map(|it| self.low + self.step * f64::from(it)).collect();
        let top: f64 = values.iter().fold(0.0, |top, it| it.abs().max(top));
        let (size, unit): (f64, &str) = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
            .into_iter()
            .find(|(size, _)| top >= size * 10.0 && self.step >= size / 10.0)
            .unwrap_or((1.0, ""));
        let decimals = (-(self.step / size).log10() - 1e-9).ceil().max(0.0) as usize;
        let tick = |value: &f64| {
            let text: String = match *value {
                0.0 => "0".to_owned(),
                _ if top >= 1e13 || decimals > 5 => format!("{value:.2e}"),
                _ => format!("{:.decimals$}{unit}", value / size),
            };
            format!("<span style=\"top:{}%\">{text}</span>", self.y(*value) * 100.0 / SIZE)
        };
        let grid: String = values.iter().map(|it| format!("M0,{}H{SIZE}", self.y(*it))).collect();
        format!(
            "<div class=\"chart\"><div class=\"y\">{}</div><svg viewBox=\"0 0 {SIZE} {SIZE}\" \
             preserveAspectRatio=\"none\" role=\"img\" aria-label=\"{label}\">\
             <path class=\"grid\" d=\"{grid}\"/>{}</svg>{}</div>",
            String::from_iter(values.iter().map(tick)),
            self.shapes,
            time_axis(self.run, ticks)
        )
    }
}
