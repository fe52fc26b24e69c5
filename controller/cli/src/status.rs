//! `paceline status` for people.

use paceline_daemon::status::{Federate, Host, Status};
use paceline_text::plain;

pub fn tables(Status { hosts, federates }: &Status) -> String {
    let host = |host: &Host| {
        let forecast: String = host
            .forecast
            .map_or("-".to_owned(), |loads| loads.map(|load| format!("{load:.2}")).join(" "));
        [
            plain(&host.name),
            plain(&host.cluster),
            fixed(host.load),
            forecast,
            fixed(Some(host.capacity)),
            plain(host.shares.as_deref().unwrap_or("-")),
        ]
    };
    let federate = |it: &Federate| {
        let place: String = if it.host == it.home {
            it.host.clone()
        } else {
            format!("{} (home {})", it.host, it.home)
        };
        let [time, speed, cost, lead] = [it.time, it.speed, it.cost, it.lead].map(figure);
        let name: String = plain(&it.name) + if it.blocking { " *" } else { "" };
        [
            name,
            plain(&it.federation),
            plain(&place),
            time,
            speed,
            cost,
            lead,
            fixed(it.efficiency),
            it.rollbacks.to_string(),
            it.migrations.to_string(),
        ]
    };
    let mut parts: Vec<String> = vec![table(
        ["HOST", "CLUSTER", "LOAD", "FORECAST", "FREE CORES", "SHARES"],
        hosts.iter().map(host),
    )];
    parts.push(match federates.is_empty() {
        true => "No federate has joined. Start one with `paceline run -- CMD`.".to_owned(),
        false => table(
            [
                "FEDERATE",
                "FEDERATION",
                "HOST",
                "TIME",
                "SPEED",
                "COST",
                "LEAD",
                "EFFICIENCY",
                "ROLLBACKS",
                "MOVES",
            ],
            federates.iter().map(federate),
        ),
    });
    parts.extend(
        federates
            .iter()
            .any(|it| it.blocking)
            .then(|| "* The others are waiting for it.".to_owned()),
    );
    parts.join("\n\n")
}

fn table<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let rows: Vec<[String; N]> = std::iter::once(header.map(str::to_owned)).chain(rows).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
    });
    let line = |row: &[String; N]| {
        let cells: String =
            row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        cells.trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<String>>().join("\n")
}

fn fixed(number: Option<f64>) -> String {
    number.map_or("-".to_owned(), |number| format!("{number:.2}"))
}

/// Three significant digits, or all that are before the point.
fn figure(number: Option<f64>) -> String {
    match number {
        None => "-".to_owned(),
        Some(number) if number != 0.0 && !(1e-4..1e12).contains(&number.abs()) => {
            format!("{number:.2e}")
        }
        Some(number) if number.fract() == 0.0 => format!("{number}"),
        Some(number) => {
            format!("{number:.*}", (2.0 - number.abs().log10().floor()).max(0.0) as usize)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_keep_three_digits_at_any_size() {
        let shown =
            [None, Some(0.0), Some(1250.0), Some(410.54), Some(0.001149), Some(2.5e-7)].map(figure);
        assert_eq!(shown, ["-", "0", "1250", "411", "0.00115", "2.50e-7"]);
    }
}
