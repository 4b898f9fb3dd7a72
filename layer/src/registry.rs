//! The GPUs of this process.

use std::env;

use ash::vk;
use tandem_core::gpu::Gpu;

use crate::{Error, Result, instance::Instance, process::PROCESS, settings, sys};

/// The GPUs that the settings leave to this process, in their order or else by id. The first call creates an instance,
/// so it fails inside the loader, which holds its lock there.
pub fn gpus() -> Result<&'static [Gpu]> {
    if let Some(gpus) = PROCESS.gpus.get() {
        return Ok(gpus);
    }
    let gpus = discover()?;
    Ok(PROCESS.gpus.get_or_init(|| gpus))
}

/// Those of [`gpus`] that a program may share its work among.
pub fn offered_gpus() -> Result<Vec<&'static Gpu>> {
    let gpus = gpus()?;
    let offered = settings::get().offered(gpus);
    Ok(gpus.iter().filter(|gpu| offered.contains(gpu.id)).collect())
}

fn refuse(reason: String) -> Error {
    Error::Refused(vk::Result::ERROR_INITIALIZATION_FAILED, reason)
}

fn layer_is_off() -> Error {
    let cause = if settings::disabled() {
        "TANDEM_DISABLE is set"
    } else if env::var_os("TANDEM_ENABLE").is_some() {
        "the Vulkan loader did not load it. A launcher may have reset XDG_CONFIG_DIRS; let it call `tandem run` itself"
    } else {
        "start the program with `tandem run`"
    };
    refuse(format!("the Tandem layer is not active; {cause}"))
}

/// Runs `work` on an instance that nobody else knows, which has this layer. The loader's lock must not be held.
pub(crate) fn with_private_instance<T>(work: impl FnOnce(&ash::Instance) -> Result<T>) -> Result<T> {
    // SAFETY: the Vulkan loader is sound to load, and has this symbol with this type.
    let entry = unsafe {
        let library = libloading::Library::new(sys::VULKAN_LOADER)
            .map_err(|error| refuse(format!("no Vulkan loader ({error}); install libvulkan1")))?;
        let get_instance_proc_addr = *library.get(b"vkGetInstanceProcAddr\0").map_err(|e| refuse(e.to_string()))?;
        // Unloading the loader could unload drivers whose threads still run.
        std::mem::forget(library);
        ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr })
    };

    let layers = [tandem_api::LAYER_NAME.as_ptr()];
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
    let info = vk::InstanceCreateInfo::default().application_info(&application).enabled_layer_names(&layers);
    // SAFETY: the create-info is valid.
    let instance = unsafe { entry.create_instance(&info, None) }.map_err(|code| match code {
        vk::Result::ERROR_LAYER_NOT_PRESENT => layer_is_off(),
        vk::Result::ERROR_INCOMPATIBLE_DRIVER => {
            refuse("no Vulkan driver; install one, or use `tandem run --software-gpus 2`".into())
        }
        code => code.into(),
    })?;
    // SAFETY: the instance is live, and `work` leaves nothing of it behind.
    unsafe {
        let outcome = Instance::of(instance.handle()).map_err(|_| layer_is_off()).and_then(|_| work(&instance));
        instance.destroy_instance(None);
        outcome
    }
}

fn discover() -> Result<Vec<Gpu>> {
    if sys::is_inside_vulkan() {
        return Err(refuse("the GPUs cannot be listed from inside the Vulkan loader or a driver".into()));
    }
    // SAFETY: the instance is live, and no other thread knows it.
    with_private_instance(|instance| unsafe {
        // The loader sets up its list of devices on the first enumeration from above.
        let listed = instance.enumerate_physical_devices();
        let state = Instance::of(instance.handle())?;
        state.enumerate()?;
        let gpus = in_order(&state)?;
        listed?;
        Ok(gpus)
    })
}

fn in_order(instance: &Instance) -> Result<Vec<Gpu>> {
    let mut gpus: Vec<Gpu> = instance.visible()?.iter().map(|physical| physical.gpu.clone()).collect();
    if !instance.settings.selects_gpus() {
        gpus.sort_by_key(|gpu| gpu.id);
    }
    Ok(gpus)
}
