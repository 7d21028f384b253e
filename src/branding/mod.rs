//! How pages and mail look: a name, images and colours, for the instance and for each tenant.

mod colour;
pub mod images;
pub mod organisation;
mod store;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::colour::Colour;
pub use self::organisation::Organisation;
use crate::audit::Event;
use crate::change::{Change, Outcome};
use crate::db::Conn;
use crate::error::{Result, Within};
use crate::input;

/// An image is sent as a `data:` URI, and read back as the route that serves it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Branding {
    /// Stands in place of "Wardkey".
    pub name: Option<String>,
    pub logo: Option<String>,
    pub favicon: Option<String>,
    /// Of buttons and links. It is darkened or lightened as far as contrast needs.
    #[schema(value_type = Option<String>, example = "#0b7285")]
    pub accent_color: Option<Colour>,
    #[schema(value_type = Option<String>)]
    pub background_color: Option<Colour>,
    pub background_image: Option<String>,
}

impl Branding {
    /// The names of the fields that hold an image.
    pub const IMAGES: [&str; 3] = ["logo", "favicon", "background_image"];

    /// This branding, with `base` wherever it says nothing.
    pub fn over(&self, base: &Self) -> Self {
        let (own, base) = (self.clone(), base.clone());
        // A colour of one's own is not to be hidden behind somebody else's picture.
        let base_image = base.background_image.filter(|_| own.background_color.is_none());
        Self {
            name: own.name.or(base.name),
            logo: own.logo.or(base.logo),
            favicon: own.favicon.or(base.favicon),
            accent_color: own.accent_color.or(base.accent_color),
            background_color: own.background_color.or(base.background_color),
            background_image: own.background_image.or(base_image),
        }
    }

    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or("Wardkey")
    }

    /// The routes of its images.
    pub fn images(&self) -> impl Iterator<Item = &String> {
        [&self.logo, &self.favicon, &self.background_image].into_iter().flatten()
    }

    /// Checks the fields, and stores the images that came as data.
    pub async fn tidy(&mut self, change: &mut Change) -> Result<()> {
        input::tidy_text("name", &mut self.name)?;
        let fields = [&mut self.logo, &mut self.favicon, &mut self.background_image];
        for (name, field) in Self::IMAGES.into_iter().zip(fields) {
            if let Some(image) = field {
                *image = images::keep(change, image).await.within(name)?;
            }
        }
        Ok(())
    }

    /// The rules that go on top of the pages' style sheet. They hold nothing but colours and the
    /// digest of an image, so no text of an admin's can become a rule.
    pub fn style(&self, path_prefix: &str) -> String {
        let mut style = String::new();
        if let Some(accent) = self.accent_color {
            let (light, dark) = (accent.on_light(), accent.on_dark());
            let rule = |accent: Colour, hover: Colour, soft: Colour| {
                format!(
                    ":root{{--accent:{accent};--accent-hover:{hover};--accent-soft:{soft};--glow:{soft}}}"
                )
            };
            style += &rule(light, light.mixed(Colour::BLACK, 0.15), accent.soft_on_light());
            style += "@media(prefers-color-scheme:dark){";
            style += &rule(dark, dark.mixed(Colour::WHITE, 0.2), accent.soft_on_dark());
            style += "}";
        }
        let image = (self.background_image.as_ref())
            .map(|route| format!("url({path_prefix}{route}) center/cover fixed"));
        let layers: Vec<String> = self
            .background_color
            .map(|colour| colour.to_string())
            .into_iter()
            .chain(image)
            .collect();
        if !layers.is_empty() {
            style += &format!("body{{background:{}}}", layers.join(" "));
        }
        style
    }

    /// For a button with white text in a mail.
    pub fn mail_accent(&self) -> Colour {
        self.accent_color.map_or(Colour::DEFAULT_ACCENT, Colour::on_light)
    }
}

pub async fn load(conn: &mut Conn) -> Result<Branding> {
    store::load(conn).await
}

/// Saves the instance's branding.
pub async fn save(change: &mut Change, mut new: Branding) -> Result<Outcome> {
    change.actor().require_instance_admin()?;
    new.tidy(change).await?;
    let old = load(change).await?;
    if old == new {
        return Ok(Outcome::Unchanged);
    }
    store::save(change, &new).await?;
    change.touch_catalog();
    change.record(Event::new("branding_updated").old_and_new(old, new)).await?;
    Ok(Outcome::Updated)
}
