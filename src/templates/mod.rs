//! The pages, mail, translations and static assets in `templates/`, compiled into the binary.
//!
//! HTML templates escape every value, and translated text too. An unknown variable or message is an error.

mod filters;
mod language;
mod qr_code;

use std::sync::{Arc, OnceLock};

use anyhow::anyhow;
use fluent_bundle::concurrent::FluentBundle;
use fluent_bundle::{FluentArgs, FluentResource};
use include_dir::{Dir, include_dir};
use minijinja::value::{Kwargs, Serde};
use minijinja::{Environment, ErrorKind, UndefinedBehavior};
use serde_json::{Map, Value};

pub use self::filters::in_url;
pub use self::language::Language;
pub use self::qr_code::qr_code;
use crate::crypto::{Digest, base64url};
use crate::error::{Error, Result};

static PAGES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/templates/pages");
static MAIL: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/templates/mail");
static CONSOLE: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/templates/console");
static ASSETS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/templates/assets");

const CONSOLE_PREFIX: &str = "console/";

type Bundle = FluentBundle<FluentResource>;

/// In the order of [`Language::ALL`]. A language or a page is compiled at its first use, which for
/// most of them never comes.
#[derive(Default)]
pub struct Templates([OnceLock<Result<Translation>>; Language::ALL.len()]);

struct Translation {
    pages: Environment<'static>,
    console: Environment<'static>,
    bundle: Arc<Bundle>,
}

impl Translation {
    fn load(language: Language) -> Result<Self> {
        let mut pages = Environment::new();
        pages.set_undefined_behavior(UndefinedBehavior::Strict);
        // Debug output would put a page's variables, tokens among them, into the log.
        pages.set_debug(false);
        pages.set_loader(|name| Ok(source(name)));
        let contents: Vec<u8> = ASSETS.files().flat_map(|file| file.contents()).copied().collect();
        pages.add_global("asset_version", base64url(&Digest::of(contents).as_ref()[..9]));
        pages.add_global("language", language.tag());

        let bundle = Arc::new(bundle(language).map_err(Error::internal)?);
        let messages = Arc::clone(&bundle);
        pages.add_function("t", move |id: &str, values: Kwargs| translate(&messages, id, &values));
        Ok(Self { console: for_console(pages.clone(), &bundle), pages, bundle })
    }
}

fn source(name: &str) -> Option<&'static str> {
    let file = match name.strip_prefix(CONSOLE_PREFIX) {
        Some(name) => CONSOLE.get_file(name),
        None => PAGES.get_file(name).or_else(|| MAIL.get_file(name)),
    };
    file?.contents_utf8()
}

impl Templates {
    fn translation(&self, language: Language) -> Result<&Translation> {
        let loaded = self.0[language as usize].get_or_init(|| Translation::load(language));
        loaded.as_ref().map_err(Error::clone)
    }

    pub fn render(&self, language: Language, name: &str, context: &Value) -> Result<String> {
        let Translation { pages, console, .. } = self.translation(language)?;
        let template =
            if name.starts_with(CONSOLE_PREFIX) { console } else { pages }.get_template(name);
        let rendered = template.and_then(|template| template.render(Serde(context)));
        rendered.map_err(|error| Error::Internal(format!("cannot render {name}: {error}")))
    }

    /// One message as plain text. None if there is no such message.
    pub fn text(
        &self,
        language: Language,
        id: &str,
        values: &Map<String, Value>,
    ) -> Result<Option<String>> {
        let mut arguments = FluentArgs::new();
        for (name, value) in values {
            match value.as_i64() {
                Some(number) => arguments.set(name, number),
                None => arguments.set(name, value.as_str().unwrap_or_default()),
            }
        }
        format(&self.translation(language)?.bundle, id, &arguments)
            .transpose()
            .map_err(Error::Internal)
    }
}

fn for_console(
    mut environment: Environment<'static>,
    bundle: &Arc<Bundle>,
) -> Environment<'static> {
    // The API leaves out some fields that are not set, and a page may ask whether they are.
    environment.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    let messages = Arc::clone(bundle);
    environment.add_function("t_or", move |id: &str, fallback: String| {
        format(&messages, id, &FluentArgs::new()).and_then(Result::ok).unwrap_or(fallback)
    });
    filters::add_to(&mut environment);
    environment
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

fn bundle(language: Language) -> anyhow::Result<Bundle> {
    let tag = language.tag();
    let resource = FluentResource::try_new(language.messages().to_owned())
        .map_err(|(_, errors)| anyhow!("{tag}.ftl: {errors:?}"))?;
    let mut bundle = FluentBundle::new_concurrent(vec![
        tag.parse().map_err(|_| anyhow!("unknown language {tag}"))?,
    ]);
    bundle.set_use_isolating(false);
    bundle.add_resource(resource).map_err(|errors| anyhow!("{tag}.ftl: {errors:?}"))?;
    Ok(bundle)
}

fn translate(bundle: &Bundle, id: &str, values: &Kwargs) -> Result<String, minijinja::Error> {
    let mut arguments = FluentArgs::new();
    for name in values.args() {
        let value: minijinja::Value = values.get(name)?;
        match value.as_i64() {
            Some(number) => arguments.set(name, number),
            None => arguments.set(name, value.to_string()),
        }
    }
    format(bundle, id, &arguments)
        .unwrap_or_else(|| Err(format!("message {id} is missing")))
        .map_err(|detail| minijinja::Error::new(ErrorKind::InvalidOperation, detail))
}

fn format(bundle: &Bundle, id: &str, arguments: &FluentArgs<'_>) -> Option<Result<String, String>> {
    let mut errors = Vec::new();
    let text =
        bundle.format_pattern(bundle.get_message(id)?.value()?, Some(arguments), &mut errors);
    Some(match errors.first() {
        None => Ok(text.into_owned()),
        Some(error) => Err(format!("message {id}: {error}")),
    })
}
