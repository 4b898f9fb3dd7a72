//! GL_NVX_progress_fence and GL_EXT_semaphore.

functions! {
    super::address;
    fn glCreateProgressFenceNVX() -> u32;
    fn glSignalSemaphoreui64NVX(gpu: u32, count: i32, names: *const u32, values: *const u64);
    fn glWaitSemaphoreui64NVX(gpu: u32, count: i32, names: *const u32, values: *const u64);
    fn glClientWaitSemaphoreui64NVX(count: i32, names: *const u32, values: *const u64);
    fn glDeleteSemaphoresEXT(count: i32, names: *const u32);
    fn glIsSemaphoreEXT(name: u32) -> u8;
    fn glGenSemaphoresEXT(count: i32, names: *mut u32);
    fn glSemaphoreParameterui64vEXT(name: u32, parameter: u32, values: *const u64);
    fn glGetSemaphoreParameterui64vEXT(name: u32, parameter: u32, values: *mut u64);
    fn glWaitSemaphoreEXT(
        name: u32, buffer_count: u32, buffers: *const u32, texture_count: u32, textures: *const u32, layouts: *const u32,
    );
    fn glSignalSemaphoreEXT(
        name: u32, buffer_count: u32, buffers: *const u32, texture_count: u32, textures: *const u32, layouts: *const u32,
    );
    fn glGetUnsignedBytevEXT(name: u32, data: *mut u8);
}

/// A progress fence's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fence(pub u32);

impl Fence {
    pub fn create() -> Self {
        // SAFETY: the call has no preconditions.
        let name = unsafe { glCreateProgressFenceNVX() };
        assert_ne!(name, 0, "glCreateProgressFenceNVX failed");
        Self(name)
    }

    pub fn signal(self, value: u64) {
        Self::signal_all(&[(self, value)]);
    }

    pub fn server_wait(self, value: u64) {
        Self::server_wait_all(&[(self, value)]);
    }

    pub fn client_wait(self, value: u64) {
        Self::client_wait_all(&[(self, value)]);
    }

    pub fn signal_all(points: &[(Self, u64)]) {
        let (names, values) = arrays(points);
        // SAFETY: the count is that of both arrays.
        unsafe { glSignalSemaphoreui64NVX(0, names.len() as i32, names.as_ptr(), values.as_ptr()) };
    }

    pub fn server_wait_all(points: &[(Self, u64)]) {
        let (names, values) = arrays(points);
        // SAFETY: the count is that of both arrays.
        unsafe { glWaitSemaphoreui64NVX(0, names.len() as i32, names.as_ptr(), values.as_ptr()) };
    }

    pub fn client_wait_all(points: &[(Self, u64)]) {
        let (names, values) = arrays(points);
        // SAFETY: the count is that of both arrays.
        unsafe { glClientWaitSemaphoreui64NVX(names.len() as i32, names.as_ptr(), values.as_ptr()) };
    }

    pub fn exists(self) -> bool {
        // SAFETY: the call has no preconditions.
        unsafe { glIsSemaphoreEXT(self.0) == 1 }
    }

    pub fn delete(self) {
        super::delete(glDeleteSemaphoresEXT, self.0);
    }
}

fn arrays(points: &[(Fence, u64)]) -> (Vec<u32>, Vec<u64>) {
    points.iter().map(|(fence, value)| (fence.0, *value)).unzip()
}
