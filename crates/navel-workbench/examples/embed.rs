//! Embeds a language that is defined in Navel, and gives it a function written in Rust.
//!
//! `cargo run -p navel-workbench --example embed`

use std::cell::Cell;
use std::rc::Rc;

use navel_core::{Data, Failure, Language, MemoryHost, RunOptions, Source};
use navel_workbench::Plugin;

const LIFT: &str = r#"
def program = {order*};
def order = {{'up' | 'down'} number};

def run tree =
  each (fields "order" tree) lam order.
    rule order of
      {"up" ?n} -> move (to_number n),
      {"down" ?n} -> if move (-(to_number n)) then () else error order "that is below the ground";
"#;

/// The floor that a program leaves the lift on.
fn final_floor(program: &str) -> Result<i64, Failure> {
    let floor = Rc::new(Cell::new(0));
    let shared = floor.clone();
    let move_lift = move |arguments: &[Data]| {
        let [Data::Integer(floors)] = arguments else {
            return Err("`move` needs an integer".into());
        };
        shared.set(floors.saturating_add(shared.get()));
        Ok(Data::Boolean(shared.get() >= 0))
    };
    let mut lift =
        Plugin::builder().function("move", 1, move_lift).load(&Source::new("lift.nv", LIFT))?;
    lift.run(&Source::new("orders", program), &RunOptions::default(), &mut MemoryHost::default())?;
    Ok(floor.get())
}

fn main() -> Result<(), Failure> {
    println!("The lift is on floor {}.", final_floor("up 7 down 3")?);
    Ok(())
}

#[test]
fn the_program_drives_the_host() {
    assert_eq!(final_floor("up 7 down 3"), Ok(4));
    let failure = final_floor("up 1 down 2").map_err(|failure| failure.to_string());
    assert_eq!(failure, Err("orders:1:6: error: that is below the ground".into()));
}
