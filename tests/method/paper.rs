//! The examples of Gfrerer, Kočvara and Outrata.

use signorini::bundle::{Settings, Stop};
use signorini::equilibrium::check_derivatives;

use crate::stackelberg::market::Game;
use crate::stackelberg::{self, certificate, games};
use crate::support::{Random, assert_near, slope_matches_differences};
use crate::{bilevel, complementarity, projection};

#[test]
fn the_examples_run() {
    complementarity::main().unwrap();
    bilevel::main().unwrap();
    projection::main().unwrap();
    stackelberg::run(&[]).unwrap();
    let refused = stackelberg::run(&["--large".into(), "x".into()]).unwrap_err();
    assert!(refused.to_string().starts_with("usage"));
}

#[test]
fn the_complementarity_and_bilevel_examples_reach_their_optima_from_any_start() {
    for start in [-1.0, -0.7, -0.013, 0.21, 0.8, 1.0, 5.0] {
        for (found, control, value) in
            [(complementarity::solve(start), 1.0, -0.5), (bilevel::solve(start), 0.0, 0.0)]
        {
            let found = found.unwrap();
            assert_eq!(found.stop, Stop::Converged);
            assert_near(&[found.controls[0], found.value], &[control, value], 1e-6);
        }
    }
}

#[test]
fn the_projection_example_beats_the_published_point() {
    let found = projection::solve([1.0, 2.0, 3.0]).unwrap();
    assert_near(&[found.value, found.controls[1], found.controls[2]], &[5.649429, 1.0, 50.0], 1e-6);
}

#[test]
fn the_projection_example_ends_where_licq_fails() {
    let found = projection::solve([1.0, 2.0, -0.5]).unwrap();
    assert_eq!(found.stop, Stop::Converged);
    assert_near(&found.state, &[0.0; 3], 1e-9);
}

#[test]
fn tables_1_and_2_come_out_to_their_digits() {
    let led = games::lead_published().unwrap();
    assert_eq!(led.stop, Stop::Converged);
    assert!(led.calls <= 44, "{} calls", led.calls);
    let productions = [led.controls, led.state].concat();
    let table = [
        [61.7342, 78.6542, 47.8100],
        [53.5983, 64.7525, 84.8591],
        [20.4201, 29.8977, 49.6823],
        [50.1653, 57.1949, 70.5791],
        [44.7341, 49.8414, 59.9312],
    ];
    assert_near(&productions, table.as_flattened(), 1e-4);
    let market = games::published();
    let losses = market.losses(&productions);
    assert_near(&losses, &[-2210.94, -2818.06, -1978.79, -2688.34, -2506.05], 0.005);
    let losses = market.losses(&market.cournot_nash().unwrap());
    assert_near(&losses, &[-2192.96, -2910.93, -2010.04, -2767.10, -2573.26], 0.005);
}

#[test]
fn the_games_derivatives_match_differences() {
    let market = games::random(12, 6, 5);
    let mut random = Random::new(0);
    let mut outputs = |size| -> Vec<f64> { (0..size).map(|_| random.between(1.0, 9.0)).collect() };
    let game = Game { market: &market, players: &market.firms[1..] };
    let worst = check_derivatives(&game, &outputs(6), &outputs(72)).unwrap();
    assert!(worst.relative < 1e-6, "{worst:?}");
    assert!(slope_matches_differences(&mut market.game(1).unwrap(), &outputs(6)));
}

#[test]
fn the_certificate_rejects_a_disturbed_equilibrium() {
    let (market, leader) = (games::random(6, 8, 2), [3.0; 8]);
    let mut game = market.game(1).unwrap();
    let state = game.state(&leader).unwrap();
    assert!(certificate::residual(&market, &leader, &state) < 1e-9);
    assert!(certificate::residual(&market, &[3.001; 8], &state) > 1e-7);
}

fn converges(followers: usize, commodities: usize, seed: u64) {
    let market = games::random(followers, commodities, seed);
    let led = market.lead(&vec![1.0; commodities], &Settings::default()).unwrap();
    let residual = certificate::residual(&market, &led.controls, &led.state);
    println!("{followers} × {commodities}, seed {seed}: {} calls, {residual:.1e}", led.calls);
    assert_eq!(led.stop, Stop::Converged);
    assert!(residual < 1e-8, "{followers} × {commodities}, seed {seed}: {residual:e}");
}

#[test]
fn small_random_games_converge() {
    for seed in 0..12 {
        converges(2 + seed as usize, 14 - seed as usize, seed);
    }
}

#[test]
fn a_game_of_table_3_converges() {
    converges(40, 25, 1);
}

#[test]
#[ignore = "takes half a minute"]
fn every_size_of_table_3_converges_for_three_seeds() {
    for (followers, commodities) in stackelberg::SIZES {
        (1..=3).for_each(|seed| converges(followers, commodities, seed));
    }
}
