//! The build script: records every kernel once and prints it as WGSL and as SIMD Rust.

mod basis;
mod cell;
mod continuity;
mod eddies;
mod fluid;
mod fluid_faces;
mod geometry;
mod language;
mod laplace;
mod materials;
mod measures;
mod momentum;
mod packed;
mod products;
mod solid;
mod sparse;
mod surface;
mod tangent;
mod transport;
mod trilinear;
mod variants;
mod vectors;

fn main() {
    println!("cargo::rerun-if-changed=main.rs");
    let directory = std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    let mut library = language::Library::new(directory.into());
    vectors::define(&mut library);
    sparse::define(&mut library);
    packed::define(&mut library);
    laplace::define(&mut library);
    surface::define(&mut library);
    fluid::define(&mut library);
    eddies::define(&mut library);
    momentum::define(&mut library);
    continuity::define(&mut library);
    fluid_faces::define(&mut library);
    solid::define(&mut library);
    tangent::define(&mut library);
    transport::define(&mut library);
    measures::define(&mut library);
    library.finish();
}
