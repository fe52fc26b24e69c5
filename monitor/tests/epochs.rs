//! The monitor's figures for runs whose every lap is known.

use paceline_monitor::{Event, Figures, Lap, MessageId, Monitor, Nanos, Request, SimTime, Totals};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// A federate that gets half of a core.
#[derive(Default)]
struct Run {
    monitor: Monitor,
    spent: u64,
}

impl Run {
    fn event(&mut self, event: Event) -> &mut Self {
        let micros = std::mem::take(&mut self.spent);
        self.monitor
            .observe(Lap { wall: Nanos::micros(2 * micros), cpu: Nanos::micros(micros) }, event);
        self
    }

    fn spend(&mut self, micros: u64) -> &mut Self {
        self.spent += micros;
        self
    }

    fn flush(&mut self, time: f64) -> &mut Self {
        self.event(Event::Entered).event(Event::Requested(Request::Optimistic(SimTime(time))))
    }

    fn advance(&mut self, time: f64) -> &mut Self {
        self.event(Event::Entered).event(Event::Requested(Request::Conservative(SimTime(time))))
    }

    fn callback(&mut self, event: Event) -> &mut Self {
        self.event(Event::Entered).event(event).event(Event::Returned).event(Event::Left)
    }

    fn grant(&mut self, time: f64) -> &mut Self {
        self.callback(Event::Granted(SimTime(time)))
    }

    fn message(&mut self, serial: u64, time: f64) -> &mut Self {
        self.callback(Event::Message(MessageId(serial, 1), SimTime(time)))
    }

    fn poll(&mut self, turns: u32) -> &mut Self {
        for _ in 0..turns {
            self.event(Event::Entered).spend(8).event(Event::Left).spend(2);
        }
        self
    }

    fn totals(&self) -> Totals {
        *self.monitor.totals()
    }

    fn figures(&self) -> Figures {
        self.totals().since(&Totals::default())
    }
}

#[track_caller]
fn assert_close(figure: Option<f64>, expected: f64) {
    assert!(
        figure.is_some_and(|figure| (figure / expected - 1.0).abs() < 1e-6),
        "{figure:?} is not {expected}"
    );
}

/// Figure 3 of "Adaptive Resource Provisioning Mechanism in VEEs". Each epoch has a CPU time of its
/// own, so the sum shows which ones counted.
#[test]
fn only_the_first_and_last_epoch_of_the_papers_example_count() {
    let mut run = Run::default();
    run.flush(10.0).grant(10.0);
    run.spend(1_000).flush(30.0).grant(10.0);
    run.spend(2_000).flush(50.0).message(1, 40.0).grant(40.0);
    run.spend(4_000).flush(50.0).grant(50.0);
    run.spend(8_000).flush(70.0).grant(70.0);
    let totals = run.totals();
    assert_eq!(
        (totals.settled.advance, totals.settled.cpu, totals.rollbacks),
        (SimTime(40.0), Nanos::micros(9_000), 1)
    );
    assert_close(run.figures().speed, 40.0 / 0.018);
    // Half of the second epoch, and all of the third but ten units at the first one's cost.
    assert_eq!(totals.wasted, Nanos::micros(1_000 + 3_500));
}

#[test]
fn a_retraction_rolls_back_to_the_timestamp_of_its_message() {
    let mut run = Run::default();
    run.flush(0.0).message(7, 20.0).grant(0.0);
    run.spend(1_000).flush(20.0).grant(0.0);
    run.spend(2_000).flush(40.0).callback(Event::Retracted(MessageId(7, 1))).grant(20.0);
    let totals = run.totals();
    assert_eq!(
        (totals.time, totals.settled.cpu, totals.wasted),
        (Some(SimTime(20.0)), Nanos::micros(1_000), Nanos::micros(2_000))
    );
}

#[test]
fn a_message_from_the_future_drops_nothing() {
    let mut run = Run::default();
    run.flush(0.0).grant(0.0).spend(1_000).flush(20.0).message(1, 20.0).grant(20.0);
    assert_eq!((run.totals().settled.advance, run.totals().rollbacks), (SimTime(20.0), 0));
}

#[test]
fn an_interval_without_a_clean_epoch_is_unknown() {
    let mut run = Run::default();
    run.flush(0.0).grant(0.0).spend(1_000).flush(20.0).message(1, 5.0).grant(5.0);
    assert_eq!((run.figures().speed, run.figures().cost), (None, None));
    assert_close(run.figures().efficiency, 0.25);
}

