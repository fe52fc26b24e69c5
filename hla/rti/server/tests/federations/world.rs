//! Plays clients as the client library does, with each tick under the test's control.

use std::collections::VecDeque;

use paceline_hla::{Bytes, Callback, Delivery, ExceptionKind, Pair, Service, Value};
use paceline_rti::protocol::{Answer, Call, Notice, Request};
use paceline_rti::{ClientId, Executions, FederateView, Fom, Route, Time};

const FED: &str = "(FED
  (objects (class Ship (attribute Place reliable timestamp) (attribute Flag best_effort receive)
    (class Tanker (attribute Load reliable timestamp))))
  (interactions (class Signal reliable timestamp (parameter Code)
    (class Mayday reliable timestamp (parameter Cause)))))";

pub const SHIP: u64 = 2;
pub const TANKER: u64 = 3;
pub const PLACE: u64 = 2;
pub const FLAG: u64 = 3;
pub const LOAD: u64 = 4;
pub const SIGNAL: u64 = 2;
pub const MAYDAY: u64 = 3;

pub fn at(time: f64) -> Value {
    Time::new(time).value()
}

pub fn number(number: u64) -> Value {
    Value::Number(number)
}

pub fn set(handles: &[u64]) -> Value {
    Value::Handles(handles.to_vec())
}

pub fn values(handles: &[u64]) -> Value {
    let pair = |handle: &u64| Pair {
        handle: *handle,
        bytes: Bytes::from([7]),
        delivery: Delivery::default(),
    };
    Value::Pairs(handles.iter().map(pair).collect())
}

#[derive(Default)]
struct Client {
    view: Option<FederateView>,
    fom: Option<Fom>,
    inbox: VecDeque<Notice>,
}

pub struct World {
    pub server: Executions,
    pub round_trips: usize,
    clients: Vec<Client>,
}

impl World {
    /// This many joined federates, numbered from zero.
    pub fn new(federates: usize) -> Self {
        let mut world = Self { server: Executions::default(), round_trips: 0, clients: Vec::new() };
        let federation = Bytes::from("Sea");
        let contents = Bytes::from(FED);
        let create = Request::Create { federation, file: "sea.fed".into(), contents };
        world.server.handle(ClientId(u64::MAX), &create);
        for index in 0..federates {
            world.join(&format!("federate {index}")).unwrap();
        }
        world
    }

    /// Regulating and constrained federates at time zero, which all exchange signals.
    pub fn timed(lookaheads: &[f64]) -> Self {
        let mut world = Self::new(lookaheads.len());
        for (who, lookahead) in lookaheads.iter().enumerate() {
            world.ok(who, Service::PublishInteractionClass, [number(SIGNAL)]);
            world.ok(who, Service::SubscribeInteractionClass, [number(SIGNAL), number(1)]);
            world.ok(who, Service::EnableTimeRegulation, [at(0.0), at(*lookahead)]);
            world.ok(who, Service::EnableTimeConstrained, []);
        }
        world.tick_all();
        world
    }

    pub fn join(&mut self, name: &str) -> Result<usize, ExceptionKind> {
        let who = self.clients.len();
        self.clients.push(Client::default());
        let arguments = vec![Value::text(name), Value::text("Sea"), Value::Nothing];
        let join = Request::Ask(Call { service: Service::JoinFederationExecution, arguments });
        let result = self.request(who, &join).unwrap().map_err(|exception| exception.kind)?;
        let Value::Number(handle) = result else { panic!("{result:?}") };
        let client = &mut self.clients[who];
        client.view = Some(FederateView::new(client.fom.take().unwrap(), handle));
        Ok(who)
    }

    pub fn call(
        &mut self,
        who: usize,
        service: Service,
        arguments: impl Into<Vec<Value>>,
    ) -> Answer {
        let call = Call { service, arguments: arguments.into() };
        match self.view(who).route(&call)? {
            Route::Local(result) => Ok(result),
            Route::Post(result) => {
                self.request(who, &Request::Post(call));
                Ok(result)
            }
            Route::Ask => {
                self.round_trips += 1;
                let result = self.request(who, &Request::Ask(call.clone())).unwrap()?;
                self.view(who).accepted(&call, &result)?;
                Ok(result)
            }
        }
    }

