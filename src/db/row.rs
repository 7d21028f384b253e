//! What a query's result is read into.

pub use sqlx::postgres::PgRow;
pub use sqlx::sqlite::SqliteRow;
pub use sqlx::{Error, FromRow, Row as Columns};

/// A tuple, read by position, or a struct from [`row!`], read by name.
pub trait Row: for<'r> FromRow<'r, SqliteRow> + for<'r> FromRow<'r, PgRow> {}

impl<T> Row for T where T: for<'r> FromRow<'r, SqliteRow> + for<'r> FromRow<'r, PgRow> {}

/// Two structs from the columns of one row.
pub struct Both<A, B>(pub A, pub B);

impl<'r, R: Columns, A: FromRow<'r, R>, B: FromRow<'r, R>> FromRow<'r, R> for Both<A, B> {
    fn from_row(row: &'r R) -> Result<Self, Error> {
        Ok(Self(A::from_row(row)?, B::from_row(row)?))
    }
}

/// Defines a struct whose fields are the columns of the same names.
/// sqlx's derive would do it too, but has SQLite, aws-lc and both drivers compiled a second time.
macro_rules! row {
    (
        $(#[$attribute:meta])* $visibility:vis struct $name:ident {
            $($(#[$field_attribute:meta])* $field_visibility:vis $field:ident: $type:ty,)*
        }
    ) => {
        $(#[$attribute])* $visibility struct $name {
            $($(#[$field_attribute])* $field_visibility $field: $type,)*
        }
        $crate::db::row!(read $name from SqliteRow: $($field)*);
        $crate::db::row!(read $name from PgRow: $($field)*);
    };
    (read $name:ident from $engine:ident: $($field:ident)*) => {
        impl $crate::db::row::FromRow<'_, $crate::db::row::$engine> for $name {
            fn from_row(row: &$crate::db::row::$engine) -> Result<Self, $crate::db::row::Error> {
                Ok(Self { $($field: $crate::db::row::Columns::try_get(row, stringify!($field))?,)* })
            }
        }
    };
}
pub(crate) use row;
