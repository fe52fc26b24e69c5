//! What the report says, and what it does to files.

use paceline_history::{Activity, Record, Stall};
use proptest::prelude::*;

use crate::*;

/// The page without its tags.
fn words(page: &str) -> String {
    let body = page.split_once("</head>").unwrap().1;
    body.split('<').map(|it| it.split_once('>').map_or(it, |(_, text)| text)).collect()
}

/// A run of the same federation by other processes.
fn rerun(cycles: std::ops::Range<u32>, pids: u32) -> impl Iterator<Item = Record> {
    cycles.map(move |cycle| {
        let mut sample = made::sample(cycle, 2, 2);
        sample.federates.iter_mut().for_each(|it| it.pid += pids);
        Record::Sample(sample)
    })
}

#[test]
fn findings_name_the_bottleneck_the_waste_the_stalls_and_the_moves() {
    let mut records = Vec::new();
    for cycle in 0..100u32 {
        let mut sample = made::sample(cycle, 3, 2);
        let time = 100.0 * f64::from(cycle + cycle.saturating_sub(50));
        sample.federates.iter_mut().for_each(|it| it.time = Some(time));
        sample.federates[0].blocking = cycle < 80;
        sample.federates[1].blocking = cycle >= 80;
        if let since @ (11..=15 | 21..=30) = cycle {
            let federate = Some("jet".into());
            let activity = Some(Activity::NotTicking);
            let seconds = f64::from(2 * ((since - 1) % 10 + 1));
            sample.stalls.push(Stall { federation: "Range".into(), federate, activity, seconds });
        }
        if cycle >= 50 {
            sample.federates[2].host = "node1".into();
        }
        records.extend(
            (cycle == 50).then(|| Record::Event(made::moved(sample.at, &sample.federates[2]))),
        );
        records.push(Record::Sample(sample));
    }
    let page = Place::with(records).report("");
    assert_has(
        &words(&page),
        &[
            "The others waited for radar during 80% of the run.It spent 90% of its time on useful",
            "Next came ship, at 20%.",
            "Useful work took 50% of the federates' time.",
            "In 297 rollbacks, ship lost the most: 20% of its time.",
            "stalled 2 times, for 30 s in all.The longest stall, of 20 s, began 40 s into the run.",
            "waited for jet, which was not ticking.",
            "It paced 3 federates and made 1 move.The move carried 1 MiB",
            "by 50 a second before it, and by 100 after it.",
            "off by 0.010, 0.030 and 0.050 on average",
        ],
    );
    assert_has(&page, &["left:50.00%;width:50.00%\" title=\"node1\""]);
}

#[test]
fn federates_that_are_waited_for_alike_share_the_blame() {
    let said = |federates, slow: usize| {
        let turns = (0..30).map(|cycle| {
            let mut sample = made::sample(cycle, federates, 2);
            sample.federates[0].blocking = false;
            sample.federates[cycle as usize % slow].blocking = true;
            Record::Sample(sample)
        });
        words(&Place::with(turns).report(""))
    };
    assert_has(
        &said(2, 2),
        &["No one federate held the others back.Each was waited for during 50%"],
    );
    assert_has(&said(5, 2), &["The others waited for radar and ship.", "radar spent 90%"]);
    assert_has(&said(5, 3), &["The others waited for radar and 2 more."]);
}

#[test]
fn runs_are_told_apart_but_a_silent_moment_does_not_split_one() {
    let idle = |cycles| samples(cycles, 0);
    let first = samples(0..10, 3).chain(idle(10..12)).chain(samples(12..21, 3));
    let place =
        Place::with(first.chain(rerun(21..31, 7)).chain(idle(31..500)).chain(rerun(500..505, 9)));
    let page = words(&place.report(""));
    assert_has(
        &page,
        &["All 3 runs", "00:00:00 UTC · 40 s · 3 fed", "00:00:42 UTC · 18 s · 2 fed"],
    );
    assert!(page.find("00:16:40 UTC") < page.find("00:00:42 UTC"), "the latest comes first");

    let flags = "--since 2026-01-01T00:00:42 --until 2026-01-01T00:01:00";
    assert_has(&page, &[flags]);
    let alone = words(&place.report(flags));
    assert_has(&alone, &["00:00:42 UTC · 18 s", "In 27 rollbacks"]);
    assert_eq!(alone.matches("The bottleneck").count(), 1);
}

