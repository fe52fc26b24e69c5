//! A chart of how near each model comes to the limit.

use std::fmt::Write;

use crate::row::Row;

const LEFT: f64 = 150.0;
const WIDTH: f64 = 520.0;
const LINE: f64 = 24.0;
const TOP: f64 = 56.0;

/// Colours that stay apart for readers who mix up red and green.
const MARKS: [(&str, &str); 5] = [
    ("plain", "#777777"),
    ("fixed", "#cc79a7"),
    ("naive", "#56b4e9"),
    ("arma", "#e69f00"),
    ("auto", "#0072b2"),
];

/// An SVG with a line for each workload, and on it a dot and a range for each model.
pub fn draw(title: &str, rows: &[Row]) -> Result<String, std::fmt::Error> {
    let workloads: Vec<&[Row]> = rows.chunk_by(|a, b| a.workload == b.workload).collect();
    let x = |part: f64| LEFT + WIDTH * part.min(1.0);
    let bottom = TOP + LINE * workloads.len() as f64;
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='700' height='{}' font-family='sans-serif' font-size='12'>\n\
         <rect width='100%' height='100%' fill='white'/>\n\
         <text x='10' y='18' font-weight='bold'>Speed as a part of the limit, on {title}</text>\n",
        bottom + 24.0
    );
    for (index, (model, colour)) in MARKS.iter().enumerate() {
        let at = LEFT + 80.0 * index as f64;
        writeln!(
            svg,
            "<circle cx='{at}' cy='38' r='4' fill='{colour}'/><text x='{}' y='42'>{model}</text>",
            at + 8.0
        )?;
    }
    for percent in (0..=100).step_by(20) {
        let at: f64 = x(f64::from(percent) / 100.0);
        writeln!(
            svg,
            "<path d='M{at} {TOP}V{bottom}' stroke='#dddddd'/><text x='{at}' y='{}' text-anchor='middle'>{percent}%</text>",
            bottom + 16.0
        )?;
    }
    for (index, rows) in workloads.iter().enumerate() {
        let middle: f64 = TOP + LINE * (index as f64 + 0.5);
        writeln!(svg, "<text x='10' y='{}'>{}</text>", middle + 4.0, rows[0].workload)?;
        for (rank, (model, colour)) in MARKS.iter().enumerate() {
            let Some(row) = rows.iter().find(|row| row.arm == *model) else { continue };
            let ([from, to], at, y) = (
                row.of_limit.range().map(x),
                x(row.of_limit.median()),
                middle + 2.5 * (rank as f64 - 2.0),
            );
            writeln!(
                svg,
                "<path d='M{from:.1} {y}H{to:.1}' stroke='{colour}'/><circle cx='{at:.1}' cy='{y}' r='4' fill='{colour}'/>"
            )?;
        }
    }
    Ok(svg + "</svg>\n")
}
