//! Sets `no_python` where `./dev` has found no Python. The test runner can report a test as ignored
//! only if it is marked so when it is compiled.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(no_python)");
    println!("cargo::rerun-if-env-changed=SWAPGRID_SKIP_PYTHON");
    if std::env::var_os("SWAPGRID_SKIP_PYTHON").is_some() {
        println!("cargo::rustc-cfg=no_python");
    }
}
