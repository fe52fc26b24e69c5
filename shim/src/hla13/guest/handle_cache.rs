//! Answers that cannot change while a federate is joined, which a guest therefore asks for only once.

use paceline_hla::{Service, Value};
use paceline_link::calls::Call;
use parking_lot::Mutex;

/// It is searched in order, which must stay cheaper than a round trip.
const MOST: usize = 512;

#[derive(Default)]
pub struct HandleCache(Mutex<Vec<(Call, Value)>>);

impl HandleCache {
    /// Whether the service only reads the object model.
    pub fn covers(service: Service) -> bool {
        matches!(
            service,
            Service::GetObjectClassHandle
                | Service::GetObjectClassName
                | Service::GetAttributeHandle
                | Service::GetAttributeName
                | Service::GetInteractionClassHandle
                | Service::GetInteractionClassName
                | Service::GetParameterHandle
                | Service::GetParameterName
                | Service::GetRoutingSpaceHandle
                | Service::GetDimensionHandle
        )
    }

    pub fn find(&self, call: &Call) -> Option<Value> {
        self.0.lock().iter().find(|(asked, _)| asked == call).map(|(_, answer)| answer.clone())
    }

    pub fn insert(&self, call: Call, answer: &Value) {
        let entries: &mut Vec<(Call, Value)> = &mut self.0.lock();
        entries.extend((entries.len() < MOST).then(|| (call, answer.clone())));
    }

    pub fn clear(&self) {
        self.0.lock().clear();
    }
}
