use super::Definition;
use crate::db::{Conn, Json, Query, Tx, query};
use crate::error::Result;

pub async fn all<T: Definition>(conn: &mut Conn) -> Result<Vec<T>> {
    documents(query("SELECT definition FROM ").push(T::COLLECTION), conn).await
}

pub async fn find<T: Definition>(conn: &mut Conn, id: &str) -> Result<Option<T>> {
    let select =
        query("SELECT definition FROM ").push(T::COLLECTION).push(" WHERE id = $1").bind(id);
    Ok(documents(select, conn).await?.pop())
}

pub async fn upsert<T: Definition>(tx: &mut Tx, item: &T) -> Result<()> {
    query("INSERT INTO ")
        .push(T::COLLECTION)
        .push(" (id, definition) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET definition = $2")
        .bind(item.id())
        .bind(Json(item))
        .execute(tx)
        .await
        .map(drop)
}

pub async fn delete<T: Definition>(tx: &mut Tx, id: &str) -> Result<Option<T>> {
    let delete = query("DELETE FROM ")
        .push(T::COLLECTION)
        .push(" WHERE id = $1 RETURNING definition")
        .bind(id);
    Ok(documents(delete, tx).await?.pop())
}

async fn documents<T: Definition>(query: Query, conn: &mut Conn) -> Result<Vec<T>> {
    let rows: Vec<(Json<T>,)> = query.all(conn).await?;
    Ok(rows.into_iter().map(|(Json(item),)| item).collect())
}
