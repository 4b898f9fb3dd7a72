//! The files that follow from the definition of the settings and from the API.

mod manifest;

use crate::{Generated, Result};

pub fn generate() -> Result<Vec<Generated>> {
    Ok(vec![("manifest/VkLayer_TANDEM_affinity.json", manifest::layer()?)])
}
