//! Enum fields in JSON: by name, where the generated structs hold a number.

use std::marker::PhantomData;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub struct ByName<E>(PhantomData<E>);

impl<E> ByName<E> {
    /// A number from a newer peer shows as `unspecified`.
    pub fn serialize<S: Serializer>(number: &i32, serializer: S) -> Result<S::Ok, S::Error>
    where
        E: TryFrom<i32> + Default + Serialize,
    {
        E::try_from(*number).unwrap_or_default().serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i32, D::Error>
    where
        E: Deserialize<'de> + Into<i32>,
    {
        E::deserialize(deserializer).map(Into::into)
    }
}
