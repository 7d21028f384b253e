//! Colours, and shades of them that keep text readable.

use std::fmt;

use serde::{Deserialize, Serialize};

/// WCAG 2.2 asks for 4.5 (criterion 1.4.3). The rest allows for the page's own slight tint.
const CONTRAST: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Colour([u8; 3]);

impl Colour {
    pub(super) const BLACK: Self = Self([0; 3]);
    pub(super) const WHITE: Self = Self([255; 3]);
    pub(super) const DEFAULT_ACCENT: Self = Self([0x3b, 0x5b, 0xdb]);
    /// As the style sheet has it.
    const DARK_CARD: Self = Self([0x17, 0x1b, 0x26]);

    pub(super) fn soft_on_light(self) -> Self {
        Self::WHITE.mixed(self, 0.1)
    }

    pub(super) fn soft_on_dark(self) -> Self {
        Self::DARK_CARD.mixed(self, 0.12)
    }

    pub(super) fn on_light(self) -> Self {
        self.readable_on(self.soft_on_light(), Self::BLACK)
    }

    pub(super) fn on_dark(self) -> Self {
        self.readable_on(self.soft_on_dark().mixed(Self::WHITE, 0.03), Self::WHITE)
    }

    pub(super) fn mixed(self, other: Self, share: f64) -> Self {
        let channel = |index: usize| {
            (f64::from(self.0[index]) * (1.0 - share) + f64::from(other.0[index]) * share).round()
                as u8
        };
        Self([0, 1, 2].map(channel))
    }

    fn readable_on(self, background: Self, towards: Self) -> Self {
        let mut shades = (0..50).map(|step| self.mixed(towards, f64::from(step) / 50.0));
        shades.find(|shade| shade.contrast(background) >= CONTRAST).unwrap_or(towards)
    }

    fn contrast(self, other: Self) -> f64 {
        let (one, other) = (self.luminance() + 0.05, other.luminance() + 0.05);
        one.max(other) / one.min(other)
    }

    fn luminance(self) -> f64 {
        let [red, green, blue] = self.0.map(|byte| match f64::from(byte) / 255.0 {
            value if value <= 0.04045 => value / 12.92,
            value => ((value + 0.055) / 1.055).powf(2.4),
        });
        0.2126 * red + 0.7152 * green + 0.0722 * blue
    }
}

impl TryFrom<String> for Colour {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let digits = text.trim().strip_prefix('#').and_then(|hex| {
            hex.chars().map(|c| Some(c.to_digit(16)? as u8)).collect::<Option<Vec<u8>>>()
        });
        match digits.as_deref() {
            Some(&[red, green, blue]) => Ok(Self([red, green, blue].map(|digit| digit * 17))),
            Some(hex @ &[_, _, _, _, _, _]) => {
                Ok(Self([0, 2, 4].map(|at| hex[at] * 16 + hex[at + 1])))
            }
            _ => Err("must be a colour written as #0b7285"),
        }
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(f, "#{red:02x}{green:02x}{blue:02x}")
    }
}

impl From<Colour> for String {
    fn from(colour: Colour) -> Self {
        colour.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::Colour;

    #[test]
    fn every_accent_gets_readable_shades() {
        for number in 0..0x1000 {
            let accent = Colour::try_from(format!("#{number:03x}")).unwrap();
            assert!(accent.on_light().contrast(Colour::WHITE) >= 4.5, "{accent}");
            assert!(accent.on_dark().contrast(Colour::DARK_CARD) >= 4.5, "{accent}");
        }
        assert_eq!(Colour([0x12, 0x34, 0x56]).on_light().to_string(), "#123456");
    }
}
