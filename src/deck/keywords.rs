//! The keywords and parameters that are read. Any other is refused, since it may change the answer.

use crate::Result;
use crate::mesh::read::abaqus::{Card, Line, capitals};
use crate::text::{printable, quote};

#[derive(Clone, Copy, PartialEq)]
enum Within {
    Model,
    Step,
    Either,
}

/// For cards that say only how to solve or what to write.
const ANY: &str = "*";

/// Names have no spaces.
#[rustfmt::skip]
const KEYWORDS: &[(&str, Within, &str)] = {
    use Within::{Either, Model, Step};
    &[
        ("HEADING", Model, ANY),
        ("PREPRINT", Model, ANY),
        ("PHYSICALCONSTANTS", Model, ANY),
        ("MATERIAL", Model, "NAME"),
        ("ELASTIC", Model, "TYPE"),
        ("DENSITY", Model, ""),
        ("EXPANSION", Model, "TYPE ZERO"),
        ("CONDUCTIVITY", Model, ANY),
        ("SPECIFICHEAT", Model, ANY),
        ("DAMPING", Model, ANY),
        ("SOLIDSECTION", Model, "ELSET MATERIAL ORIENTATION CONTROLS"),
        ("SECTIONCONTROLS", Model, "NAME HOURGLASS"),
        ("ORIENTATION", Model, "NAME SYSTEM DEFINITION"),
        ("TRANSFORM", Model, "NSET TYPE"),
        ("INITIALCONDITIONS", Model, "TYPE"),
        ("EQUATION", Model, ""),
        ("RIGIDBODY", Model, "NSET ELSET REFNODE ROTNODE TIENSET PINNSET"),
        ("COUPLING", Model, "REFNODE SURFACE CONSTRAINTNAME ORIENTATION"),
        ("KINEMATIC", Model, ""),
        ("DISTRIBUTING", Model, "WEIGHTINGMETHOD COUPLING ROTATIONALCOUPLING"),
        ("DISTRIBUTINGCOUPLING", Model, "ELSET"),
        ("TIE", Model, "NAME POSITIONTOLERANCE ADJUST TYPE NOROTATION NOTHICKNESS"),
        ("PRE-TENSIONSECTION", Model, "SURFACE NODE"),
        ("CONTACTPAIR", Model, "INTERACTION TYPE SMALLSLIDING ADJUST SUPPLEMENTARYCONSTRAINTS"),
        ("SURFACEINTERACTION", Model, "NAME"),
        ("SURFACEBEHAVIOR", Model, "PRESSURE-OVERCLOSURE PENALTY DIRECT AUGMENTEDLAGRANGE"),
        ("FRICTION", Model, "SLIPTOLERANCE ELASTICSLIP LAGRANGE"),
        ("GAPCONDUCTANCE", Model, ANY),
        ("CLEARANCE", Model, "MASTER SLAVE MAIN SECONDARY VALUE"),
        ("AMPLITUDE", Either, "NAME TIME SHIFTX SHIFTY DEFINITION"),
        ("TIMEPOINTS", Either, "NAME TIME GENERATE"),
        ("BOUNDARY", Either, "OP AMPLITUDE TIMEDELAY FIXED TYPE"),
        ("RESTART", Either, "WRITE FREQUENCY OVERLAY"),
        ("STEP", Model, "NAME NLGEOM INC INCF AMPLITUDE UNSYMM EXTRAPOLATION"),
        ("STATIC", Step, "SOLVER DIRECT TIMERESET TOTALTIMEATSTART"),
        ("CONTROLS", Either, ANY),
        ("CLOAD", Step, "OP AMPLITUDE TIMEDELAY"),
        ("DLOAD", Step, "OP AMPLITUDE TIMEDELAY"),
        ("DSLOAD", Step, "OP AMPLITUDE TIMEDELAY"),
        ("TEMPERATURE", Step, "OP AMPLITUDE TIMEDELAY"),
        ("NODEPRINT", Step, ANY),
        ("ELPRINT", Step, ANY),
        ("CONTACTPRINT", Step, ANY),
        ("SECTIONPRINT", Step, ANY),
        ("NODEFILE", Step, ANY),
        ("ELFILE", Step, ANY),
        ("CONTACTFILE", Step, ANY),
        ("OUTPUT", Step, ANY),
        ("NODEOUTPUT", Step, ANY),
        ("ELEMENTOUTPUT", Step, ANY),
        ("CONTACTOUTPUT", Step, ANY),
        ("ENERGYOUTPUT", Step, ANY),
        ("ENDSTEP", Step, ""),
    ]
};

pub const SCOPE: &str =
    "the manual lists what is, for static steps of linearly elastic, isotropic solids";

