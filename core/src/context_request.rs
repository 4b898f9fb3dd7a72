//! The attributes of GLX_ and WGL_ARB_create_context, which have the same values.

const MAJOR_VERSION: i32 = 0x2091;
const MINOR_VERSION: i32 = 0x2092;
const WGL_LAYER_PLANE: i32 = 0x2093;
const FLAGS: i32 = 0x2094;
const RELEASE_BEHAVIOR: i32 = 0x2097;
const NO_ERROR: i32 = 0x31B3;
const GLX_RENDER_TYPE: i32 = 0x8011;
const GLX_RGBA_TYPE: i32 = 0x8014;
const RESET_STRATEGY: i32 = 0x8256;
const PROFILE_MASK: i32 = 0x9126;
const LOSE_CONTEXT_ON_RESET: i32 = 0x8252;
const NO_RESET_NOTIFICATION: i32 = 0x8261;
const RELEASE_FLUSH: i32 = 0x2098;

pub const DEBUG_BIT: i32 = 1;
pub const FORWARD_COMPATIBLE_BIT: i32 = 2;
pub const ROBUST_ACCESS_BIT: i32 = 4;

/// The values are those of the profile mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    Core = 1,
    Compatibility = 2,
    Es = 4,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ContextRequest {
    pub version: (i32, i32),
    pub profile: Profile,
    pub flags: i32,
    pub loses_context_on_reset: bool,
    pub has_no_errors: bool,
    pub flushes_on_release: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RequestError {
    #[error("context attribute {0:#x} is unknown, or its value is")]
    Attribute(i32),
    #[error("the profile mask must have exactly one known bit")]
    Profile,
    #[error("there is no such version with this profile and these flags")]
    Version,
    #[error("{0}")]
    Mismatch(&'static str),
}

impl Default for ContextRequest {
    /// Whatever version the stack gives to a program that names none.
    fn default() -> Self {
        Self {
            version: (1, 0),
            profile: Profile::Compatibility,
            flags: 0,
            loses_context_on_reset: false,
            has_no_errors: false,
            flushes_on_release: true,
        }
    }
}

impl ContextRequest {
    pub fn parse(attributes: &[[i32; 2]]) -> Result<Self, RequestError> {
        let (mut request, mut profile) = (Self::default(), Profile::Core as i32);
        for &[key, value] in attributes {
            match (key, value) {
                (MAJOR_VERSION, _) => request.version.0 = value,
                (MINOR_VERSION, _) => request.version.1 = value,
                (PROFILE_MASK, _) => profile = value,
                (FLAGS, 0..=7) => request.flags = value,
                (NO_ERROR, _) => request.has_no_errors = value != 0,
                (RELEASE_BEHAVIOR, 0 | RELEASE_FLUSH) => request.flushes_on_release = value != 0,
                (RESET_STRATEGY, LOSE_CONTEXT_ON_RESET | NO_RESET_NOTIFICATION) => {
                    request.loses_context_on_reset = value == LOSE_CONTEXT_ON_RESET;
                }
                (GLX_RENDER_TYPE, GLX_RGBA_TYPE) | (WGL_LAYER_PLANE, 0) => {}
                (GLX_RENDER_TYPE, 0x8015 | 0x20B1 | 0x20B9) => {
                    return Err(RequestError::Mismatch("the only render type is RGBA"));
                }
                _ => return Err(RequestError::Attribute(key)),
            }
        }
        request.profile = match profile {
            4 => Profile::Es,
            // Profiles begin with 3.2.
            1 if request.version >= (3, 2) => Profile::Core,
            1 | 2 => Profile::Compatibility,
            _ => return Err(RequestError::Profile),
        };
        request.check().map(|()| request)
    }

    fn check(&self) -> Result<(), RequestError> {
        let exists = match self.profile {
            Profile::Es => matches!(self.version, (1, 0..=1) | (2, 0) | (3, 0..=2)),
            _ => matches!(self.version, (1, 0..=5) | (2, 0..=1) | (3, 0..=3) | (4.., 0..)),
        };
        if !exists || self.flags & FORWARD_COMPATIBLE_BIT != 0 && self.version < (3, 0) {
            return Err(RequestError::Version);
        }
        if self.has_no_errors && self.flags & (DEBUG_BIT | ROBUST_ACCESS_BIT) != 0 {
            return Err(RequestError::Mismatch("a context without errors cannot be a debug or robust one"));
        }
        Ok(())
    }

    pub fn names_a_version(&self) -> bool {
        self.version > (1, 0)
    }

    /// The request as attributes again, without those that have their default value.
    pub fn attributes(&self) -> Vec<[i32; 2]> {
        let optional = [
            (self.profile == Profile::Es || self.version >= (3, 2), [PROFILE_MASK, self.profile as i32]),
            (self.flags != 0, [FLAGS, self.flags]),
            (self.loses_context_on_reset, [RESET_STRATEGY, LOSE_CONTEXT_ON_RESET]),
            (self.has_no_errors, [NO_ERROR, 1]),
            (!self.flushes_on_release, [RELEASE_BEHAVIOR, 0]),
        ];
        let optional = optional.into_iter().filter_map(|(is_wanted, attribute)| is_wanted.then_some(attribute));
        [[MAJOR_VERSION, self.version.0], [MINOR_VERSION, self.version.1]].into_iter().chain(optional).collect()
    }
}
