//! A controller's life: it takes its folder, serves, measures each cycle, and stops on a signal.

mod folder;

use std::io::ErrorKind;
use std::net::TcpListener;
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, SyncSender};
use std::thread::Builder;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use paceline_agent::supervisor::Cache;
use paceline_link::readable;

use crate::cluster::{Cluster, PROMPT};
use crate::controller::{Controller, Host};
use crate::cpus::Cpus;
use crate::event_log::EventLog;
use crate::pacing::Pacing;
use crate::planner;
use crate::protocol::{FORMAT, Reply, Request};
use crate::roster::Roster;
use crate::settings::Settings;
use crate::supervisors::Supervisors;
use crate::survey::Survey;
use crate::wakeups::{Arrivals, Stop, Timer};
use folder::Folder;

/// How soon it is noticed that a federate has ended, resigned or moved.
const SCAN: Duration = Duration::from_millis(200);

/// How often federates are asked whether they can move, which takes each a fraction of a millisecond.
const INSPECTION: Duration = Duration::from_secs(2);

/// How often the cache is cleared of what is old.
const SWEEP: Duration = Duration::from_secs(6 * 3600);

/// The longest that a controller which stops waits for its peers.
const GOODBYE: Duration = Duration::from_secs(1);

/// Runs a controller until it gets SIGINT, SIGTERM or SIGHUP. Call it before starting any thread:
/// `when_ready` may start some.
pub fn run(mut settings: Settings, when_ready: impl FnOnce()) -> Result<()> {
    // Each request has a short-lived thread, and a heap for each would never be given back.
    // SAFETY: it only sets a limit.
    unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    let stop = Stop::block_signals()?;
    let allowed = Cpus::allowed(0)?;
    let cpus: Cpus = settings.cpus.clone().unwrap_or_else(|| allowed.clone());
    ensure!(
        allowed.common(&cpus).as_ref() == Some(&cpus),
        "--cpus asks for {cpus}, but only {allowed} can be used here"
    );
    let mut folder = Folder::take(&settings.dir)?;
    if let Some(address) = settings.network.as_mut().and_then(|network| network.listen.as_mut()) {
        // This gives a plainer error than Zenoh's, and a number for port 0.
        *address = TcpListener::bind(*address)
            .and_then(|probe| probe.local_addr())
            .with_context(|| format!("cannot listen on {address}"))?;
    }

    let roster = Roster::new(settings.dir.clone(), &settings.name, settings.cpus.clone());
    let cluster: Option<Cluster> = settings.network.as_ref().map(Cluster::join).transpose()?;
    let pacing: Option<Pacing> = Pacing::start(&settings, &cpus)?;
    folder.keep_board();
    let controller: Arc<Controller> = Arc::new(Controller {
        cluster,
        routes: Default::default(),
        postponed: Default::default(),
        host: Host {
            survey: Survey::new(cpus.clone(), settings.forecast, &roster),
            roster,
            pacing,
        }
        .into(),
        supervisors: Supervisors::default(),
        event_log: EventLog::open(settings.dir.path(), settings.history)
            .context("cannot keep a history in the runtime folder")?
            .into(),
        moving: Default::default(),
        complaints: Default::default(),
        last_heard: Default::default(),
        misses_hosts: Default::default(),
        drained: Default::default(),
        settings,
    });
    controller.drained.store(controller.is_drained(), Ordering::Relaxed);
    let [for_peers, for_planner]: [Arc<Controller>; 2] =
        std::array::from_fn(|_| Arc::clone(&controller));
    let Settings { name, dir, network, .. } = &controller.settings;
    let _serving = controller
        .cluster
        .as_ref()
        .map(|cluster| cluster.serve(name, move |request| for_peers.reply_to_peer(request)))
        .transpose()?;
    start_serving(&folder, &controller)?;
    let (cycle_ended, cycles) = mpsc::sync_channel::<()>(1);
    std::thread::spawn(move || planner::run(&for_planner, &cycles));
    let cache = Cache::open(&controller.settings.cache).context("cannot use the cache")?;
    crate::supervisors::log_undelivered(&controller.settings.cache);
    std::thread::spawn(move || {
        loop {
            cache.sweep();
            std::thread::sleep(SWEEP);
        }
    });
    when_ready();
    let listening: Option<String> = network
        .as_ref()
        .and_then(|network| network.listen)
        .map(|address| format!(", listening on {address}"));
    tracing::info!(
        "{} is ready in {}, with CPUs {cpus}{}",
        &**name,
        dir.path().display(),
        listening.unwrap_or_default()
    );

    let ended = watch(&controller, &mut folder, &stop, &cycle_ended);
    controller.host.lock().pacing = None;
    say_goodbye(&controller);
    controller.host.lock().roster.release();
    folder.leave();
    ended
}

