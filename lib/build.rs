fn main() {
    // The loader unloads layers with each instance, but GPU ids, fences and function pointers last for the process.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libtandem.so");
}
