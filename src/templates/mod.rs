//! The pages, translations and static assets in `templates/`, compiled into the binary.
//!
//! Templates escape every value, and translated text too. An unknown variable or message is an error.

use anyhow::{Context, anyhow};
use fluent_bundle::concurrent::FluentBundle;
use fluent_bundle::{FluentArgs, FluentResource};
use include_dir::{Dir, include_dir};
use minijinja::value::{Kwargs, Serde};
use minijinja::{Environment, ErrorKind, UndefinedBehavior};

use crate::crypto::{Digest, base64url};
use crate::error::{Error, Result};

static PAGES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/templates/pages");
static ASSETS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/templates/assets");
const ENGLISH: &str = include_str!("../../templates/locales/en.ftl");

pub struct Templates(Environment<'static>);

impl Templates {
    pub fn load() -> anyhow::Result<Self> {
        let mut environment = Environment::new();
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        // Debug output would put a page's variables, tokens among them, into the log.
        environment.set_debug(false);
        for file in PAGES.files() {
            let (name, source) =
                file.path().to_str().zip(file.contents_utf8()).context("a page is not UTF-8")?;
            environment.add_template(name, source)?;
        }
        let bundle = bundle("en", ENGLISH)?;
        environment.add_function("t", move |id: &str, arguments: Kwargs| {
            translate(&bundle, id, &arguments)
        });
        let contents: Vec<u8> = ASSETS.files().flat_map(|file| file.contents()).copied().collect();
        environment.add_global("asset_version", base64url(&Digest::of(contents).as_ref()[..9]));
        Ok(Self(environment))
    }

    pub fn render(&self, page: &str, context: &serde_json::Value) -> Result<String> {
        let rendered =
            self.0.get_template(page).and_then(|template| template.render(Serde(context)));
        rendered.map_err(|error| Error::Internal(format!("cannot render {page}: {error}")))
    }
}

/// The media type and content of a static asset.
pub fn asset(name: &str) -> Option<(&'static str, &'static [u8])> {
    let media_type = match name.rsplit_once('.')?.1 {
        "css" => "text/css; charset=utf-8",
        "js" => "text/javascript; charset=utf-8",
        "svg" => "image/svg+xml",
        _ => return None,
    };
    Some((media_type, ASSETS.get_file(name)?.contents()))
}

fn bundle(language: &str, source: &str) -> anyhow::Result<FluentBundle<FluentResource>> {
    let resource = FluentResource::try_new(source.to_owned())
        .map_err(|(_, errors)| anyhow!("{language}.ftl: {errors:?}"))?;
    let mut bundle = FluentBundle::new_concurrent(vec![
        language.parse().map_err(|_| anyhow!("unknown language {language}"))?,
    ]);
    bundle.set_use_isolating(false);
    bundle.add_resource(resource).map_err(|errors| anyhow!("{language}.ftl: {errors:?}"))?;
    Ok(bundle)
}

fn translate(
    bundle: &FluentBundle<FluentResource>,
    id: &str,
    arguments: &Kwargs,
) -> Result<String, minijinja::Error> {
    let fault = |detail: String| {
        minijinja::Error::new(ErrorKind::InvalidOperation, format!("message {id}: {detail}"))
    };
    let mut values = FluentArgs::new();
    for name in arguments.args() {
        let value: minijinja::Value = arguments.get(name)?;
        match value.as_i64() {
            Some(number) => values.set(name, number),
            None => values.set(name, value.to_string()),
        }
    }
    let pattern = bundle
        .get_message(id)
        .and_then(|message| message.value())
        .ok_or_else(|| fault("is missing".into()))?;
    let mut errors = Vec::new();
    let text = bundle.format_pattern(pattern, Some(&values), &mut errors);
    errors.first().map_or_else(|| Ok(text.into_owned()), |error| Err(fault(error.to_string())))
}
