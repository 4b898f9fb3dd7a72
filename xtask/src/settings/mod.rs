//! The files that follow from the definition of the settings and from the API.

mod manifest;
mod pages;

use crate::{Generated, Result};

pub fn generate() -> Result<Vec<Generated>> {
    Ok(vec![
        ("manifest/VkLayer_TANDEM_affinity.json", manifest::layer()?),
        ("vk_layer_settings.txt", pages::settings_file()),
        ("docs/settings.md", pages::reference()?),
    ])
}
