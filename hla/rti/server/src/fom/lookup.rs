//! The support services that turn names into handles and back. Letter case never matters.

use paceline_hla::{Exception, ExceptionKind, Service, Value};

use super::{Classes, Fom, Order, Space, Transport, item};
use crate::call::Call;

impl Fom {
    /// The result of a call, or `None` if the model alone cannot answer its service.
    pub fn look_up(&self, call: &Call) -> Result<Option<Value>, Exception> {
        use Service::*;
        use Value::Number;
        let name = || call.text(0).map(String::from_utf8_lossy);
        let first = || call.number(0);
        let second = || call.number(1);
        let Self { objects, interactions, .. } = self;
        Ok(Some(match call.service {
            GetObjectClassHandle => Number(objects.find(&name()?)?),
            GetObjectClassName => Value::text(objects.path(first()?)?),
            GetAttributeHandle => Number(objects.find_field(second()?, &name()?)?),
            GetAttributeName => Value::text(&*objects.field(second()?, first()?)?.name),
            GetInteractionClassHandle => Number(interactions.find(&name()?)?),
            GetInteractionClassName => Value::text(interactions.path(first()?)?),
            GetParameterHandle => Number(interactions.find_field(second()?, &name()?)?),
            GetParameterName => Value::text(&*interactions.field(second()?, first()?)?.name),
            GetAttributeRoutingSpaceHandle => {
                Number(objects.field(second()?, first()?)?.policy.space)
            }
            GetInteractionRoutingSpaceHandle => Number(interactions.class(first()?)?.policy.space),
            GetRoutingSpaceHandle => {
                let names = self.spaces.iter().map(|space| &space.name);
                Number(handle_among(names, "routing space", &name()?)?)
            }
            GetRoutingSpaceName => Value::text(&*self.space(first()?)?.name),
            GetDimensionHandle => {
                let names = self.space(second()?)?.dimensions.iter();
                Number(handle_among(names, "dimension of this space", &name()?)?)
            }
            GetDimensionName => match item(&self.space(second()?)?.dimensions, first()?) {
                Some(name) => Value::text(name.as_str()),
                None => {
                    let reason: &str = "the space has no dimension with this handle";
                    return Err(ExceptionKind::DimensionNotDefined.because(reason));
                }
            },
            GetTransportationHandle => match Transport::named(&name()?) {
                Some(transport) => Number(transport as u64),
                None => return Err(not_found("transportation", &name()?)),
            },
            GetTransportationName => Value::text(Transport::of(first()?)?.name()),
            GetOrderingHandle => match Order::named(&name()?) {
                Some(order) => Number(order as u64),
                None => return Err(not_found("ordering", &name()?)),
            },
            GetOrderingName => Value::text(Order::of(first()?)?.name()),
            _ => return Ok(None),
        }))
    }

    fn space(&self, handle: u64) -> Result<&Space, Exception> {
        item(&self.spaces, handle).ok_or_else(|| {
            ExceptionKind::SpaceNotDefined.because(format!("no space has the handle {handle}"))
        })
    }
}

impl Classes {
    /// The class with this dotted name, whose root may be left out, or the only one that ends so.
    fn find(&self, name: &str) -> Result<u64, Exception> {
        // Each candidate comes with the number of its ancestors that the name leaves out.
        let candidate = |handle: u64| -> Option<(usize, u64)> {
            let mut lineage = self.lineage(handle);
            name.rsplit('.')
                .all(|part| {
                    lineage.next().is_some_and(|(_, it)| it.name.eq_ignore_ascii_case(part))
                })
                .then(|| (lineage.count(), handle))
        };
        let mut found: Vec<(usize, u64)> =
            (1..=self.all.len() as u64).filter_map(candidate).collect();
        found.sort_unstable();
        match found[..] {
            [] => Err(not_found("class", name)),
            [(0 | 1, handle), ..] | [(_, handle)] => Ok(handle),
            [(_, one), (_, other), ..] => {
                let one: String = self.path(one)?;
                let other: String = self.path(other)?;
                let reason = format!("\"{name}\" may be {one} or {other}; give it in full");
                Err(ExceptionKind::NameNotFound.because(reason))
            }
        }
    }

    fn find_field(&self, class: u64, name: &str) -> Result<u64, Exception> {
        let owner: &str = &self.class(class)?.name;
        let handle: Option<u64> = self.lineage(class).find_map(|(_, class)| {
            let own: usize =
                class.fields.iter().position(|it| it.name.eq_ignore_ascii_case(name))?;
            Some(class.inherited + own as u64 + 1)
        });
        handle.ok_or_else(|| not_found(&format!("{} of {owner}", self.family.field()), name))
    }

    /// The dotted name of a class, with its root.
    fn path(&self, handle: u64) -> Result<String, Exception> {
        self.class(handle)?;
        let mut names: Vec<&str> = self.lineage(handle).map(|(_, class)| &*class.name).collect();
        names.reverse();
        Ok(names.join("."))
    }
}

fn handle_among<'a>(
    mut names: impl Iterator<Item = &'a String>,
    what: &str,
    name: &str,
) -> Result<u64, Exception> {
    let index: Option<usize> = names.position(|known| known.eq_ignore_ascii_case(name));
    index.map(|index| index as u64 + 1).ok_or_else(|| not_found(what, name))
}

fn not_found(what: &str, name: &str) -> Exception {
    ExceptionKind::NameNotFound.because(format!("no {what} is named \"{name}\""))
}
