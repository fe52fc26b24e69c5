//! A controller's life: it takes its folder, serves, measures each cycle, and stops on a signal.

use std::net::TcpListener;
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::{Arc, Weak};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use crossbeam::channel::{self, Sender};
use paceline_agent::supervisor::Cache;
use paceline_link::readable;

use super::commands;
use super::dispatcher::Dispatcher;
use super::folder::Folder;
use crate::cluster::{self, ALL, Diagnosis, Peers, SlowReplies, Transport};
use crate::config::Settings;
use crate::host::LocalHost;
use crate::moves::{self, Coordinator, Router, Supervisors};
use crate::planning::{Balancer, Cycles};
use crate::protocol::Request;
use crate::status::{Collector, EventLog};
use crate::system::cpus::Cpus;
use crate::system::ffi;
use crate::system::folder_watch::FolderWatch;
use crate::system::signals::StopSignals;
use crate::system::timer::Timer;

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
    ffi::use_one_heap();
    let stop = StopSignals::block()?;
    let cpus = usable_cpus(&settings)?;
    let mut folder = Folder::take(&settings.dir)?;
    if let Some(address) = settings.network.as_mut().and_then(|network| network.listen.as_mut()) {
        // This gives a plainer error than Zenoh's, and a number for port 0.
        *address = TcpListener::bind(*address)
            .and_then(|probe| probe.local_addr())
            .with_context(|| format!("cannot listen on {address}"))?;
    }
    let settings = Arc::new(settings);

    let (transport, diagnosis) = settings.network.as_ref().map(cluster::join).transpose()?.unzip();
    let host = Arc::new(LocalHost::start(&settings, &cpus)?);
    folder.keep_board();
    let event_log = EventLog::open(settings.dir.path(), settings.history)
        .context("cannot keep a history in the runtime folder")?;
    let dispatcher = wire(&settings, &host, transport.clone(), diagnosis, event_log);

    let for_peers = Arc::clone(&dispatcher);
    let _serving_peers = transport
        .as_ref()
        .map(|it| it.serve(&settings.name, move |request| for_peers.answer_peer(request)))
        .transpose()?;
    serve_commands(&folder, &dispatcher)?;
    let cycle_ended = start_planning(&dispatcher);
    start_sweeping(&settings.cache)?;
    when_ready();
    let listening = settings.listen().map(|address| format!(", listening on {address}"));
    tracing::info!(
        "{} is ready in {}, with CPUs {cpus}{}",
        &*settings.name,
        settings.dir.path().display(),
        listening.unwrap_or_default()
    );

    let ended = main_loop(&dispatcher, &mut folder, &stop, &cycle_ended);
    host.stop_pacing();
    if let Some(transport) = &transport {
        // Peers remember the federates of a host that falls silent. If some have lately come or
        // gone, this has them ask for a last report.
        if host.was_home_within(dispatcher.collector.window()) {
            let _ = transport.ask(ALL, &Request::Status, GOODBYE);
        }
        transport.leave();
    }
    host.release();
    folder.leave();
    ended
}

fn usable_cpus(settings: &Settings) -> Result<Cpus> {
    let allowed = Cpus::allowed(0)?;
    let cpus = settings.cpus.clone().unwrap_or_else(|| allowed.clone());
    ensure!(
        allowed.common(&cpus).as_ref() == Some(&cpus),
        "--cpus asks for {cpus}, but only {allowed} can be used here"
    );
    Ok(cpus)
}

/// Makes the parts that answer requests, and gives each the others that it needs.
fn wire(
    settings: &Arc<Settings>,
    host: &Arc<LocalHost>,
    transport: Option<Transport>,
    diagnosis: Option<Diagnosis>,
    event_log: EventLog,
) -> Arc<Dispatcher> {
    let diagnosis = diagnosis.map(Arc::new);
    let event_log = Arc::new(event_log);
    let own_address = settings.listen().map(|address| address.ip());
    Arc::new_cyclic(|dispatcher: &Weak<Dispatcher>| {
        let peers = Arc::new(Peers::new(settings.name.clone(), dispatcher.clone(), transport));
        let collector = Arc::new(Collector::new(
            peers.clone(),
            diagnosis.clone(),
            event_log.clone(),
            settings.cycle,
        ));
        let router =
            Arc::new(Router { peers: peers.clone(), collector: collector.clone(), own_address });
        Dispatcher {
            coordinator: Coordinator::new(
                host.clone(),
                peers.clone(),
                router.clone(),
                event_log.clone(),
                own_address.is_some(),
            ),
            supervisors: Supervisors::new(settings.clone(), host.clone()),
            slow_replies: SlowReplies::default(),
            settings: settings.clone(),
            host: host.clone(),
            peers,
            diagnosis,
            event_log,
            collector,
            router,
        }
    })
}

fn serve_commands(folder: &Folder, dispatcher: &Arc<Dispatcher>) -> Result<()> {
    let listener = folder.listener().context("cannot serve commands")?;
    Ok(commands::serve(listener, dispatcher.clone())?)
}

/// Returns the channel on which to announce the end of each cycle.
fn start_planning(dispatcher: &Dispatcher) -> Sender<()> {
    let Dispatcher { settings, host, peers, collector, event_log, .. } = dispatcher;
    let cycles = Cycles {
        own_name: settings.name.clone(),
        host: host.clone(),
        collector: collector.clone(),
        event_log: event_log.clone(),
        balancer: Balancer::new(settings.clone(), peers.clone(), event_log.clone()),
    };
    let (cycle_ended, cycle_ends) = channel::bounded(1);
    std::thread::spawn(move || cycles.run(&cycle_ends));
    cycle_ended
}

fn start_sweeping(folder: &Path) -> Result<()> {
    let cache = Cache::open(folder).context("cannot use the cache")?;
    moves::log_undelivered(folder);
    std::thread::spawn(move || {
        loop {
            cache.sweep();
            std::thread::sleep(SWEEP);
        }
    });
    Ok(())
}

/// Measures and paces this host until a signal comes. It never waits for the network.
fn main_loop(
    dispatcher: &Arc<Dispatcher>,
    folder: &mut Folder,
    stop: &StopSignals,
    cycle_ended: &Sender<()>,
) -> Result<()> {
    let Dispatcher { settings, host, .. } = &**dispatcher;
    let mut scan = Timer::every(SCAN);
    let mut cycle = Timer::every(settings.cycle);
    let mut interval = Timer::every(settings.interval);
    let mut inspection = Timer::every(INSPECTION);
    // Without this, the periodic scan has to do.
    let mut records = FolderWatch::new(&settings.dir.federates());
    loop {
        let timeout = scan.left().min(cycle.left()).min(interval.left());
        let [stopped, changed] =
            readable([Some(stop.as_fd()), records.as_ref().map(AsFd::as_fd)], Some(timeout));
        if stopped {
            return Ok(());
        }
        let arrived = changed && records.as_ref().is_some_and(|watch| watch.saw(".record"));
        let scanning = scan.is_due();
        if scanning && folder.repair(host)? {
            records = FolderWatch::new(&settings.dir.federates());
            serve_commands(folder, dispatcher)?;
        }
        if scanning || arrived {
            host.refresh();
        }
        if inspection.is_due() {
            host.inspect();
        }
        if cycle.is_due() {
            host.end_cycle();
            // If the planning thread is still busy and has one waiting, this cycle is skipped.
            let _ = cycle_ended.try_send(());
        }
        if interval.is_due() {
            host.end_interval();
        } else if arrived {
            host.pace_newcomers();
        }
    }
}
