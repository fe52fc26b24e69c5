//! The report in headless Chromium.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use paceline_history::Record;

use crate::*;

/// Loads a page, and returns its document and what it wrote to the console.
fn load(chromium: &Path, page: &str) -> (String, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("page.html");
    std::fs::write(&file, page).unwrap();
    let is_root = file.metadata().unwrap().uid() == 0;
    let output = Command::new(chromium)
        .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
        .args(["--disable-background-networking", "--disable-component-update"])
        .args(["--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server"])
        .args(["--enable-logging=stderr", "--dump-dom"])
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
        .arg(format!("file://{}", file.display()))
        .output()
        .unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{log}");
    let console = log.lines().filter(|line| line.contains(":CONSOLE")).map(str::to_owned).collect();
    (String::from_utf8(output.stdout).unwrap(), console)
}

#[test]
fn the_report_loads_with_no_console_error_and_a_broken_one_does_not() {
    let Some(chromium) = tool(&["chromium", "chromium-browser", "google-chrome"]) else { return };
    let name = awkward_names()[..3].concat();
    let odd = (50..).zip(ODD).map(|(cycle, odd)| Record::Sample(with_figures(cycle, odd)));
    let place =
        Place::with(awkward_history(&name).into_iter().chain(samples(5..50, 200)).chain(odd));
    std::fs::write(place.path("compared.json"), comparison(&name)).unwrap();
    let page = place.report("--compare @/compared.json");

    let (document, console) = load(&chromium, &page);
    assert_eq!(console, Vec::<String>::new());
    assert_has(
        &document,
        &["<bdi>&lt;img src=x onerror=f()&gt;&lt;/title&gt;", "Written by Paceline"],
    );

    let broken =
        page.replacen(" d=\"M0,", " d=\"MNaN,", 1).replace("<main>", "<main><img src=\"a.png\">");
    let (_, console) = load(&chromium, &broken);
    assert_has(&console.join("\n"), &["attribute d", "Content Security Policy"]);
}
