//! The values that cross into SQL, as the four column types that both engines share.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::error::BoxDynError;
use sqlx::{Database, Decode, Type};

use crate::clock::Timestamp;
use crate::crypto::Digest;

/// An argument. Nulls are typed, because PostgreSQL types its parameters.
#[derive(Clone)]
pub enum Argument {
    Text(Option<String>),
    Integer(Option<i64>),
    Boolean(Option<bool>),
    Bytes(Option<Vec<u8>>),
}

impl Argument {
    pub(super) fn is_null(&self) -> bool {
        matches!(
            self,
            Self::Text(None) | Self::Integer(None) | Self::Boolean(None) | Self::Bytes(None)
        )
    }

    /// In bytes, roughly.
    pub(super) fn size(&self) -> usize {
        match self {
            Self::Text(Some(text)) => text.len(),
            Self::Bytes(Some(bytes)) => bytes.len(),
            _ => 8,
        }
    }
}

macro_rules! arguments {
    ($($type:ty => $variant:ident($convert:expr),)*) => {$(
        impl From<$type> for Argument {
            fn from(value: $type) -> Self {
                Some(value).into()
            }
        }

        impl From<Option<$type>> for Argument {
            fn from(value: Option<$type>) -> Self {
                Self::$variant(value.map($convert))
            }
        }
    )*};
}

arguments! {
    &str => Text(str::to_owned),
    &String => Text(String::clone),
    String => Text(Into::into),
    i64 => Integer(Into::into),
    Timestamp => Integer(Timestamp::as_millis),
    bool => Boolean(Into::into),
    Vec<u8> => Bytes(Into::into),
    &Digest => Bytes(|digest| digest.as_ref().to_vec()),
}

/// A document in a `TEXT` column.
pub struct Json<T>(pub T);

impl<T: Serialize> From<Json<T>> for Argument {
    fn from(json: Json<T>) -> Self {
        serde_json::to_string(&json.0).expect("stored types have string keys").into()
    }
}

/// Lets rows have a field of `$type`, read from a column of `$column`.
macro_rules! column {
    ($type:ty $(where $param:ident)?, $column:ty, $convert:expr) => {
        impl<DB: Database $(, $param)?> Type<DB> for $type where $column: Type<DB> {
            fn type_info() -> DB::TypeInfo {
                <$column as Type<DB>>::type_info()
            }

            fn compatible(info: &DB::TypeInfo) -> bool {
                <$column as Type<DB>>::compatible(info)
            }
        }

        impl<'r, DB: Database $(, $param: DeserializeOwned)?> Decode<'r, DB> for $type
        where
            $column: Decode<'r, DB>,
        {
            fn decode(value: DB::ValueRef<'r>) -> Result<Self, BoxDynError> {
                <$column as Decode<DB>>::decode(value).and_then($convert)
            }
        }
    };
}

column!(Timestamp, i64, |millis| Ok(Timestamp::from_millis(millis)));
column!(Digest, Vec<u8>, |bytes| Ok(Digest::from_stored(bytes)));
column!(Json<T> where T, String, |text| Ok(Json(serde_json::from_str(&text)?)));