#[test]
fn a_choice_that_matches_nothing_says_what_there_is() {
    let place = Place::with(samples(0..5, 2).chain(awkward_history("Other")));
    assert!(!place.report("--federation Range").contains("<bdi>Other</bdi></h2>"));
    for (flags, expected) in [
        ("--federation range", "did you mean `Range`?"),
        ("--since 2026-02-01", "it runs from 2026-01-01T00:00:00 to 2026-01-01T00:00:08 UTC"),
        ("--since 1h --until 2h", "--since is later than --until"),
        ("--since noon", "give a moment in UTC"),
        ("--history @/page.html", "no whole record"),
    ] {
        assert_has(&place.refusal(&format!("report --out @/new.html {flags}")), &[expected]);
    }
    assert!(!place.path("new.html").exists());
    let idle = Place::with(samples(0..5, 0));
    assert_has(&idle.refusal("report --out @/new.html"), &["no federate was joined"]);
}

#[test]
fn a_comparison_is_drawn_with_a_history_or_without() {
    let [with, without] = [5, 0].map(|cycles| Place::with(samples(0..cycles, 2)));
    for (place, flag, history) in
        [(&with, "", true), (&with, "--no-history", false), (&without, "", false)]
    {
        std::fs::write(place.path("c.json"), format!("\u{feff}{}\r\n", comparison("fuzzy")))
            .unwrap();
        let page = words(&place.report(&format!("--compare @/c.json {flag}")));
        assert_has(&page, &["policy fuzzy with forecast fuzzy: 2.00 times as fast"]);
        assert_eq!(page.contains("The bottleneck"), history);
    }
}

#[test]
fn no_input_is_overwritten() {
    let place = Place::with(samples(0..5, 2));
    std::fs::write(place.path("c.json"), comparison("auto")).unwrap();
    std::os::unix::fs::symlink("history/00000001.history", place.path("link")).unwrap();
    let inputs = || ["c.json", "link"].map(|name| std::fs::read(place.path(name)).unwrap());
    let before = inputs();
    for line in [
        "report --compare @/c.json --out @/./c.json",
        "report --out @/history/00000001.history",
        "report --out @/link",
        "export --format csv --out @/link",
        "export --format csv --out @/history",
    ] {
        assert_has(&place.refusal(line), &["cannot write"]);
    }
    assert_eq!(inputs(), before);
}

#[test]
fn awkward_names_add_no_markup() {
    let report = |name: &str| {
        let place = Place::with(awkward_history(name));
        std::fs::write(place.path("c.json"), comparison(name)).unwrap();
        place.report("--compare @/c.json")
    };
    let markup = |page: &str| page.matches(['<', '>', '"', '\'']).collect::<String>();
    let ordinary = markup(&report("plain"));
    for name in awkward_names() {
        let page = report(&name);
        assert!(markup(&page) == ordinary && !acts_on_a_terminal(&page), "{name:?}");
        let decode =
            |text: String, it: char| text.replace(&format!("&#{};", it as u32), &it.to_string());
        let shown = "<>\"'&".chars().fold(words(&page), decode);
        assert_has(&shown, &[&format!("waited for {} during", paceline_text::plain(&name))]);
    }
}

#[test]
fn odd_figures_never_reach_a_drawing() {
    for odd in ODD {
        for cycles in [1, 3] {
            let place =
                Place::with((0..cycles).map(|cycle| Record::Sample(with_figures(cycle, odd))));
            let page = place.report("");
            assert!(!page.contains("NaN") && !page.contains("inf"), "{odd}");
        }
    }
}

#[test]
fn restless_federates_with_long_names_leave_the_page_under_5_mb() {
    let restless = (0..8 * 50).map(|cycle| {
        let mut sample = made::sample(cycle, 60, 4);
        let long = |number: u32| format!("{}{number}", "<".repeat(70));
        for it in &mut sample.federates {
            it.host = long((it.pid + cycle) % 4);
            it.pid += cycle / 50 * 100;
        }
        Record::Sample(sample)
    });
    let page = Place::with(restless).report("");
    assert!((3_000_000..5_000_000).contains(&page.len()), "{}", page.len());
    assert!(page.contains("There is no room for the last") && page.contains("All 8 runs"));
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn damage_to_a_history_costs_one_record_and_is_reported(at: prop::sample::Index, flip in 1..=255u8) {
        let place = Place::with(samples(0..4, 2));
        let segment = place.path("history/00000001.history");
        let mut bytes = std::fs::read(&segment).unwrap();
        *at.get_mut(&mut bytes) ^= flip;
        std::fs::write(&segment, bytes).unwrap();
        prop_assert!(place.report("").contains("of torn or damaged records"));
        prop_assert_eq!(place.run("export --format jsonl").unwrap().lines().count(), 3);
    }
}
