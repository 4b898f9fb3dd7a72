fn main() {
    if std::env::var_os("CARGO_CFG_WINDOWS").is_some() {
        return;
    }
    // The loader unloads layers with each instance, but GPU ids, fences and function pointers last for the process.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libtandem.so");
}
