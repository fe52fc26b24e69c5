//! The C++ types that appear in the table.

/// The type of a parameter or a result, and the [`crate::Value`] that stands for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// No result: `Nothing`.
    Void,
    /// Any `ULong`: `Number`.
    Handle,
    /// A `SpaceHandle`, which is signed: `Number`.
    Space,
    /// A `Boolean`: `Number`.
    Bool,
    /// A `ResignAction`: `Number`.
    Resign,
    /// A `TickTime`: `Seconds`.
    Seconds,
    /// A string: `Text`, or `Nothing` for null.
    Text,
    /// A string that the caller frees with `delete[]`: `Text`.
    NewText,
    /// A time: `Time`.
    Time,
    /// A time that the service fills in: `Nothing`, and `Time` as the result.
    TimeOut,
    /// A set of attributes: `Handles`.
    Attributes,
    /// A set of attributes that the caller deletes: `Handles`.
    NewAttributes,
    /// A set of federates: `Handles`.
    Federates,
    /// Attribute values: `Pairs`.
    AttributeValues,
    /// Parameter values: `Pairs`.
    ParameterValues,
    /// A retraction handle, passed by value: `Retraction`.
    Retraction,
    /// A reference to a region: `Region`.
    Region,
    /// A constant reference to a region: `Region`.
    ConstRegion,
    /// A pointer to a region: `Region`, or `Nothing` for null.
    RegionPointer,
    /// An array of attributes, whose length is the last parameter: `Handles`.
    AttributeArray,
    /// An array of regions, whose length is the last parameter: `Regions`.
    RegionArray,
    /// The federate's ambassador, which never travels: `Nothing`.
    Ambassador,
}

impl Kind {
    /// The type as C++ spells it.
    pub const fn spelling(self) -> &'static str {
        match self {
            Self::Void => "void",
            Self::Handle => "RTI::ULong",
            Self::Space => "RTI::Long",
            Self::Bool => "RTI::Boolean",
            Self::Resign => "RTI::ResignAction",
            Self::Seconds => "RTI::TickTime",
            Self::Text => "const char*",
            Self::NewText => "char*",
            Self::Time => "const RTI::FedTime&",
            Self::TimeOut => "RTI::FedTime&",
            Self::Attributes => "const RTI::AttributeHandleSet&",
            Self::NewAttributes => "RTI::AttributeHandleSet*",
            Self::Federates => "const RTI::FederateHandleSet&",
            Self::AttributeValues => "const RTI::AttributeHandleValuePairSet&",
            Self::ParameterValues => "const RTI::ParameterHandleValuePairSet&",
            Self::Retraction => "RTI::EventRetractionHandle_s",
            Self::Region => "RTI::Region&",
            Self::ConstRegion => "const RTI::Region&",
            Self::RegionPointer => "RTI::Region*",
            Self::AttributeArray => "RTI::ULong*",
            Self::RegionArray => "RTI::Region**",
            Self::Ambassador => "RTI::FederateAmbassador*",
        }
    }
}
