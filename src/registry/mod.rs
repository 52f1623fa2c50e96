//! The registry's records. Their JSON form is stored, so a new field needs a default.
#![forbid(unsafe_code)]

pub mod accounts;
pub mod log;
pub mod people;
pub mod recovery;
pub mod volumes;

/// Implements `Record`: the kind, then the key, and optionally the volume and the second name.
macro_rules! record {
    ($type:ty, $kind:literal, |$this:ident| key: $key:expr $(, lv: $lv:expr)? $(, name: $name:expr)?) => {
        impl $crate::store::rows::Record for $type {
            const KIND: &str = $kind;
            fn key(&self) -> String {
                let $this = self;
                $key.to_string()
            }
            $(fn lv(&self) -> $crate::model::Key {
                let $this = self;
                $lv
            })?
            $(fn name(&self) -> String {
                let $this = self;
                $name.to_string()
            })?
        }
    };
}
use record;
