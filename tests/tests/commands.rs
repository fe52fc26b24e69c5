//! Wrong calls and failures: the exit status, the cause and the next step.

use paceline_testbed::{Process, Stage, Vendor};

use crate::{migrate, stage, two_hosts, until};

#[track_caller]
fn assert_fails(stage: &Stage, line: &str, status: i32, complaint: &str) {
    let ended =
        Process::run(&mut stage.paceline(None, &line.split(' ').collect::<Vec<_>>())).unwrap();
    assert!(
        ended.status.code() == Some(status)
            && ended.errors.contains(complaint)
            && ended.output.is_empty(),
        "{line}: {ended:?}"
    );
}

#[test]
fn a_wrong_call_exits_with_2() {
    let stage = stage();
    for (line, complaint) in [
        ("controller", "--name"),
        ("controller --name a/b", "letters, digits"),
        ("controller --name a --listen 127.0.0.1:1", "--keys"),
        ("controller --name a --keys k --listen 0.0.0.0:1", "other hosts reach"),
        ("controller --name a --cpus 3-1", "such as 0,2-3"),
        ("controller --name a --cycle 0", "from 0.05"),
        ("controller --name a --pace fast", "possible values"),
        ("run --migrate maybe -- true", "possible values"),
        ("migrate radar", "--to"),
    ] {
        assert_fails(&stage, line, 2, complaint);
    }
}

#[test]
fn a_failure_exits_with_1() {
    let stage = stage();
    let a = stage.host("a", &[], &[]).unwrap();
    for (line, complaint) in [
        ("status --json", "start one with `paceline controller"),
        ("keygen keys", "choose another folder"),
        ("run -- ./absent", "cannot run ./absent"),
        ("run --summary absent/summary.json -- true", "cannot write absent/summary.json"),
        ("controller --name b --dir host-a", "another controller runs in"),
        ("controller --name b --cpus 1000", "can be used here"),
        ("controller --name b --keys absent --listen 127.0.0.1:0", "paceline keygen"),
        (&format!("controller --name b --keys keys --listen {}", a.address), "cannot listen on"),
        ("migrate radar --to z --dir host-a", "the hosts are a"),
        ("migrate radar --to a --dir host-a", "no such federate as radar"),
    ] {
        assert_fails(&stage, line, 1, complaint);
    }
}

#[test]
fn flags_override_a_settings_file_however_it_was_saved() {
    let stage = stage();
    let text = "\u{feff}name\t= 'filed'\r\ncluster = 'north'\r\ndir = 'run'\r\n";
    std::fs::create_dir(stage.path("etc")).unwrap();
    let saved: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(stage.path("etc/a.toml"), saved).unwrap();
    let line = ["controller", "--config", "etc/a.toml", "--cluster", "south", "--pace", "off"];
    let controller = Process::start(&mut stage.paceline(None, &line)).unwrap();
    controller.wait_for("filed is ready").unwrap();
    let status = Process::run(&mut stage.paceline(None, &["status", "--dir", "etc/run"])).unwrap();
    assert!(status.success().unwrap().contains("filed  south"));

    std::fs::write(stage.path("b.toml"), "name = 'b'\nbalanse = 'off'").unwrap();
    let complaint = "b.toml: line 2: unknown key `balanse`; did you mean `balance`?";
    assert_fails(&stage, "controller --config b.toml", 1, complaint);
}

#[test]
fn the_manual_and_the_completions_know_every_command() {
    let stage = stage();
    let print =
        |line: &[&str]| Process::run(&mut stage.paceline(None, line)).unwrap().success().unwrap();
    let help = print(&["--help"]);
    let manual = print(&["manual"]);
    let bash = print(&["completions", "bash"]);
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<&str> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.len() > 15 && !bash.contains("supervisor"));
    for command in commands.iter().filter(|it| **it != "help") {
        assert!(manual.contains(&format!(".SS paceline {command}\n")), "{command}");
        assert!(bash.contains(&format!("paceline,{command})")), "{command}");
    }
    Process::run(stage.command("bash").args(["-n", "-c", &bash])).unwrap().success().unwrap();
}