    #[track_caller]
    pub fn ok(&mut self, who: usize, service: Service, arguments: impl Into<Vec<Value>>) -> Value {
        self.call(who, service, arguments).unwrap()
    }

    #[track_caller]
    pub fn fails(
        &mut self,
        who: usize,
        service: Service,
        arguments: impl Into<Vec<Value>>,
    ) -> ExceptionKind {
        self.call(who, service, arguments).unwrap_err().kind
    }

    pub fn signal(&mut self, who: usize, time: f64) -> Answer {
        let arguments = [number(SIGNAL), values(&[1]), at(time), Value::Nothing];
        self.call(who, Service::SendInteractionAt, arguments)
    }

    /// A ship of one federate, which another has discovered.
    pub fn launch(&mut self, owner: usize, watcher: usize) -> Value {
        let all = set(&[PLACE, FLAG]);
        self.ok(owner, Service::PublishObjectClass, [number(SHIP), all.clone()]);
        self.ok(watcher, Service::SubscribeObjectClassAttributes, [number(SHIP), all, number(1)]);
        let ship = self.ok(
            owner,
            Service::RegisterObjectInstanceNamed,
            [number(SHIP), Value::text("Ada")],
        );
        self.tick_all();
        ship
    }

    pub fn crash(&mut self, who: usize) {
        let outgoing = self.server.disconnect(ClientId(who as u64));
        self.carry(outgoing);
    }

    /// Delivers one callback.
    pub fn tick_once(&mut self, who: usize) -> Option<(Callback, Vec<Value>)> {
        loop {
            let notice = self.clients[who].inbox.pop_front()?;
            self.view(who).note(&notice);
            if let Notice::Callback(callback, arguments) = notice {
                return Some((callback, arguments));
            }
        }
    }

    /// Delivers every callback, each as its name and its telling arguments.
    pub fn tick(&mut self, who: usize) -> Vec<String> {
        let line = |(callback, arguments): (Callback, Vec<Value>)| {
            let words = arguments.iter().filter_map(word);
            [callback.row().name.to_owned()].into_iter().chain(words).collect::<Vec<_>>().join(" ")
        };
        std::iter::from_fn(|| self.tick_once(who)).map(line).collect()
    }

    pub fn tick_all(&mut self) {
        (0..self.clients.len()).for_each(|who| drop(self.tick(who)));
    }

    fn view(&mut self, who: usize) -> &mut FederateView {
        self.clients[who].view.as_mut().unwrap()
    }

    fn request(&mut self, who: usize, request: &Request) -> Option<Answer> {
        let outgoing = self.server.handle(ClientId(who as u64), request);
        self.carry(outgoing)
    }

    fn carry(&mut self, outgoing: Vec<(ClientId, Notice)>) -> Option<Answer> {
        let mut result = None;
        for (ClientId(who), notice) in outgoing {
            match notice {
                Notice::Answer(answer) => result = Some(answer),
                Notice::Fom(fom) => self.clients[who as usize].fom = Some(*fom),
                Notice::Refused(service, why) => panic!("a posted {service:?} failed: {why}"),
                notice => self.clients[who as usize].inbox.push_back(notice),
            }
        }
        result
    }
}

fn word(value: &Value) -> Option<String> {
    match value {
        Value::Number(number) => Some(number.to_string()),
        Value::Text(text) if !text.is_empty() => Some(String::from_utf8_lossy(text).into()),
        Value::Time(_) => Some(format!("@{}", Time::of(value)?)),
        Value::Handles(handles) => Some(format!("{handles:?}")),
        Value::Pairs(pairs) => {
            word(&set(&pairs.iter().map(|pair| pair.handle).collect::<Vec<_>>()))
        }
        _ => None,
    }
}

/// What a tick gives when nothing is due.
pub const NOTHING: [&str; 0] = [];
