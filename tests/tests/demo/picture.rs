//! `tandem demo`.

use std::{collections::HashSet, fs::File, io::BufReader};

use tandem_tests::{Driver, Outcome, Rig, gl::Setup, paths, scratch};

const DEMO: [&str; 3] = ["demo", "--width", "480"];
const EXACT: &str = "the same as on one GPU, bit for bit";

fn demo(rig: Rig, options: &[&str]) -> Outcome {
    rig.without_validation().tandem(&[&DEMO, options].concat())
}

#[track_caller]
fn assert_exact(outcome: &Outcome) {
    assert_eq!(outcome.stdout.matches(EXACT).count(), 2, "{outcome}");
}

struct Picture(Vec<u8>);

impl Picture {
    fn read(name: &str) -> Self {
        let decoder = png::Decoder::new(BufReader::new(File::open(scratch().join(name)).unwrap()));
        let mut reader = decoder.read_info().unwrap();
        assert_eq!(reader.info().size(), (480, 180));
        let mut bytes = vec![0; 480 * 180 * 3];
        reader.next_frame(&mut bytes).unwrap();
        Self(bytes)
    }

    fn at(&self, x: usize, y: usize) -> [u8; 3] {
        self.0.as_chunks().0[y * 480 + x]
    }

    /// The first GPU is blue, the second orange and the third green.
    fn gpu_at(&self, x: usize, y: usize) -> usize {
        let [red, green, blue] = self.at(x, y);
        [blue, red, green].iter().zip(1..).max().unwrap().1
    }

    /// A shaded scene has many colours, where a failed shader leaves one.
    #[track_caller]
    fn assert_shows_a_scene(&self) {
        let colors: HashSet<_> = (0..320).flat_map(|x| (0..180).map(move |y| self.at(x, y))).collect();
        assert!(colors.len() > 5000, "only {} colours", colors.len());
    }
}

#[test]
fn shows_which_gpu_drew_what_with_no_display() {
    assert_exact(&demo(Rig::new(), &["--software-gpus", "3", "--output", "three.png"]));
    let picture = Picture::read("three.png");
    picture.assert_shows_a_scene();
    assert_eq!([345, 400, 455].map(|x| picture.gpu_at(x, 80)), [1, 2, 3]);
    // The first GPU has the sky, and the last has the plinth.
    assert_eq!([(476, 93), (400, 147)].map(|(x, y)| picture.gpu_at(x, y)), [1, 3]);
}

#[test]
fn takes_software_gpus_if_there_is_only_one() {
    let outcome = demo(Rig::new().gpus(1).x11(), &[]);
    assert!(outcome.stderr.contains("found one GPU, so using two software GPUs"), "{outcome}");
    assert_exact(&outcome);
    Picture::read("tandem-demo.png").assert_shows_a_scene();
}

#[test]
fn runs_on_current_mesa() {
    assert_exact(&demo(Setup::ZINK25_EGL.rig(), &[]));
    Picture::read("tandem-demo.png").assert_shows_a_scene();
}

#[test]
fn runs_on_angle_across_two_drivers() {
    let outcome = demo(Setup::ANGLE.rig(), &["--angle", paths::download("angle").to_str().unwrap()]);
    assert!(outcome.stdout.contains("SwiftShader") && outcome.stdout.contains("llvmpipe"), "{outcome}");
    let picture = Picture::read("tandem-demo.png");
    picture.assert_shows_a_scene();
    assert_eq!([345, 455].map(|x| picture.gpu_at(x, 80)), [1, 2]);
}

#[test]
fn says_which_gpu_cannot_draw() {
    let outcome = Rig::new().drivers(&[Driver::Lavapipe22, Driver::SwiftShader]).try_tandem(&DEMO);
    assert_eq!(outcome.status.code(), Some(1), "{outcome}");
    for expected in ["leaving out GPU", "OpenGL 2.1", "--software-gpus 2"] {
        assert!(outcome.stderr.contains(expected), "no {expected:?}: {outcome}");
    }
}