#[test]
fn many_can_unpack_the_shim_at_once_and_a_folder_that_will_not_do_is_passed_over() {
    let stage = stage();
    let shim = |variables: &[(&str, &str)]| {
        let mut command = stage.command("sh");
        command.args([
            "-c",
            "LD_PRELOAD=$($0 shim) ls /dev/null && $0 shim",
            env!("CARGO_BIN_EXE_paceline"),
        ]);
        command.env_clear().envs(variables.iter().map(|(name, path)| (name, stage.path(path))));
        Process::start(command.env("PATH", "/usr/bin:/bin")).unwrap()
    };
    let unpacked_in = |process: Process, folder: &str| {
        let ended = process.finish().unwrap();
        assert!(ended.errors.is_empty() && ended.output.contains(folder), "{ended:?}");
    };
    let all: Vec<Process> = (0..24).map(|_| shim(&[("HOME", "home")])).collect();
    all.into_iter().for_each(|process| unpacked_in(process, "/home/.cache/paceline/"));
    unpacked_in(shim(&[("HOME", "/proc"), ("TMPDIR", "tmp")]), "/tmp/paceline-cache-");

    if paceline_testbed::can_make_namespaces() {
        let script = "mount -t tmpfs -o ro home home && mount -t tmpfs -o noexec tmp tmp && \
                      mount -t tmpfs var /var/tmp && env -i HOME=$PWD/home TMPDIR=$PWD/tmp $0 shim";
        let mut command = stage.command("unshare");
        command.args(["--mount", "sh", "-c", script, env!("CARGO_BIN_EXE_paceline")]);
        unpacked_in(Process::start(&mut command).unwrap(), "/var/tmp/paceline-cache-");
    }
}

#[test]
fn federates_of_one_name_are_told_apart() {
    let stage = stage();
    let examples = crate::examples(&stage, Vendor::Wide, "vehicles");
    let [a, _b] = two_hosts(&stage);
    let start = |federation| {
        examples
            .start_named(
                federation,
                "--steps 999999 --step-ms 5 --name twin",
                &[(Some((&a, &["--migrate", "callbacks"])), "")],
            )
            .unwrap()
    };
    let _twins = ["North", "South"]
        .map(|federation| (start(federation), until(&a, "twin", |it| it.federation == federation)));
    assert!(
        migrate(&stage, &a, "twin", "b").unwrap_err().contains("choose with --federation or --pid")
    );
    Process::run(
        &mut stage.paceline(Some(&a), &["migrate", "twin", "--to", "b", "--federation", "South"]),
    )
    .unwrap()
    .success()
    .unwrap();
    assert_eq!(until(&a, "twin", |it| it.host == "b").federation, "South");
}

#[test]
fn the_summary_of_a_script_has_each_of_its_federates_and_says_so() {
    let mut stage = stage();
    let rti = stage.embedded_rti().unwrap();
    stage.environment.extend(rti.environment.clone());
    let program = crate::COMPILER.example(&stage, Vendor::Wide, "vehicles").unwrap();
    let script = "for i in $1; do $0 --federation F$i --name v$i --count 1 --steps $i; done";
    let run = |numbers: &str| {
        let mut command = stage.run(None, &["--summary", "summary.json"], "sh");
        let ended = Process::run(command.args(["-c", script]).arg(&program).arg(numbers)).unwrap();
        assert!(ended.status.success(), "{ended:?}");
        (crate::summary(&stage, "summary.json"), ended.errors)
    };
    let (five, said) = run("1 2 3 4 5");
    assert!(said.contains("had 5 federates; summary.json describes the first, v1,"), "{said}");
    let all = [&five].into_iter().chain(five["others"].as_array().unwrap());
    let all = Vec::from_iter(all.map(|it| format!("{} {}", it["name"], it["time"])));
    assert_eq!(all, [1, 2, 3, 4, 5].map(|it| format!("\"v{it}\" {it}.0")));
    let (one, said) = run("7");
    assert!(one["name"] == "v7" && one.get("others").is_none() && !said.contains("federates;"));

    let words = format!("['sh', '-c', '{script}', '{}', '1 2']", program.display());
    std::fs::write(
        stage.path("up.toml"),
        format!("[[federate]]\nname = 'sweep'\ncommand = {words}"),
    )
    .unwrap();
    let shown = Process::run(&mut stage.paceline(None, &["up", "up.toml"])).unwrap().output;
    assert!(
        shown.contains("\nsweep/v1  finished") && shown.contains("\nsweep/v2  finished"),
        "{shown}"
    );
}

#[test]
fn a_long_simulation_tells_its_progress_without_a_terminal() {
    let stage = stage();
    let scenario = "[[node]]\nname = 'a'\n[[federation]]\nname = 'f'\nsteps = 1000000\n\
                    [[federation.federate]]\nname = 'many'\ncount = 200000\ncost = 0.001";
    std::fs::write(stage.path("large.toml"), scenario).unwrap();
    for flags in [&[][..], &["--compare"]] {
        let mut command = stage.paceline(None, &["simulate", "large.toml"]);
        let simulation = Process::start(command.args(flags)).unwrap();
        let rest = simulation.wait_for("paceline: 0.0% after ").unwrap();
        assert!(rest.contains(" s, run 1 of ") && rest.contains(" at simulated second "), "{rest}");
    }
}
