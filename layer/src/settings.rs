//! The process's settings, and those that a program gives to one instance.

use std::ffi::{CStr, c_char};

use ash::vk::{self, LayerSettingTypeEXT as Type};
use tandem_core::{
    gpu::{Gpu, GpuId},
    settings::{Entry, Settings, Sources},
};

use crate::{
    Error, Result, chain, ffi,
    logging::messengers,
    process::{Configuration, PROCESS},
    sys,
};

/// Read once, so that every instance and GL display of a process agrees, wherever the program goes with `chdir`.
fn configuration() -> &'static Configuration {
    PROCESS.configuration.get_or_init(read)
}

fn read() -> Configuration {
    // Settings name files to write and libraries to load, which a setuid program must not take from its caller.
    let sources = if sys::distrusts_caller() { Sources::default() } else { Sources::read(std::env::vars_os()) };
    let (settings, problems) = sources.resolve(&[]);
    PROCESS.logger.configure(&settings);
    for entry in sources.describe() {
        log::info!("{entry}");
    }
    for problem in &problems {
        log::warn!("{problem}");
    }
    Configuration { sources, settings, problems }
}

/// Reads the settings and starts logging on first use.
pub fn get() -> &'static Settings {
    &configuration().settings
}

/// Whether the user has turned the layer off. The loader checks that only when it turns the layer on by itself.
pub fn disabled() -> bool {
    std::env::var_os("TANDEM_DISABLE").is_some()
}

/// The settings in force for one instance.
///
/// # Safety
/// `info` is valid.
pub(crate) unsafe fn for_instance(info: &vk::InstanceCreateInfo<'_>) -> Settings {
    // SAFETY: the chain of a valid create-info is valid.
    let (settings, problems) = configuration().sources.resolve(&unsafe { program_entries(info) });
    if (settings.log_level, &settings.log_file) != (get().log_level, &get().log_file) {
        PROCESS.logger.configure(&settings);
    }
    for problem in &problems {
        if !configuration().problems.contains(problem) {
            log::warn!("{problem}");
        }
        // SAFETY: `info` is valid, and this runs within its `vkCreateInstance`.
        unsafe { messengers::tell_creator(info, log::Level::Warn, problem) };
    }
    settings
}

/// The GPUs that the settings choose, in order, or `None` if they make no choice.
pub(crate) fn select(settings: &Settings, gpus: &[Gpu]) -> Result<Option<Vec<GpuId>>> {
    let refuse = |reason| Error::Refused(vk::Result::ERROR_INITIALIZATION_FAILED, reason);
    settings.choose_gpus(gpus, crate::cuda::devices).map_err(|error| refuse(error.to_string()))
}

/// What the program gives this layer through `VK_EXT_layer_settings`.
///
/// # Safety
/// `info` is valid.
unsafe fn program_entries(info: &vk::InstanceCreateInfo<'_>) -> Vec<Entry> {
    // SAFETY: the chain is valid, and each link has the type that it names.
    unsafe {
        chain::walk(info.p_next)
            .filter(|&(kind, _)| kind == vk::StructureType::LAYER_SETTINGS_CREATE_INFO_EXT)
            .map(|(_, link)| &*link.cast::<vk::LayerSettingsCreateInfoEXT<'_>>())
            .flat_map(|list| ffi::array(list.setting_count, list.p_settings).unwrap_or_default())
            .filter(|setting| setting.layer_name_as_c_str() == Some(tandem_api::LAYER_NAME))
            .map(|setting| Entry {
                origin: "VK_EXT_layer_settings".into(),
                key: Ok(setting.setting_name_as_c_str().unwrap_or_default().to_string_lossy().to_lowercase()),
                value: text(setting).ok_or("the values are NULL, not UTF-8, or of an unknown type"),
            })
            .collect()
    }
}

/// The values as a file would spell them.
///
/// # Safety
/// `setting` is valid.
unsafe fn text(setting: &vk::LayerSettingEXT<'_>) -> Option<String> {
    macro_rules! spell {
        ($type:ty) => {
            spell!($type, |value| Some(value.to_string()))
        };
        ($type:ty, $spell:expr) => {
            // SAFETY: a valid setting has `value_count` values, of the type that it names.
            unsafe {
                ffi::array(setting.value_count, setting.p_values.cast::<$type>()).ok()?.iter().map($spell).collect()
            }
        };
    }
    let values: Option<Vec<String>> = match setting.ty {
        Type::BOOL32 => spell!(vk::Bool32, |&value| Some((value != vk::FALSE).to_string())),
        Type::INT32 => spell!(i32),
        Type::INT64 => spell!(i64),
        Type::UINT32 => spell!(u32),
        Type::UINT64 => spell!(u64),
        Type::FLOAT32 => spell!(f32),
        Type::FLOAT64 => spell!(f64),
        Type::STRING => spell!(*const c_char, |&text| Some(CStr::from_ptr(text.as_ref()?).to_str().ok()?.to_owned())),
        _ => None,
    };
    Some(values?.join(","))
}
