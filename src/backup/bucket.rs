//! Backups in an S3 bucket.

use std::fs::File;
use std::io::Read;
use std::sync::OnceLock;
use std::time::Duration;

use aws_lc_rs::digest::{Context, SHA256};
use futures_util::{StreamExt, TryStreamExt};
use object_store::aws::{AmazonS3, AmazonS3Builder};
use object_store::client::{HttpClient, HttpConnector};
use object_store::path::Path;
use object_store::{ClientOptions, MultipartUpload, ObjectStore, ObjectStoreExt, RetryConfig};
use reqwest::{Certificate, Client, redirect};

use super::shelf::Content;
use crate::config::{OutboundSettings, S3Settings};
use crate::error::{Error, Result};

/// S3 takes 10,000 parts, so an archive may have 80 GiB.
const PART_BYTES: u64 = 8 * 1024 * 1024;
/// Enough to send one part over a slow line.
const SILENCE: Duration = Duration::from_secs(120);
const RETRIES: usize = 3;

pub struct Bucket {
    settings: S3Settings,
    outbound: OutboundSettings,
    /// Built at first use, which most commands never make.
    client: OnceLock<Result<AmazonS3>>,
}

/// Like Wardkey's other requests, these use no proxy and follow no redirect.
#[derive(Debug)]
struct Direct(Client);

impl HttpConnector for Direct {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.0.clone()))
    }
}

impl Bucket {
    pub fn new(settings: &S3Settings, outbound: &OutboundSettings) -> Self {
        Self { settings: settings.clone(), outbound: outbound.clone(), client: OnceLock::new() }
    }

    pub fn location(&self) -> String {
        let S3Settings { bucket, prefix, .. } = &self.settings;
        format!("s3://{bucket}/{prefix}")
    }

    pub async fn list(&self) -> Result<Vec<(String, u64)>> {
        let listed = self.client()?.list_with_delimiter(Some(&self.folder())).await;
        let objects = listed.map_err(failure)?.objects.into_iter();
        Ok(objects.filter_map(|file| Some((file.location.filename()?.into(), file.size))).collect())
    }

    /// An object appears only when it is whole. It is read back, so that what was proved here
    /// holds for what is there.
    pub async fn put(&self, name: &str, file: File) -> Result<()> {
        let mut upload = self.client()?.put_multipart(&self.path(name)).await.map_err(failure)?;
        let sent = match send(&mut *upload, &file).await {
            Ok(digest) => digest,
            Err(error) => {
                let _ = upload.abort().await;
                return Err(error);
            }
        };
        let (mut content, mut stored) = (self.content(name).await?, Context::new(&SHA256));
        while let Some(chunk) = content.try_next().await? {
            stored.update(&chunk);
        }
        if stored.finish().as_ref() != sent.finish().as_ref() {
            self.delete(name).await?;
            return Err(Error::Unavailable(format!("S3 gives {name} back changed")));
        }
        Ok(())
    }

    /// Lists, and begins an upload that it gives up, which leaves no object.
    pub async fn try_writing(&self) -> Result<()> {
        self.list().await?;
        let upload = self.client()?.put_multipart(&self.path(".wardkey-trial")).await;
        upload.map_err(failure)?.abort().await.map_err(failure)
    }

    pub async fn content(&self, name: &str) -> Result<Content> {
        let object = self.client()?.get(&self.path(name)).await.map_err(failure)?;
        Ok(object.into_stream().map_err(failure).boxed())
    }

    pub async fn delete(&self, name: &str) -> Result<()> {
        self.client()?.delete(&self.path(name)).await.map_err(failure)
    }

    fn folder(&self) -> Path {
        Path::from(self.settings.prefix.as_str())
    }

    fn path(&self, name: &str) -> Path {
        self.folder().join(name)
    }

    fn client(&self) -> Result<&AmazonS3> {
        self.client.get_or_init(|| self.connect()).as_ref().map_err(Error::clone)
    }

    fn connect(&self) -> Result<AmazonS3> {
        let Self { settings, outbound, .. } = self;
        let roots = outbound.roots.iter().filter_map(|root| Certificate::from_der(root).ok());
        let http = Client::builder()
            .no_proxy()
            .redirect(redirect::Policy::none())
            .connect_timeout(outbound.timeout)
            .read_timeout(SILENCE)
            .tls_certs_merge(roots);
        let builder = AmazonS3Builder::new()
            .with_http_connector(Direct(http.build().map_err(failure)?))
            .with_retry(RetryConfig { max_retries: RETRIES, ..RetryConfig::default() })
            .with_disable_bulk_delete(true)
            .with_bucket_name(&settings.bucket)
            .with_region(&settings.region)
            .with_access_key_id(&settings.access_key_id)
            .with_secret_access_key(settings.secret_access_key.expose());
        match &settings.endpoint {
            Some(endpoint) => builder.with_endpoint(endpoint.as_str()),
            None => builder,
        }
        .build()
        .map_err(failure)
    }
}

/// Returns the hash of what was sent.
async fn send(upload: &mut dyn MultipartUpload, file: &File) -> Result<Context> {
    let mut hash = Context::new(&SHA256);
    loop {
        let mut part = Vec::new();
        if file.take(PART_BYTES).read_to_end(&mut part).map_err(failure)? == 0 {
            return upload.complete().await.map(|_| hash).map_err(failure);
        }
        hash.update(&part);
        upload.put_part(part.into()).await.map_err(failure)?;
    }
}

fn failure(cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    // Each error quotes the next, except that the HTTP client's leaves out its cause.
    let cause = anyhow::Error::from(cause);
    let (words, root) = (cause.to_string(), cause.root_cause().to_string());
    let root = if words.contains(&root) { String::new() } else { format!(": {root}") };
    Error::Unavailable(format!("cannot use the bucket of backups: {words}{root}"))
}
