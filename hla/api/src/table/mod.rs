//! The table: one row for each service, callback and region method.

mod kind;

pub use kind::Kind;

/// What a call means to someone who watches a federate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Reads, and changes nothing.
    Query,
    /// Changes the federation or the federate's part in it.
    Change,
    /// Lets the RTI deliver callbacks.
    Tick,
    /// Asks for a time advance.
    Advance,
    /// Begins or ends an ambassador or its membership.
    Life,
    /// Is a step of the save or the restore protocol.
    Save,
    /// Delivers a timestamped message.
    Message,
}

/// One C++ member function. Only the tables have rows, so each fits a [`crate::cxx::Frame`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Row {
    /// Its name in C++. Overloads share it.
    pub name: &'static str,
    /// Its parameters, without `this`.
    pub params: &'static [Kind],
    /// Its result.
    pub result: Kind,
    /// What it means.
    pub role: Role,
}

impl Row {
    /// The index of its first parameter of this kind.
    pub fn position(&self, kind: Kind) -> Option<usize> {
        self.params.iter().position(|param| *param == kind)
    }
}

/// Defines an enum with a variant for each row.
macro_rules! table {
    (
        $(#[$doc:meta])*
        $table:ident {
            $($variant:ident: $role:ident $name:literal ($($param:ident),*) $(-> $result:ident)?;)*
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        pub enum $table {
            $(#[doc = concat!("`", $name, "(", stringify!($($param),*), ")`")] $variant,)*
        }

        impl $table {
            /// Every row's key, in the order of their discriminants.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// Its row.
            #[inline]
            pub const fn row(self) -> &'static $crate::Row {
                const ROWS: &[$crate::Row] = &[$($crate::Row {
                    name: $name,
                    params: &[$($crate::Kind::$param),*],
                    result: [$($crate::Kind::$result,)? $crate::Kind::Void][0],
                    role: $crate::Role::$role,
                },)*];
                &ROWS[self as usize]
            }
        }
    };
}

mod callbacks;
mod services;

pub use callbacks::Callback;
pub use services::Service;

table! {
    /// A virtual function of `RTI::Region`, in the order of its vtable after the destructor.
    RegionMethod {
        LowerBound: Query "getRangeLowerBound" (Handle, Handle) -> Handle;
        UpperBound: Query "getRangeUpperBound" (Handle, Handle) -> Handle;
        SetLowerBound: Change "setRangeLowerBound" (Handle, Handle, Handle);
        SetUpperBound: Change "setRangeUpperBound" (Handle, Handle, Handle);
        Space: Query "getSpaceHandle" () -> Space;
        Extents: Query "getNumberOfExtents" () -> Handle;
        LowerLimit: Query "getRangeLowerBoundNotificationLimit" (Handle, Handle) -> Handle;
        UpperLimit: Query "getRangeUpperBoundNotificationLimit" (Handle, Handle) -> Handle;
    }
}

impl RegionMethod {
    /// The vtable slot of the first one.
    pub const FIRST_SLOT: usize = 2;
}
