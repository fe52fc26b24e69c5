//! The doctor's look at this host: its controller, its shares of CPU, its peers and its keys.

use std::path::PathBuf;

use anyhow::Result;
use paceline_daemon::{Checkup, client, default_cgroups, keys};
use paceline_history::{Federate, Sample};
use paceline_monitor::RuntimeDir;

use super::findings::Findings;

/// Returns the federates whose home this host is.
pub fn examine(all: &mut Findings, dir: &RuntimeDir, mut keys: Option<PathBuf>) -> Vec<Federate> {
    let place = dir.path().display();
    let mut running: Vec<Federate> = Vec::new();
    let ask =
        || -> Result<_> { Ok((client::name(dir)?, client::status(dir)?, client::checkup(dir)?)) };
    if let Some(Err(error)) = dir.path().exists().then(|| dir.prepare()) {
        all.problem(
            "controller",
            format!("{place} cannot be used: {error}"),
            "choose another with --dir",
        );
    } else if !dir.has_controller() {
        all.note(
            "controller",
            format!("none runs in {place}, so federates are not paced or moved"),
            "start one with `paceline controller --name HOST`, or let `paceline up` do it",
        );
        match default_cgroups() {
            Ok(version) => all.ok("shares", format!("would be applied by {version}")),
            Err(why) => all.ok("shares", format!("would be applied by the shim ({why})")),
        }
    } else {
        match ask() {
            Ok((name, sample, checkup)) => {
                all.ok("controller", format!("{name} runs in {place}"));
                cluster(all, &name, &sample, &checkup);
                keys = keys.or(checkup.keys.map(PathBuf::from));
                running.extend(sample.federates.into_iter().filter(|it| it.home == name));
            }
            Err(error) => all.error("controller", &error, "restart it; federates outlive that"),
        }
    }
    match keys.map(|folder| (keys::check(&folder), folder)) {
        Some((Ok(fingerprint), folder)) => all.ok(
            "keys",
            format!("{} has the print {fingerprint}, as it must on every host", folder.display()),
        ),
        Some((Err(error), _)) => {
            all.error("keys", &error, "make new ones with `paceline keygen DIR`")
        }
        None => {}
    }
    running
}

fn cluster(all: &mut Findings, name: &str, sample: &Sample, checkup: &Checkup) {
    let (own, others): (Vec<_>, Vec<_>) =
        sample.hosts.iter().filter(|host| host.reachable).partition(|host| host.name == name);
    match own.first().and_then(|host| host.shares.as_deref()) {
        Some(method) => {
            all.ok("shares", format!("are applied by {}", method.replace("shim", "the shim")))
        }
        None => all.note("shares", "pacing is off", "restart the controller without `--pace off`"),
    }
    if own.iter().any(|host| host.drained) {
        all.note(
            "controller",
            format!("{name} is drained"),
            format!("`paceline drain {name} --undo`"),
        );
    }
    match (Vec::from_iter(others.iter().map(|host| host.name.as_str())).join(", "), checkup.listen)
    {
        (names, _) if names.is_empty() && !checkup.missing.is_empty() => {}
        (names, _) if names.is_empty() => all.note(
            "peers",
            "there is no other host to move federates to",
            "give each controller --keys, --listen and a --peer",
        ),
        (names, Some(_)) => all.ok("peers", names),
        (names, None) => all.note(
            "peers",
            format!("{names}, but no guest can come here"),
            "give the controller --listen",
        ),
    }
    for host in sample.hosts.iter().filter(|host| !host.reachable) {
        all.problem(
            "peers",
            format!("{} has stopped answering, and a federate depends on it", host.name),
            "`paceline status` names the federate; check that host's controller and the network",
        );
    }
    for (peer, cause) in &checkup.missing {
        all.problem("peers", format!("{peer} {cause}"), cause.remedy());
    }
    for complaint in &checkup.complaints {
        all.note("peers", complaint, "see the controller's log");
    }
}