#[test]
fn a_repeated_flush_is_polling() {
    let mut run = Run::default();
    run.flush(0.0).grant(0.0);
    for _ in 0..1_000 {
        run.spend(3).flush(0.0).grant(0.0);
    }
    assert_eq!(run.totals().awaited, Some(SimTime(0.0)));
    run.spend(1_000).flush(10.0).grant(10.0);
    assert_close(run.figures().cost, 0.001 / 10.0);
    assert_eq!(run.totals().awaited, None);
}

#[test]
fn flushes_are_polling_again_after_work_at_the_same_time() {
    let mut run = Run::default();
    run.flush(0.0).grant(0.0).spend(400).flush(0.0).grant(0.0);
    for _ in 0..1_000 {
        run.spend(3).flush(0.0).grant(0.0);
    }
    assert!(run.monitor.is_poll(Request::Optimistic(SimTime(0.0))));
    assert_eq!(run.totals().awaited, Some(SimTime(0.0)));
    run.spend(600).flush(10.0).grant(10.0);
    assert_close(run.figures().cost, 0.001 / 10.0);
}

#[test]
fn a_conservative_epoch_advances_by_what_was_granted() {
    let mut run = Run::default();
    run.grant(0.0).advance(f64::INFINITY).grant(1.0).advance(f64::INFINITY);
    run.poll(500).grant(5.0).spend(2_000).advance(f64::INFINITY);
    assert_close(run.figures().cost, 0.002 / 5.0);
    assert_eq!(run.totals().time, Some(SimTime(5.0)));
}

#[test]
fn work_in_callbacks_and_between_ticks_is_not_polling() {
    let mut run = Run::default();
    run.grant(0.0).advance(1.0).poll(10).spend(998).poll(10);
    run.event(Event::Entered)
        .event(Event::Called)
        .spend(500)
        .event(Event::Returned)
        .event(Event::Left);
    run.grant(1.0).advance(2.0);
    assert_close(run.figures().cost, 0.0015);
}

#[test]
fn without_time_management_the_cpu_outside_polling_is_useful() {
    let mut run = Run::default();
    run.spend(3_000).poll(1_000).spend(1_998).poll(1_000);
    assert_eq!((run.figures().useful, run.figures().cost), (Nanos::micros(5_000), None));
}

#[test]
fn a_rollback_takes_back_only_the_fresh_epochs_of_its_own_interval() {
    let mut run = Run::default();
    run.flush(0.0).grant(0.0).spend(1_000).flush(20.0).grant(0.0);
    run.monitor.set_interval(1);
    let before = run.totals().fresh;
    run.spend(2_000).flush(40.0);
    assert_close(run.totals().fresh.since(before).speed(), 20.0 / 0.004);
    run.message(1, 10.0);
    assert_eq!((run.totals().fresh, before.advance), (before, SimTime(20.0)));
}

#[test]
fn a_flush_is_a_poll_only_after_one_that_brought_nothing() {
    let mut run = Run::default();
    let again = Request::Optimistic(SimTime(50.0));
    assert!(!run.flush(50.0).grant(0.0).monitor.is_poll(again));
    assert!(run.flush(50.0).grant(0.0).monitor.is_poll(again));
    assert!(!run.flush(50.0).message(1, 60.0).grant(0.0).monitor.is_poll(again));
    assert!(!run.flush(50.0).grant(0.0).spend(500).event(Event::Entered).monitor.is_poll(again));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn rollbacks_never_change_the_cost(steps in prop::collection::vec((1u32..40, prop::option::weighted(0.3, 0u32..100)), 1..200)) {
        let mut run = Run::default();
        let mut time = 1_000.0;
        run.flush(time).grant(time).spend(1_000).flush(time + 10.0).grant(time + 10.0);
        time += 10.0;
        let floor = time;
        let mut coasting = 0;
        for (serial, (advance, straggler)) in (0..).zip(steps) {
            time += f64::from(advance);
            run.spend(100 * u64::from(advance) + std::mem::take(&mut coasting)).flush(time);
            if let Some(back) = straggler.filter(|back| *back > 0) {
                time = (time - f64::from(back)).max(floor);
                run.message(serial, time);
                coasting = 700;
            }
            run.grant(floor);
        }
        run.grant(time);
        assert_close(run.figures().cost, 100e-6);
        prop_assert!((run.figures().useful.seconds() - (time - 1_000.0) * 100e-6).abs() < 1e-6);
    }
}
