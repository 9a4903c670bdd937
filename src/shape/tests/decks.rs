//! Derivatives through what only decks state.

use std::fmt::Write;

use super::histories::check_history;
use super::*;
use crate::mesh::Block;
use crate::model::{Contact, Design, Obstacle, On};

/// A warped block of C3D8I with a rigid top, on a rough ball. The `steps` are of a deck.
fn pressed(cards: &str, steps: &str) -> Discretization {
    let mesh = Block { size: [2.0, 1.0, 1.0], cells: [4, 2, 3] }.mesh();
    let (mut deck, mut top, mut heat) =
        (String::from("*NODE\n99, 1., 0.4, 1.\n"), String::new(), String::new());
    for (id, at) in (1..).zip(&mesh.points) {
        writeln!(deck, "{id}, {:?}, {:?}, {:?}", at.x + 0.2 * at.y * at.z * at.x, at.y, at.z)
            .unwrap();
        writeln!(heat, "{id}, {}", at.x * at.x - at.y * at.z).unwrap();
        top.extend((at.z == 1.0).then(|| format!("{id}\n")));
    }
    deck += "*ELEMENT, TYPE=C3D8I, ELSET=ALL\n";
    for (id, (_, nodes)) in (1..).zip(mesh.cells.iter()) {
        writeln!(
            deck,
            "{id}{}",
            String::from_iter(nodes.iter().map(|node| format!(", {}", node + 1)))
        )
        .unwrap();
    }
    let steps = steps.replace("HEAT\n", &heat);
    write!(deck, "*NSET, NSET=TOP\n{top}*ELSET, ELSET=SOME, GENERATE\n1, 24, 3\n*RIGID BODY, NSET=TOP, REF NODE=99
*MATERIAL, NAME=M\n*ELASTIC\n100., 0.3\n*DENSITY\n1.\n*EXPANSION\n1e-3\n*SOLID SECTION, ELSET=ALL, MATERIAL=M
{cards}*BOUNDARY\n99, 1, 2\n99, 4, 6\n{steps}").unwrap();
    let (model, _) =
        crate::deck::parse(deck.as_bytes(), Path::new("test.inp"), &|_| unreachable!()).unwrap();
    let sole = || On::at([None, None, Some(0.0)]);
    let ball = Obstacle::sphere([1.0, 0.5, -40.0], 40.0, false);
    let design = Design::new(sole(), [0.0, 0.0, 1.0], [3, 2]);
    model.contact(Contact::new(sole(), 0.2, ball)).design(design).discretize(None).unwrap()
}

#[test]
fn slopes_match_differences_with_incompatible_modes_equations_and_uneven_heat() {
    let step = "*STEP\n*STATIC\n*CLOAD\n99, 3, -2.\n*DLOAD\nSOME, GRAV, 0.5, 1., 0., -1.\nALL, GRAV, 0.3, 0., 1., 0.\n*TEMPERATURE\nHEAT\n*END STEP\n";
    for choice in [Choice::Cpu, Choice::Gpu] {
        check_gradients(pressed("", step), choice, 0.002);
    }
}

#[test]
fn slopes_match_differences_through_a_bolt_that_is_tightened_late() {
    let cut = "*NODE\n98\n*ELSET, ELSET=LAYER\nLAYER_CELLS\n*SURFACE, NAME=CUT\nLAYER, S2\n*PRE-TENSION SECTION, SURFACE=CUT, NODE=98\n";
    let mesh = Block { size: [2.0, 1.0, 1.0], cells: [4, 2, 3] }.mesh();
    let lowest =
        (1..).zip(mesh.cells.iter()).filter(|(_, cell)| mesh.points[cell.1[0] as usize].z == 0.0);
    let cut = cut.replace(
        "LAYER_CELLS",
        &String::from_iter(lowest.map(|(id, _): (u32, _)| format!("{id},"))),
    );
    let steps = "*STEP\n*STATIC\n*BOUNDARY\n99, 3, 3, -0.02\n98, 1\n*END STEP
*STEP\n*STATIC\n*BOUNDARY, OP=NEW\n99, 1, 6\n99, 3, 3, -0.02\n*CLOAD\n98, 1, -3.\n*END STEP
*STEP\n*STATIC\n*BOUNDARY, FIXED\n98, 1\n*BOUNDARY\n99, 3, 3, -0.025\n*END STEP\n";
    check_history(pressed(&cut, steps), Choice::Cpu, 0.002);
}
