use super::images::Image;
use super::{Branding, Organisation};
use crate::db::{Conn, Json, Tx, query};
use crate::error::Result;

pub async fn load(conn: &mut Conn) -> Result<Branding> {
    let (Json(branding),) = query("SELECT branding FROM instance").one(conn).await?;
    Ok(branding)
}

pub async fn save(tx: &mut Tx, branding: &Branding) -> Result<()> {
    query("UPDATE instance SET branding = $1").bind(Json(branding)).execute(tx).await.map(drop)
}

pub async fn image(conn: &mut Conn, id: &str) -> Result<Option<Image>> {
    query("SELECT media_type, content FROM images WHERE id = $1").bind(id).optional(conn).await
}

pub async fn image_ids(conn: &mut Conn) -> Result<Vec<String>> {
    let rows: Vec<(String,)> = query("SELECT id FROM images").all(conn).await?;
    Ok(rows.into_iter().map(|(id,)| id).collect())
}

pub async fn insert_image(tx: &mut Tx, id: &str, image: Image) -> Result<()> {
    query("INSERT INTO images (id, media_type, content) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING")
        .bind(id)
        .bind(image.media_type)
        .bind(image.content)
        .execute(tx)
        .await
        .map(drop)
}

pub async fn delete_image(tx: &mut Tx, id: &str) -> Result<()> {
    query("DELETE FROM images WHERE id = $1").bind(id).execute(tx).await.map(drop)
}

pub async fn organisation(conn: &mut Conn) -> Result<Organisation> {
    let (Json(organisation),) = query("SELECT organisation FROM instance").one(conn).await?;
    Ok(organisation)
}

pub async fn save_organisation(tx: &mut Tx, organisation: &Organisation) -> Result<()> {
    query("UPDATE instance SET organisation = $1").bind(Json(organisation)).run(tx).await
}
