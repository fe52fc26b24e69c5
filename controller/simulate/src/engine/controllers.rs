//! The controllers: each cycle they measure, forecast and plan with the code that real ones run.
//!
//! They are told only what real ones can find out. A step's cost shows when the step has ended, and
//! the planner assumes its usual network until a guest has measured the true one.

use paceline_decide::{Federate, Gauge, Host, Move, Planner, Reading, Sample, Situation};
use paceline_forecast::{Forecaster, HORIZONS, Model};

use super::federations::{Epochs, Member, Moving};
use super::processor::Meters;
use super::{Engine, Event};
use crate::Pairing;
use crate::scenario::{MEMORY, Node, Scenario};

/// One host's controller.
struct Survey {
    gauge: Gauge,
    forecaster: Box<dyn Forecaster>,
    meters: Meters,
    /// When a federate last came or went.
    changed: f64,
    demands: Vec<f64>,
}

pub struct Controllers {
    model: Model,
    surveys: Vec<Survey>,
    /// One for each organisation.
    planners: Vec<Planner>,
    /// It is kept, to spare copying every name in every cycle.
    situation: Situation,
    /// Each federate's last whole steps.
    latest: Vec<Epochs>,
}

impl Controllers {
    /// `None` if they would never move anything.
    pub fn new(scenario: &Scenario, pairing: &Pairing, seed: u64) -> Option<Self> {
        if !pairing.balances() || scenario.federates.is_empty() {
            return None;
        }
        let survey = |_| Survey {
            gauge: Gauge::default(),
            forecaster: pairing.forecast.start(),
            meters: Meters::default(),
            changed: 0.0,
            demands: Vec::new(),
        };
        let host = |node: &Node| Host {
            speed: node.speed,
            ..Host::idle(&node.name, &scenario.organisations[node.organisation], node.cores)
        };
        let planner = |(index, cluster): (u64, &String)| {
            Planner::with_parameters(
                pairing.policy,
                cluster,
                seed ^ index << 32,
                pairing.parameters,
            )
        };
        let hosts: Vec<Host> = scenario.nodes.iter().map(host).collect();
        Some(Self {
            model: pairing.forecast,
            surveys: scenario.nodes.iter().map(survey).collect(),
            planners: (0..).zip(&scenario.organisations).map(planner).collect(),
            situation: Situation { cycle: scenario.cycle, hosts, ..Situation::default() },
            latest: vec![Epochs::default(); scenario.federates.len()],
        })
    }

    /// A federate has come to a node, or left it.
    pub fn notice(&mut self, node: usize, now: f64) {
        self.surveys[node].changed = now;
    }
}

impl Engine<'_> {
    pub(super) fn cycle(&mut self) {
        let Some(mut controllers) = self.controllers.take().filter(|_| self.unfinished > 0) else {
            return;
        };
        self.describe_federates(&mut controllers);
        self.describe_hosts(&mut controllers);
        let Controllers { planners, situation, .. } = &mut controllers;
        situation.learn_round_trips();
        for Move { federate, to, .. } in planners.iter_mut().flat_map(|it| it.plan(situation)) {
            self.order(situation.federates[federate].id as usize, to);
        }
        self.controllers = Some(controllers);
        self.agenda.add(self.now + self.scenario.cycle, Event::Cycle);
    }

    /// A federate's demand is its cost times its federation's speed, both over the last whole steps.
    fn describe_federates(&mut self, controllers: &mut Controllers) {
        let scenario = self.scenario;
        let listed = &mut controllers.situation.federates;
        let mut count: usize = 0;
        for (number, federation) in scenario.federations.iter().enumerate() {
            if !self.barriers[number].running {
                continue;
            }
            let mut steps: f64 = 0.0;
            let mut wall: f64 = 0.0;
            for index in federation.members.clone() {
                let latest: &mut Epochs = &mut controllers.latest[index];
                if self.members[index].unread.steps > 0.0 {
                    *latest = std::mem::take(&mut self.members[index].unread);
                }
                steps += latest.steps;
                wall += latest.wall;
            }
            let speed: f64 = if wall > 0.0 { steps / wall } else { 0.0 };
            for index in federation.members.clone() {
                let member: &Member = &self.members[index];
                let of = &scenario.federates[index];
                if listed.get(count).is_none_or(|federate| federate.id != index as u64) {
                    listed.truncate(count);
                    listed.push(Federate {
                        id: index as u64,
                        name: of.name.clone(),
                        federation: number as u64,
                        home: of.home,
                        memory: of.memory as u64,
                        pause: scenario.pause,
                        ..Federate::default()
                    });
                }
                let Epochs { work, steps, .. } = controllers.latest[index];
                let federate: &mut Federate = &mut listed[count];
                federate.host = member.host;
                federate.demand = work / steps.max(1.0) / scenario.nodes[member.host].speed * speed;
                federate.movable = of.movable && member.moving == Moving::No;
                federate.round_trips = of.round_trips * speed;
                federate.round_trip = (member.host != of.home).then_some(member.round_trip);
                count += 1;
            }
        }
        listed.truncate(count);
    }

    fn describe_hosts(&mut self, controllers: &mut Controllers) {
        let Controllers { model, surveys, situation, latest, .. } = controllers;
        let mut measured: Vec<bool> = vec![true; surveys.len()];
        surveys.iter_mut().for_each(|survey| survey.demands.clear());
        for federate in &situation.federates {
            surveys[federate.host].demands.push(federate.demand);
            measured[federate.host] &= latest[federate.id as usize].steps > 0.0;
        }
        let seconds: f64 = self.scenario.cycle;
        for (node, (survey, host)) in surveys.iter_mut().zip(&mut situation.hosts).enumerate() {
            let now: Meters = self.processors[node].meters(self.now);
            let before: Meters = std::mem::replace(&mut survey.meters, now);
            let others: f64 = (now.busy - now.federates) - (before.busy - before.federates);
            host.queue = Some((now.queued - before.queued) / seconds);
            let Reading { restart, load, capacity } = survey.gauge.measure(&Sample {
                seconds,
                cores: host.cores,
                others: others / seconds,
                demands: &survey.demands,
                queue: host.queue,
                settled: f64::from(measured[node])
                    * ((self.now - survey.changed) / seconds).min(1.0),
            });
            if restart {
                survey.forecaster = model.start();
            }
            load.into_iter().for_each(|load| survey.forecaster.observe(load));
            let [short, medium, long] = HORIZONS.map(|steps| survey.forecaster.forecast(steps));
            host.forecast = (|| Some([short?, medium?, long?].map(|load| load.max(0.0))))();
            host.capacity = capacity;
            host.free_memory = (self.sites[node].free[MEMORY] - self.held[node]) as u64;
        }
    }
}
