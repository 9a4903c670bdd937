//! Derivatives through a history, against central differences.

use super::*;

/// Checks the slope of the objective along a few directions, through the increments of a random design.
#[track_caller]
pub(super) fn check_history(mut model: Discretization, choice: Choice, size: f64) {
    model.solver.tolerance = 1e-13;
    let mut study = Study::new(&model, &Device::open(choice, None).unwrap()).unwrap();
    let mut random = fastrand::Rng::with_seed(5);
    let design = Vec::from_iter(
        model.design.as_ref().unwrap().start.iter().map(|x| x + size * (random.f64() - 0.5)),
    );
    study.plan(&design, &mut |_| Ok(())).unwrap();
    let objective = study.solve(&design, &mut |_| Ok(())).unwrap();
    let everyday = study.cuts(Cuts::All).unwrap();
    study.gradient_tolerance = 1e-9;
    let exact = study.cuts(Cuts::One).unwrap();
    assert_close(&[highest(&everyday).value, exact[0].value], &[objective; 2], 1e-8);
    assert_close(&highest(&everyday).slope, &exact[0].slope, 3e-3);
    let (step, mut along, mut differences) = (1e-4 * size, Vec::new(), Vec::new());
    for _ in 0..3 {
        let direction = Vec::from_iter(design.iter().map(|_| random.f64() - 0.5));
        let [ahead, behind] = [step, -step].map(|step| {
            study
                .solve(
                    &Vec::from_iter(design.iter().zip(&direction).map(|(x, d)| x + step * d)),
                    &mut |_| Ok(()),
                )
                .unwrap()
        });
        along.push(crate::vector::dot(&exact[0].slope, &direction));
        differences.push((ahead - behind) / (2.0 * step));
    }
    assert_close(&along, &differences, 1e-4);
}

#[test]
fn slopes_through_a_history_match_differences_on_an_obstacle() {
    let clamp = "[[support]]\non = 'left'\ndisplacement = { x = 0, y = 0, z = -0.01 }\nfactors = [1, 1.5, 0.8]";
    let turn = "[[motion]]\ncontact = 1\nmove = [0.01, 0.004, 0.003]\nturn = { point = [1, 0, 0], axis = [0, 1, 1], degrees = 0.3 }\nfactors = [0, 1, -1]";
    let cycles = "[cycles]\nsteps = ['forth', 'back']\ncount = 12";
    let loose = "[[load]]\non = 'left'\ntraction = [0.2, 0, 0]\nfactors = [0, 1, -1]";
    let below = BALL.replace("-15]", "-15.02]").replace("0.3\n", "0.6\n");
    for (obstacle, tables, objective, choice) in [
        (BALL.into(), format!("{clamp}\n{turn}"), "peak_pressure", Choice::Gpu),
        (BALL.into(), format!("{clamp}\n{turn}"), "peak_von_mises", Choice::Cpu),
        (
            format!("{BALL}\nsliding = 'finite'"),
            format!("{clamp}\n{turn}"),
            "friction_work",
            Choice::Cpu,
        ),
        (
            format!("{BALL}\nwear = 1e-3"),
            format!("{clamp}\n{turn}\n{cycles}"),
            "peak_wear",
            Choice::Cpu,
        ),
        (
            below,
            format!("{loose}\n[[support]]\non = 'front'\ndisplacement = {{ y = 0 }}"),
            "friction_work",
            Choice::Cpu,
        ),
    ] {
        let steps = ["press", "forth", "back"]
            .map(|name| format!("[[step]]\nname = '{name}'\nincrements = 2\n"))
            .concat();
        check_history(
            pressed_on(
                &format!("{obstacle}\n{steps}"),
                &tables,
                &format!("minimize = '{objective}'"),
            ),
            choice,
            0.004,
        );
    }
}

/// The design moves the cut, and the bolt is warm while it is tightened.
#[test]
fn slopes_through_a_history_match_differences_for_a_bolted_assembly() {
    use crate::model::{Bolt, Contact, Design, Load, Material, Mesh, Model, Step, Support};
    let parts = [("base", box_at([5, 3, 2], -0.5, 0.0)), ("pad", box_at([6, 4, 3], 0.0, 0.04))];
    let assembly = Model::new(Mesh::assembly(parts).unwrap())
        .material(Material::new(100.0, 0.3).expansion(1e-3))
        .support(Support::clamp("base.bottom"))
        .load(Load::temperature_on("base", 1.0))
        .load(Load::traction("pad.right", [0.1, 0.05, 0.0]).factors([0.0, 1.0, -1.0]))
        .load(Load::pressure("pad.top", 0.5))
        .contact(Contact::between("pad.bottom", "base.top", 0.15).wear(1e-2));
    let assembly = ["press", "forth", "back"]
        .map(|name| Step::new(name).increments(2))
        .into_iter()
        .fold(assembly, Model::step);
    let bolted = assembly
        .clone()
        .support(Support::clamp("base.left"))
        .support(Support::clamp("base.right"))
        .bolt(Bolt::new("base", [0.9, 0.5, -0.2], [1.0, 0.0, 0.0], 0.5));
    for (model, side, objective, choice) in [
        (&assembly, "pad.bottom", Objective::PeakWear, Choice::Cpu),
        (&bolted, "base.top", Objective::PeakVonMises, Choice::Cpu),
        (&bolted, "base.top", Objective::FrictionWork, Choice::Cpu),
    ] {
        let model =
            model.clone().design(Design::new(side, [0.0, 0.0, 1.0], [4, 3])).objective(objective);
        check_history(model.discretize(None).unwrap(), choice, 0.002);
    }
}
