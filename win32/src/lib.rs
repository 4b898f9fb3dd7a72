//! What Tandem's library and command both ask of Windows. Elsewhere this crate is empty.

#![cfg(windows)]

pub mod registry;

use std::{ffi::OsStr, os::windows::ffi::OsStrExt, ptr};

use windows_sys::{
    Win32::{
        Foundation::HANDLE,
        Security::{
            GetSidSubAuthority, GetTokenInformation, SECURITY_MAX_SID_SIZE, TOKEN_MANDATORY_LABEL, TokenIntegrityLevel,
        },
        System::{
            LibraryLoader::{GetModuleHandleW, GetProcAddress},
            SystemServices::SECURITY_MANDATORY_HIGH_RID,
        },
    },
    s, w,
};

/// As `GetCurrentProcessToken`, which is a macro.
const OWN_TOKEN: HANDLE = ptr::without_provenance_mut(-4_isize as usize);

/// The text in UTF-16, with a zero at its end.
pub fn wide(text: impl AsRef<OsStr>) -> Vec<u16> {
    text.as_ref().encode_wide().chain([0]).collect()
}

/// Whether the process has high integrity. The Vulkan loader then ignores its path variables and the user's registry.
pub fn is_elevated() -> bool {
    #[repr(C)]
    #[derive(Default)]
    struct Answer {
        label: TOKEN_MANDATORY_LABEL,
        sid: [u32; SECURITY_MAX_SID_SIZE as usize / 4],
    }
    let (mut answer, mut length) = (Answer::default(), size_of::<Answer>() as u32);
    // SAFETY: the answer has room for any SID, and the SID of an integrity level has one sub-authority.
    unsafe {
        GetTokenInformation(OWN_TOKEN, TokenIntegrityLevel, (&raw mut answer).cast(), length, &mut length) != 0
            && *GetSidSubAuthority(answer.label.Label.Sid, 0) >= SECURITY_MANDATORY_HIGH_RID as u32
    }
}

pub fn is_wine() -> bool {
    // SAFETY: both names end with a zero, and ntdll.dll is never unloaded.
    unsafe { GetProcAddress(GetModuleHandleW(w!("ntdll.dll")), s!("wine_get_version")).is_some() }
}
