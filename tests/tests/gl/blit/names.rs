//! Outside the core profile a program may bind names that it has never generated, whatever Tandem keeps in its context.

use tandem_tests::{
    gl::{self, Blit, Format, Framebuffer, Image, ImageSpec, Setup},
    on_each_setup,
};

use super::{GREEN, Pair, RED, SIZE};

/// The pair has used name 1 of each kind, and the stacks would generate these next.
const NAMES: std::ops::Range<u32> = 2..16;

fn exists(is_name: unsafe fn(u32) -> u8, name: u32) -> bool {
    // SAFETY: GL's `Is` functions take no pointer.
    unsafe { is_name(name) != 0 }
}

/// Makes a framebuffer and a renderbuffer of that name, and leaves the bindings of framebuffers as they were.
fn choose(name: u32) -> Framebuffer {
    let bound = gl::integer(gl::FRAMEBUFFER_BINDING) as u32;
    let image = Image::named(name, ImageSpec::renderbuffer(Format::RGBA8, SIZE, 0));
    let framebuffer = Framebuffer { name, images: vec![image] };
    framebuffer.bind();
    image.attach(gl::COLOR_ATTACHMENT0);
    gl::clear_to([name as u8; 4]);
    gl::bind_framebuffer(gl::FRAMEBUFFER, bound);
    framebuffer
}

/// Each name is chosen while a blit is on its way.
fn chosen_names_and_blits_leave_each_other_alone(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let contexts = [&pair.source, &pair.destination];
        let mut chosen = Vec::new();
        for name in NAMES {
            let color = [name as u8, 1, 2, 3];
            pair.source.with(|| gl::clear_to(color));
            Blit::whole(SIZE).to(&pair.destination);
            chosen.push((contexts[0], choose(name)));
            gl::finish();
            chosen.push((contexts[1], contexts[1].with(|| choose(name))));
            assert_eq!(pair.target.color(), color);
        }
        for (context, framebuffer) in chosen {
            context.with(|| framebuffer.bind());
            assert_eq!(framebuffer.color(), [framebuffer.name as u8; 4]);
            gl::assert_no_error();
        }
    });
}

fn unused_names_are_no_objects_and_may_be_deleted(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        for (deletes, color) in [(true, GREEN), (false, RED)] {
            pair.send();
            for context in [&pair.source, &pair.destination] {
                context.with(gl::finish);
                for name in NAMES {
                    if deletes {
                        for delete in [gl::DeleteFramebuffers, gl::DeleteTextures, gl::DeleteBuffers] {
                            gl::delete(delete, name);
                        }
                        gl::delete(gl::DeleteRenderbuffers, name - 1);
                    } else {
                        let kinds = [gl::IsFramebuffer, gl::IsRenderbuffer, gl::IsTexture, gl::IsBuffer];
                        assert_eq!(kinds.map(|is_name| exists(is_name, name)), [false; 4], "name {name}");
                    }
                }
            }
            pair.source.with(|| gl::clear_to(color));
            pair.send();
            assert_eq!(pair.target.color(), color);
        }
    });
}

on_each_setup!(chosen_names_and_blits_leave_each_other_alone, unused_names_are_no_objects_and_may_be_deleted);
