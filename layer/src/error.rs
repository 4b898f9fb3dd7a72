//! Why a service failed.

use ash::vk;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the driver returned {0:?}")]
    Vulkan(#[from] vk::Result),
    /// The caller broke a rule of the interface.
    #[error("{0}")]
    Invalid(&'static str),
    /// A failure with the result to report and its explanation.
    #[error("{1}")]
    Refused(vk::Result, String),
}

impl Error {
    pub fn code(&self) -> vk::Result {
        match *self {
            Self::Vulkan(code) | Self::Refused(code, _) => code,
            Self::Invalid(_) => vk::Result::ERROR_VALIDATION_FAILED_EXT,
        }
    }

    pub fn is_shortage(&self) -> bool {
        use vk::Result as Code;
        [Code::ERROR_OUT_OF_HOST_MEMORY, Code::ERROR_OUT_OF_DEVICE_MEMORY, Code::ERROR_TOO_MANY_OBJECTS]
            .contains(&self.code())
    }

    /// Whether it says nothing of what the GPU can do: a shortage may end, and a new device may replace a lost one.
    pub(crate) fn is_passing(&self) -> bool {
        self.is_shortage() || self.code() == vk::Result::ERROR_DEVICE_LOST
    }
}
