//! Damaged decks give errors, and never panic. `fuzz/` searches further.

use super::*;
use crate::elasticity::Body;

/// To follow the model of the manual's deck.
const CARDS: &str = "*NODE, NSET=REFS
21, 0.5, 0.5, 3.
22
23
24
25
*ELEMENT, TYPE=DCOUP3D, ELSET=MEAN
9, 25
*ORIENTATION, NAME=O, SYSTEM=C
0., 0., 0., 0., 0., 1.
3, 20.
*TRANSFORM, NSET=TOP, TYPE=R
1., 1., 0., 0., 1., 0.
*RIGID BODY, NSET=FLOOR, REF NODE=22, ROT NODE=23
*COUPLING, REF NODE=21, SURFACE=LID, CONSTRAINT NAME=C
*DISTRIBUTING
1, 6
*COUPLING, REF NODE=24, SURFACE=TABLE, ORIENTATION=O
*KINEMATIC
1, 1
*DISTRIBUTING COUPLING, ELSET=MEAN
TOP, 1.
*EQUATION
2
9, 1, 1., 10, 1, -1.
*CLEARANCE, SLAVE=SOLE, MASTER=TABLE, VALUE=0.
*SURFACE INTERACTION, NAME=ROUGH
*FRICTION
0.1
*CONTACT PAIR, INTERACTION=ROUGH, ADJUST=0.1
LID, TABLE
*AMPLITUDE, NAME=A, TIME=TOTAL TIME
0., 0., 0.5, 1., 3., 0.
*TIME POINTS, NAME=T, GENERATE
0., 1., 0.25
*INITIAL CONDITIONS, TYPE=TEMPERATURE
TOP, 5.
*STEP
*STATIC, DIRECT
0.5, 1.
*CLOAD, AMPLITUDE=A, TIME DELAY=0.1
21, 5, 1.
*TEMPERATURE
13, 20.
*DLOAD
1, P3, 1.
*CONTACT PRINT, SLAVE=SOLE, MASTER=TABLE, TIME POINTS=T
CF, CDIS
*END STEP
*STEP
*STATIC
*BOUNDARY, OP=NEW, FIXED
25, 1, 3
*BOUNDARY
22, ENCASTRE
*EL PRINT, ELSET=CUBES
S
*END STEP
";

fn prepare(text: &str) -> Result<()> {
    let (model, _) = parse(text.as_bytes(), Path::new("job.inp"), &|_| Ok(Vec::new()))?;
    let model = model.discretize(None)?;
    let steps = model.history.map_or(1, |history| history.steps.len());
    [0, steps - 1].into_iter().try_for_each(|step| Body::in_step(&model.part, step).map(drop))
}

#[test]
fn damaged_decks_never_panic() {
    let (_, manual) = include_str!("../../docs/decks.md").split_once("file=cubes.inp\n").unwrap();
    let whole = format!("{}{CARDS}", manual.split_once("*STEP").unwrap().0);
    prepare(&whole).unwrap();
    let words = Vec::from_iter(whole.split_inclusive([',', '=', '\n']));
    let odd = ["0,", "-1\n", "1e300,", "1e-300\n", ",", "\n", "18446744073709551615,", "é,"];
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(18), 0);
    for _ in 0..5000 {
        let mut own = words.clone();
        for _ in 0..random.usize(1..3) {
            own[random.usize(words.len() / 4..words.len())] = match random.u8(..3) {
                0 => "",
                1 => odd[random.usize(..odd.len())],
                _ => words[random.usize(..words.len())],
            };
        }
        match prepare(&own.concat()) {
            Ok(()) => accepted += 1,
            Err(error) => assert!(matches!(error, Error::Input(_)), "{error}"),
        }
    }
    assert!((250..4000).contains(&accepted), "{accepted}");
}