/// Fails at the first of the `cards` that is unknown or out of place.
pub fn screen<'a>(cards: impl Iterator<Item = &'a Card<'a>>) -> Result<()> {
    let mut step = None;
    for card in cards {
        let name = card.name();
        let Some((_, within, known)) = KEYWORDS.iter().find(|own| own.0 == card.keyword) else {
            return Err(card.line.error(format!("{name} is not supported: {SCOPE}")));
        };
        let is_unknown = |given: &&str| *known != ANY && known.split(' ').all(|own| own != *given);
        if let Some(given) = card.parameter_names().find(is_unknown) {
            return Err(unsupported(card, given));
        }
        check_data(card)?;
        match (within, step) {
            (Within::Model, Some(_)) => {
                return Err(card.line.error(format!("{name} is not supported within a step")));
            }
            (Within::Step, None) => {
                return Err(card
                    .line
                    .error(format!("{name} must stand between *STEP and *END STEP")));
            }
            _ if card.keyword == "STEP" => step = Some(card),
            _ if card.keyword == "ENDSTEP" => step = None,
            _ => {}
        }
    }
    step.map_or(Ok(()), |open| {
        Err(open.line.error("the file is cut off: this *STEP has no *END STEP"))
    })
}

/// Fails at lines that nothing would read, such as those of a keyword that has lost its star.
fn check_data(card: &Card) -> Result<()> {
    let most = match card.keyword.as_str() {
        "MATERIAL" | "RIGIDBODY" | "COUPLING" | "CLEARANCE" | "ENDSTEP" => 0,
        "SOLIDSECTION" | "SURFACEINTERACTION" | "SURFACEBEHAVIOR" | "STATIC" | "TRANSFORM"
        | "PRE-TENSIONSECTION" => 1,
        "ORIENTATION" => 2,
        _ => return Ok(()),
    };
    // A table of pressures is refused by its name.
    let is_table = card.choice("PRESSURE-OVERCLOSURE", "") == "TABULAR";
    match card
        .data
        .iter()
        .enumerate()
        .find(|(index, line)| *index >= most && !is_table || line.reals().is_err())
    {
        Some((_, line)) => Err(line.error(format!(
            "{} is no data of {}, and no keyword",
            quote(line.text),
            card.name()
        ))),
        None => Ok(()),
    }
}

/// A line whose last value that counts seems to have a decimal comma, and what to say of it.
pub fn decimal_comma<'a>(card: &'a Card<'a>) -> Option<(&'a Line<'a>, String)> {
    let last = match card.keyword.as_str() {
        "FRICTION" | "DENSITY" | "EXPANSION" => 0,
        "ELASTIC" | "TEMPERATURE" | "INITIALCONDITIONS" => 1,
        "CLOAD" | "DLOAD" | "DSLOAD" => 2,
        "BOUNDARY" => 3,
        _ => return None,
    };
    card.data.iter().find_map(|line| {
        let mut fields = line.text.split(',').skip(last);
        let (whole, rest) = (fields.next()?.trim_start(), fields.next()?);
        let is_split = whole.parse::<i64>().is_ok()
            && rest.starts_with(|c: char| c.is_ascii_digit())
            && !rest.contains('.')
            && line.real(rest.trim()).is_ok_and(|own| own != 0.0)
            && fields.all(|own| own.trim().is_empty());
        is_split.then(|| {
            (
                line,
                format!(
                    "{} is read as {whole}, since a comma ends a number",
                    quote(&format!("{whole},{rest}"))
                ),
            )
        })
    })
}

/// The error for a `parameter` of a card, which is named as it is written.
pub fn unsupported(card: &Card, parameter: &str) -> crate::Error {
    let is_it = |field: &&str| capitals(field.split('=').next().unwrap_or_default()) == parameter;
    let written = card.line.fields().find(is_it).unwrap_or(parameter).to_uppercase();
    card.line.error(format!("{} with {} is not supported", card.name(), printable(&written)))
}

/// The value of a `parameter` in capitals, which must be among those `allowed`. The first is the default.
pub fn choice(card: &Card, parameter: &str, allowed: &[&str]) -> Result<String> {
    let value = card.choice(parameter, allowed[0]);
    if allowed.contains(&value.as_str()) { Ok(value) } else { Err(unsupported(card, parameter)) }
}

/// The value of a `parameter`, if it is there.
pub fn real(card: &Card, parameter: &str) -> Result<Option<f64>> {
    card.parameter(parameter).map(|value| card.line.real(value)).transpose()
}

/// The numbers of the first line of data, of which there must be so many.
pub fn numbers(card: &Card, least: usize, what: &str) -> Result<Vec<f64>> {
    let line = card.data.first().unwrap_or(&card.line);
    let found = card.data.first().map(Line::reals).transpose()?.filter(|own| own.len() >= least);
    found.ok_or_else(|| line.error(format!("{} needs a line with {what}", card.name())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_has_each_keyword() {
        let manual = capitals(include_str!("../../docs/decks.md"));
        let missing = KEYWORDS.iter().filter(|own| !manual.contains(&format!("`*{}`", own.0)));
        assert_eq!(Vec::from_iter(missing.map(|own| own.0)), [""; 0]);
    }
}
