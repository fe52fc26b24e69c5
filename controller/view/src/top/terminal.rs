//! Runs the live view on a terminal, and gives the terminal back however it ends.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread::{Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};
use paceline_history::Federate;
use paceline_text::plain;
use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, Event};
use signal_hook::consts::{SIGINT, SIGQUIT, SIGTERM};

use super::{News, Order, Screen, Source};

const REFRESH: Duration = Duration::from_millis(500);

/// How soon news and signals are noticed.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Shows the live view until the user quits. A signal that ends it also ends the process.
pub fn run(source: &dyn Source) -> Result<()> {
    let dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    ensure!(
        io::stdin().is_terminal() && io::stdout().is_terminal() && !dumb,
        "top needs a terminal; in a script or a pipe, use `paceline status`"
    );
    let signal = Arc::new(AtomicUsize::new(0));
    let restored = Arc::new(AtomicBool::new(false));
    for number in [SIGTERM, SIGINT, SIGQUIT] {
        signal_hook::flag::register_conditional_default(number, restored.clone())?;
        signal_hook::flag::register_usize(number, signal.clone(), number as usize)?;
    }
    let mut screen = Screen::new(std::env::var_os("NO_COLOR").is_none_or(|it| it.is_empty()));
    std::thread::scope(|scope| {
        // This also sets a panic hook that restores the terminal before the message is printed.
        let result: Result<()> = ratatui::try_init()
            .and_then(|terminal| show(terminal, &mut screen, source, scope, &signal))
            .context("cannot use this terminal");
        let _ = ratatui::try_restore();
        restored.store(true, Ordering::SeqCst);
        if let number @ 1.. = signal.load(Ordering::SeqCst) {
            signal_hook::low_level::emulate_default_handler(number as i32)?;
        }
        for (federate, to) in &screen.moving {
            eprintln!("{}", plain(&format!("Waiting for {} to move to {to}.", federate.name)));
        }
        result
    })
}

fn show<'scope>(
    mut terminal: DefaultTerminal,
    screen: &mut Screen,
    source: &'scope dyn Source,
    scope: &'scope Scope<'scope, '_>,
    signal: &AtomicUsize,
) -> io::Result<()> {
    let (tell, news) = channel::unbounded::<News>();
    let (watch, watched) = channel::unbounded::<Option<Federate>>();
    let for_poller = tell.clone();
    let mut threads: Vec<ScopedJoinHandle<()>> =
        vec![scope.spawn(move || poll(source, &watched, &for_poller))];
    let start = Instant::now();
    let mut due: Instant = start;
    while signal.load(Ordering::SeqCst) == 0 {
        for ended in threads.extract_if(.., |thread| thread.is_finished()) {
            // The hook has left the screen and printed why, so drawing must not go on.
            ended.join().map_err(|_| io::Error::other("a thread of the view panicked"))?;
        }
        screen.tick(start.elapsed());
        if news.try_iter().map(|news| screen.hear(news)).count() > 0 || due <= Instant::now() {
            terminal.draw(|frame| screen.draw(frame))?;
            due = Instant::now() + 2 * REFRESH;
        }
        if !event::poll(POLL_INTERVAL)? {
            continue;
        }
        due = start;
        let Event::Key(key) = event::read()? else { continue };
        let before: Option<Federate> = screen.watched().cloned();
        match screen.press(key) {
            Some(Order::Quit) => break,
            Some(Order::Migrate(federate, to)) => {
                let tell = tell.clone();
                threads.push(scope.spawn(move || {
                    let result: Result<()> = source.migrate(&federate, &to);
                    // If the user has quit meanwhile, a failure is still worth a line.
                    if let Err(unheard) = tell.send(News::Moved(*federate, to, result))
                        && let News::Moved(_, _, Err(error)) = unheard.0
                    {
                        eprintln!("It did not move: {}", plain(&format!("{error:#}")));
                    }
                }));
            }
            None => {}
        }
        if before.is_some() != screen.watched().is_some() {
            let _ = watch.send(screen.watched().cloned());
        }
    }
    Ok(())
}

/// Asks the source again and again, until the view hangs up.
fn poll(source: &dyn Source, watched: &Receiver<Option<Federate>>, tell: &Sender<News>) {
    let mut federate: Option<Federate> = None;
    while tell.send(News::Snapshot(source.snapshot())).is_ok() {
        if let Some(federate) = &federate {
            let _ = tell.send(News::Calls(federate.clone(), source.calls(federate)));
        }
        match watched.recv_timeout(REFRESH) {
            Ok(other) => federate = watched.try_iter().last().unwrap_or(other),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}
