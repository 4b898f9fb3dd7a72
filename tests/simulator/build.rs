fn main() {
    // The loader unloads layers with each instance, but counts and faults last for the process.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
}
