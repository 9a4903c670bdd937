//! An oligopoly with costs of change, in which one firm leads and the others find a Nash equilibrium.
//!
//! Prints Tables 1 and 2 of Gfrerer, Kočvara and Outrata. With `--large [SEED]` it solves random
//! games at the eight sizes of their Table 3.

#[path = "stackelberg/certificate.rs"]
pub(crate) mod certificate;
#[path = "stackelberg/games.rs"]
pub(crate) mod games;
#[path = "stackelberg/market.rs"]
pub(crate) mod market;

use std::error::Error;
use std::time::Instant;

use signorini::bundle::{Settings, Stop};

/// Followers and commodities.
pub(crate) const SIZES: [(usize, usize); 8] =
    [(5, 200), (10, 100), (20, 50), (25, 40), (40, 25), (50, 20), (100, 10), (200, 5)];

fn main() -> Result<(), Box<dyn Error>> {
    run(&std::env::args().skip(1).collect::<Vec<_>>())
}

pub(crate) fn run(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    match arguments {
        [] => print_tables(),
        [flag] if flag == "--large" => print_large(1),
        [flag, seed] if flag == "--large" => print_large(seed.parse().map_err(|_| USAGE)?),
        _ => Err(USAGE.into()),
    }
}

const USAGE: &str = "usage: stackelberg [--large [SEED]], where SEED is a whole number";

fn print_tables() -> Result<(), Box<dyn Error>> {
    let market = games::published();
    let led = games::lead_published()?;
    let productions = [led.controls.as_slice(), &led.state].concat();
    let row = |label: &str, digits: usize, values: &[f64]| {
        let cells: Vec<_> = values.iter().map(|value| format!("{value:12.digits$}")).collect();
        println!("{label:14}{}", cells.concat());
    };
    let followers = (1..market.firms.len()).map(|firm| format!("  Follower {firm}"));
    let header = format!("{:>26}{}", "Leader", followers.collect::<String>());
    println!("Table 1: productions, after {} oracle calls; {}\n{header}", led.calls, led.stop);
    for commodity in 0..market.commodities() {
        let made = productions.chunks(market.commodities()).map(|firm| firm[commodity]);
        row(&format!("Commodity {}", commodity + 1), 4, &made.collect::<Vec<_>>());
    }
    println!("\nTable 2: losses\n{header}");
    row("Stackelberg", 2, &market.losses(&productions));
    row("Cournot-Nash", 2, &market.losses(&market.cournot_nash()?));
    Ok(())
}

fn print_large(seed: u64) -> Result<(), Box<dyn Error>> {
    println!("followers  commodities  calls  seconds  leader's loss  residual");
    let begun = Instant::now();
    for (followers, commodities) in SIZES {
        let market = games::random(followers, commodities, seed);
        let clock = Instant::now();
        let led = market.lead(&vec![1.0; commodities], &Settings::default())?;
        let seconds = clock.elapsed().as_secs_f64();
        let residual = certificate::residual(&market, &led.controls, &led.state);
        println!(
            "{followers:9}{commodities:13}{:7}{seconds:9.2}{:15.4}{residual:10.1e}",
            led.calls, led.value
        );
        if led.stop != Stop::Converged {
            return Err(format!("not converged: {}", led.stop).into());
        }
    }
    println!("{:.1} seconds in all", begun.elapsed().as_secs_f64());
    Ok(())
}