fn watch(
    controller: &Arc<Controller>,
    folder: &mut Folder,
    stop: &Stop,
    cycle_ended: &SyncSender<()>,
) -> Result<()> {
    let Settings { cycle, interval, ref dir, .. } = controller.settings;
    let [mut scan, mut cycle, mut interval, mut inspection]: [Timer; 4] =
        [SCAN, cycle, interval, INSPECTION].map(Timer::every);
    let mut arrivals: Option<Arrivals> = Arrivals::watch(&dir.federates());
    loop {
        let timeout: Duration = scan.left().min(cycle.left()).min(interval.left());
        let [false, arrived] =
            readable([Some(stop.as_fd()), arrivals.as_ref().map(AsFd::as_fd)], Some(timeout))
        else {
            return Ok(());
        };
        let arrived: bool = arrived && arrivals.as_ref().is_some_and(Arrivals::has_record);
        let scanning = scan.is_due();
        if scanning && folder.repair(controller)? {
            arrivals = Arrivals::watch(&dir.federates());
            start_serving(folder, controller)?;
        }
        let Host { roster, survey, pacing } = &mut *controller.host.lock();
        if scanning || arrived {
            survey.refresh(roster);
        }
        if inspection.is_due() {
            roster.inspect();
        }
        if cycle.is_due() {
            survey.refresh(roster);
            survey.measure(roster);
            // If the last round is not over, this one is skipped.
            let _ = cycle_ended.try_send(());
        }
        match (pacing, interval.is_due()) {
            (Some(pacing), true) => pacing.end_interval(roster),
            (Some(pacing), false) if arrived => pacing.welcome(roster),
            _ => {}
        }
    }
}

/// Peers remember the federates of a host that falls silent. If some have lately come or gone, this
/// has them take a last look, by asking for their status.
fn say_goodbye(controller: &Controller) {
    let lately = 3 * (controller.settings.cycle + PROMPT);
    let was_home = controller.host.lock().roster.last_home.is_some_and(|at| at.elapsed() < lately);
    if let Some(cluster) = &controller.cluster {
        if was_home {
            let _ = cluster.ask("*", &Request::Status, GOODBYE);
        }
        cluster.leave();
    }
}

fn start_serving(folder: &Folder, controller: &Arc<Controller>) -> Result<()> {
    let socket = folder.listener().context("cannot serve commands")?;
    let controller = Arc::clone(controller);
    Builder::new().spawn(move || serve_commands(&socket, &controller))?;
    Ok(())
}

fn serve_commands(socket: &UnixListener, controller: &Controller) {
    let serve = |mut stream: UnixStream| {
        let reply: Reply = FORMAT
            .read(&mut stream)
            .map_err(|error| error.to_string())
            .and_then(|request| controller.reply(request));
        // It fails only if the command was interrupted.
        let _ = FORMAT.write(&mut stream, &reply);
    };
    std::thread::scope(|scope| {
        for stream in socket.incoming() {
            match stream {
                // With no thread to spare, this command fails and the next may not.
                Ok(stream) => drop(Builder::new().spawn_scoped(scope, move || serve(stream))),
                Err(error) if error.kind() == ErrorKind::InvalidInput => return,
                Err(_) => std::thread::sleep(SCAN),
            }
        }
    });
}
