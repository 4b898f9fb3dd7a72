//! Safe forms of the GL calls that tests make most.

use super::text;

macro_rules! without_pointers {
    ($($name:ident = $raw:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        pub fn $name($($argument: $type),*) $(-> $result)? {
            // SAFETY: the call takes no pointer, and GL checks the rest.
            unsafe { gl::$raw($($argument),*) }
        }
    )*};
}

without_pointers! {
    active_texture = ActiveTexture(unit: u32);
    begin_query = BeginQuery(target: u32, name: u32);
    bind_buffer = BindBuffer(target: u32, name: u32);
    bind_framebuffer = BindFramebuffer(target: u32, name: u32);
    bind_renderbuffer = BindRenderbuffer(target: u32, name: u32);
    bind_sampler = BindSampler(unit: u32, name: u32);
    bind_texture = BindTexture(target: u32, name: u32);
    bind_vertex_array = BindVertexArray(name: u32);
    blend_func = BlendFunc(source: u32, destination: u32);
    clear = Clear(mask: u32);
    color_mask = ColorMask(red: u8, green: u8, blue: u8, alpha: u8);
    depth_func = DepthFunc(function: u32);
    depth_mask = DepthMask(flag: u8);
    disable = Disable(capability: u32);
    enable = Enable(capability: u32);
    end_query = EndQuery(target: u32);
    error = GetError() -> u32;
    finish = Finish();
    flush = Flush();
    framebuffer_status = CheckFramebufferStatus(target: u32) -> u32;
    is_enabled = IsEnabled(capability: u32) -> u8;
    is_texture = IsTexture(name: u32) -> u8;
    pixel_store = PixelStorei(name: u32, value: i32);
    read_buffer = ReadBuffer(buffer: u32);
    sample_mask = SampleMaski(word: u32, mask: u32);
    scissor = Scissor(x: i32, y: i32, width: i32, height: i32);
    stencil_mask = StencilMask(mask: u32);
    tex_parameter = TexParameteri(target: u32, name: u32, value: i32);
    use_program = UseProgram(name: u32);
    viewport = Viewport(x: i32, y: i32, width: i32, height: i32);
}

/// Takes the pending error, and fails the test unless it is `expected` and the only one.
#[track_caller]
pub fn assert_error(expected: u32) {
    let errors = [error(), error()];
    assert!(errors == [expected, gl::NO_ERROR], "expected GL error {expected:#x}, got {errors:#x?}");
}

#[track_caller]
pub fn assert_no_error() {
    assert_error(gl::NO_ERROR);
}

pub fn set(capability: u32, enabled: bool) {
    if enabled { enable(capability) } else { disable(capability) }
}

/// A new name from a function such as `gl::GenTextures`.
pub fn generate(function: unsafe fn(i32, *mut u32)) -> u32 {
    let mut name = 0;
    // SAFETY: there is room for one name.
    unsafe { function(1, &mut name) };
    name
}

/// Gives a name to a function such as `gl::DeleteTextures`.
pub fn delete(function: unsafe fn(i32, *const u32), name: u32) {
    // SAFETY: there is one name.
    unsafe { function(1, &name) };
}

pub fn draw_buffers(buffers: &[u32]) {
    // SAFETY: the count is the slice's.
    unsafe { gl::DrawBuffers(buffers.len() as i32, buffers.as_ptr()) };
}

pub fn clear_to(color: [u8; 4]) {
    let color = color.map(|channel| f32::from(channel) / 255.0);
    // SAFETY: the colour has four channels.
    unsafe { gl::ClearBufferfv(gl::COLOR, 0, color.as_ptr()) };
}

/// The first four values of a piece of state, with zeros for those that it lacks.
pub fn integers(name: u32) -> [i32; 4] {
    let mut values = [0; 256];
    // SAFETY: no state is longer than that.
    unsafe { gl::GetIntegerv(name, values.as_mut_ptr()) };
    *values.first_chunk().unwrap()
}

pub fn integer(name: u32) -> i32 {
    integers(name)[0]
}

#[track_caller]
pub fn string(name: u32) -> String {
    // SAFETY: GL returns NULL or a C string.
    unsafe { text(gl::GetString(name).cast()) }
}

/// From the indexed query.
pub fn extensions() -> Vec<String> {
    // SAFETY: GL returns NULL or a C string.
    let name = |index| unsafe { text(gl::GetStringi(gl::EXTENSIONS, index).cast()) };
    (0..integer(gl::NUM_EXTENSIONS) as u32).map(name).collect()
}

pub fn is_es() -> bool {
    string(gl::VERSION).starts_with("OpenGL ES")
}

/// Waits on a GL sync object for all that this context has been given.
pub fn wait_for_sync() {
    // SAFETY: the object is used between its creation and its deletion.
    let status = unsafe {
        let sync = gl::FenceSync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0);
        let status = gl::ClientWaitSync(sync, gl::SYNC_FLUSH_COMMANDS_BIT, 100_000_000_000);
        gl::DeleteSync(sync);
        status
    };
    assert!(matches!(status, gl::ALREADY_SIGNALED | gl::CONDITION_SATISFIED), "glClientWaitSync gave {status:#x}");
}

functions! {
    super::address;
    fn glGetUnsignedBytei_vEXT(name: u32, index: u32, data: *mut u8);
}

/// The UUID of the Vulkan device on which the GL stack says that the current context is.
pub fn device_uuid() -> [u8; 16] {
    const DEVICE_UUID: u32 = 0x9597;
    let mut uuid = [0; 16];
    // SAFETY: a UUID has 16 bytes.
    unsafe { glGetUnsignedBytei_vEXT(DEVICE_UUID, 0, uuid.as_mut_ptr()) };
    uuid
}

/// Until a context has drawn with a pipeline, Zink 25 and later lose track of its hash, and may blit with the pipeline of
/// another format. On a card, most shaders get none, but one that reads its coverage does. It leaves no framebuffer bound.
pub fn draw_once() {
    // OpenGL ES 3.1 has no such shader, and no test that needs one uses it.
    if is_es() {
        return;
    }
    let target = super::Framebuffer::solid([1, 1], [0; 4]);
    let program = super::Program::new("color = vec4(gl_SampleMaskIn[0]);");
    program.draw([1, 1]);
    program.delete();
    target.delete();
}
