fn main() {
    // The loader unloads layers with each instance, but counts and faults last for the process.
    if std::env::var_os("CARGO_CFG_UNIX").is_some() {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    }
}
