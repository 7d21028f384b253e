//! Connections that are abandoned or lost, and requests that share a query or a commit.

use futures_util::FutureExt;
use futures_util::future::try_join_all;
use tokio::sync::oneshot;
use wardkey::clock::Clock;
use wardkey::db::{Db, Lookup, query};
use wardkey::error::{Error, Result};
use wardkey::secret::Secret;

use crate::harness::*;

async fn with_table(storage: &Storage) -> Db {
    storage.execute("CREATE TABLE numbers (n BIGINT NOT NULL PRIMARY KEY)".into()).await;
    Db::connect(&Secret::new(&storage.database_url), &Clock::system()).await.unwrap()
}

/// Fails if the number is there.
async fn add(db: &Db, number: i64) -> Result<()> {
    let insert = query("INSERT INTO numbers VALUES ($1)").bind(number);
    db.write_briefly(|tx| Box::pin(insert.run(tx))).await
}

async fn numbers(db: &Db) -> Vec<i64> {
    let rows = query("SELECT n FROM numbers ORDER BY n").all::<(i64,)>(&mut db.reader()).await;
    rows.unwrap().into_iter().map(|(number,)| number).collect()
}

#[tokio::test]
async fn when_one_write_of_a_group_fails_all_are_refused_and_none_is_stored() {
    let storage = Storage::sqlite();
    let db = with_table(&storage).await;
    let answers = tokio::join!(add(&db, 1), add(&db, 1), add(&db, 2));
    assert!(
        matches!(
            answers,
            (Err(Error::Unavailable(_)), Err(Error::Internal(_)), Err(Error::Unavailable(_)))
        ),
        "{answers:?}"
    );
    assert_eq!(numbers(&db).await, [0; 0]);

    tokio::try_join!(add(&db, 1), add(&db, 2)).unwrap();
    assert_eq!(numbers(&db).await, [1, 2]);
}

#[tokio::test]
async fn no_write_is_answered_before_its_group_has_committed() {
    let storage = Storage::sqlite();
    let db = with_table(&storage).await;
    let ((reached, is_reached), (release, released)) = (oneshot::channel(), oneshot::channel());
    let mut first = Box::pin(add(&db, 1));
    let mut last = Box::pin(db.write_briefly(|_| {
        Box::pin(async {
            reached.send(()).unwrap();
            released.await.map_err(Error::internal)
        })
    }));
    assert!(first.as_mut().now_or_never().is_none() && last.as_mut().now_or_never().is_none());
    is_reached.await.unwrap();
    assert!(first.as_mut().now_or_never().is_none());
    assert_eq!(numbers(&db).await, [0; 0]);

    // A caller who hangs up takes nobody's write along.
    drop(last);
    release.send(()).unwrap();
    first.await.unwrap();
    assert_eq!(numbers(&db).await, [1]);
}

#[tokio::test]
async fn nothing_is_written_for_a_caller_who_hangs_up_while_the_writer_is_busy() {
    let storage = Storage::sqlite();
    let db = with_table(&storage).await;
    let busy = db.begin().await.unwrap();
    assert!(add(&db, 1).now_or_never().is_none());
    drop(busy);
    add(&db, 2).await.unwrap();
    assert_eq!(numbers(&db).await, [2]);
}

#[tokio::test]
async fn what_is_abandoned_at_any_point_leaves_no_transaction_open() {
    let storage = Storage::new().await;
    let db = with_table(&storage).await;
    for polls in 0..40 {
        let mut abandoned = Box::pin(async {
            let mut tx = db.begin().await.unwrap();
            query("INSERT INTO numbers VALUES (-1)").run(&mut tx).await.unwrap();
            std::future::pending::<()>().await;
        });
        for _ in 0..polls % 8 {
            abandoned.as_mut().now_or_never();
            numbers(&db).await;
        }
        drop(abandoned);
        add(&db, polls).await.unwrap();
    }
    assert_eq!(numbers(&db).await, Vec::from_iter(0..40));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn connections_that_a_restart_has_ended_cost_no_request() {
    let storage = Storage::new().await;
    let db = with_table(&storage).await;
    let restart = async || {
        tokio::join!(numbers(&db), numbers(&db), numbers(&db));
        storage.set_postgres_up(false).await;
        storage.set_postgres_up(true).await;
    };
    restart().await;
    add(&db, 1).await.unwrap();
    restart().await;
    assert_eq!(numbers(&db).await, [1]);
}

/// Gives each stored number with the length of the list in which it was asked for.
fn list_lengths(db: &Db) -> Lookup<i64, usize> {
    Lookup::new(db, |conn, keys| {
        Box::pin(async move {
            let select = query("SELECT n FROM numbers WHERE n IN ").push_list(keys.iter().copied());
            let rows = select.all::<(i64,)>(conn).await?;
            Ok(rows.into_iter().map(|(number,)| (number, keys.len())).collect())
        })
    })
}

#[tokio::test]
async fn reads_that_come_together_share_queries_of_a_few_bounded_lengths() {
    let storage = Storage::new().await;
    let db = with_table(&storage).await;
    add(&db, 1).await.unwrap();
    let lookup = list_lengths(&db);
    let found = try_join_all((0..19).map(|key| lookup.find(key % 2))).await.unwrap();
    let of_ones = Vec::from_iter(found.iter().skip(1).step_by(2).flatten().copied());
    assert_eq!(of_ones, [16, 16, 16, 16, 16, 16, 16, 16, 4]);
    assert!(found.iter().step_by(2).all(Option::is_none));

    assert!(lookup.find(1).now_or_never().is_none(), "this one hangs up");
    assert_eq!(lookup.find(1).await.unwrap(), Some(1));
    add(&db, 0).await.unwrap();
    assert_eq!(lookup.find(0).await.unwrap(), Some(1));
}
