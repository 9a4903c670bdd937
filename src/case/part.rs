//! The tables `[[material]]`, `[[support]]` and `[[load]]`.

use std::collections::BTreeMap;

use super::selection::Selection;
use super::table::{Place, Value};
use crate::Result;
use crate::elasticity::{Load, LoadCase, Material, Part};
use crate::geometry::Vec3;
use crate::mesh::Mesh;
use crate::text::quote;

const AXES: [&str; 3] = ["x", "y", "z"];

/// A part, before it meets a mesh.
#[derive(Debug, Clone)]
pub struct PartTables {
    materials: Vec<MaterialTable>,
    supports: Vec<SupportTable>,
    loads: Vec<LoadTable>,
}

#[derive(Debug, Clone)]
struct MaterialTable {
    place: Place,
    on: Option<Selection>,
    material: Material,
}

#[derive(Debug, Clone)]
struct SupportTable {
    on: Selection,
    displacement: [Option<f64>; 3],
}

#[derive(Debug, Clone)]
struct LoadTable {
    case: Option<String>,
    kind: LoadKind,
}

#[derive(Debug, Clone)]
enum LoadKind {
    Traction(Selection, Vec3),
    Pressure(Selection, f64),
    Force(Selection, Vec3),
    Gravity(Vec3),
}

impl PartTables {
    pub fn parse(root: &Value) -> Result<Self> {
        let loads = root.each("load", parse_load)?;
        let has_weight = loads.iter().any(|load| matches!(load.kind, LoadKind::Gravity(_)));
        let materials = root.each("material", |table| parse_material(table, has_weight))?;
        if materials.is_empty() {
            return Err(root.error("a [[material]] with `young` and `poisson` is needed"));
        }
        if let Some(second) = materials.iter().filter(|table| table.on.is_none()).nth(1) {
            return Err(second.place.error("only one material can go without `on`"));
        }
        Ok(Self { materials, supports: root.each("support", parse_support)?, loads })
    }

    /// `source` is what to call the mesh in a message.
    pub fn resolve(&self, mesh: Mesh, source: &str) -> Result<Part> {
        Ok(Part {
            materials: self.materials.iter().map(|table| table.material).collect(),
            material_of: self.material_of(&mesh, source)?,
            supports: self.supports(&mesh)?,
            load_cases: self.load_cases(&mesh)?,
            mesh,
        })
    }

    /// The material without `on` takes the cells that the others leave.
    fn material_of(&self, mesh: &Mesh, source: &str) -> Result<Vec<u32>> {
        let mut named: Vec<Option<u32>> = vec![None; mesh.cells.len()];
        let mut rest = None;
        let describe = |cell: usize| format!("cell {} of {source}", mesh.cells.id(cell));
        for (index, table) in (0..).zip(&self.materials) {
            let Some(on) = &table.on else {
                rest = Some(index);
                continue;
            };
            for cell in on.cells(mesh)? {
                let earlier = named[cell as usize].replace(index);
                if let Some(earlier) = earlier.map(|index| &self.materials[index as usize])
                    && earlier.material != table.material
                {
                    let (cell, other) = (describe(cell as usize), &earlier.place);
                    return Err(on
                        .place
                        .error(format!("{cell} has another material from {other}")));
                }
            }
        }
        let bare = |cell| {
            let advice = "a [[material]] without `on` would cover it";
            self.materials[0].place.error(format!("{} has no material; {advice}", describe(cell)))
        };
        named.iter().enumerate().map(|(cell, own)| own.or(rest).ok_or_else(|| bare(cell))).collect()
    }

    fn supports(&self, mesh: &Mesh) -> Result<Vec<(u32, [Option<f64>; 3])>> {
        let mut held = BTreeMap::<u32, [Option<f64>; 3]>::new();
        for SupportTable { on, displacement } in &self.supports {
            for node in on.nodes(mesh)? {
                let components = held.entry(node).or_default();
                for (d, axis) in AXES.into_iter().enumerate() {
                    if let Some(value) = displacement[d]
                        && let Some(earlier) = components[d].replace(value)
                        && earlier != value
                    {
                        return Err(on.place.error(format!(
                            "supports conflict at node {}: this one sets {axis} = {value}, and an \
                             earlier one {axis} = {earlier}",
                            mesh.node_ids[node as usize]
                        )));
                    }
                }
            }
        }
        Ok(held.into_iter().collect())
    }

    fn load_cases(&self, mesh: &Mesh) -> Result<Vec<LoadCase>> {
        let mut cases: Vec<LoadCase> = Vec::new();
        for name in self.loads.iter().filter_map(|table| table.case.as_ref()) {
            if cases.iter().all(|case| case.name != *name) {
                cases.push(LoadCase { name: name.clone(), loads: Vec::new() });
            }
        }
        if cases.is_empty() {
            cases.push(LoadCase { name: "default".into(), loads: Vec::new() });
        }
        for table in &self.loads {
            let load = match &table.kind {
                LoadKind::Traction(on, traction) => Load::Traction(on.faces(mesh)?, *traction),
                LoadKind::Pressure(on, pressure) => {
                    Load::Pressure(on.outer_faces(mesh)?, *pressure)
                }
                LoadKind::Force(on, force) => Load::Force(on.faces(mesh)?, *force),
                LoadKind::Gravity(acceleration) => Load::Gravity(*acceleration),
            };
            for case in &mut cases {
                if table.case.as_ref().is_none_or(|name| *name == case.name) {
                    case.loads.push(load.clone());
                }
            }
        }
        Ok(cases)
    }
}

fn parse_material(table: &Value, has_weight: bool) -> Result<MaterialTable> {
    table.allow(&["young", "poisson", "density", "on"])?;
    let young = table.required("young")?.positive()?;
    let poisson = table
        .required("poisson")?
        .number_that("a Poisson's ratio above -1 and below 0.5", |x| -1.0 < x && x < 0.5)?;
    let density = table.optional("density", Value::not_negative)?;
    if has_weight && density.is_none() {
        return Err(table.error("`density` is missing, and a `gravity` load needs it"));
    }
    Ok(MaterialTable {
        place: table.place(),
        on: table.optional("on", Selection::parse)?,
        material: Material { young, poisson, density: density.unwrap_or(0.0) },
    })
}

fn parse_support(table: &Value) -> Result<SupportTable> {
    table.allow(&["on", "displacement"])?;
    let components = table.required("displacement")?;
    components.allow(&AXES)?;
    let [x, y, z] = AXES.map(|axis| components.optional(axis, Value::number));
    let displacement = [x?, y?, z?];
    if displacement == [None; 3] {
        return Err(components.error("at least one of `x`, `y` and `z` is needed"));
    }
    Ok(SupportTable { on: Selection::parse(&table.required("on")?)?, displacement })
}

fn parse_load(table: &Value) -> Result<LoadTable> {
    table.allow(&["on", "traction", "pressure", "force", "gravity", "case"])?;
    let on = || Selection::parse(&table.required("on")?);
    let kind = match table.one_of(&["traction", "pressure", "force", "gravity"])? {
        ("traction", value) => LoadKind::Traction(on()?, value.vector()?),
        ("pressure", value) => LoadKind::Pressure(on()?, value.number()?),
        ("force", value) => LoadKind::Force(on()?, value.vector()?),
        (_, value) => match table.get("on") {
            Some(on) => return Err(on.error("`gravity` acts on the whole body, and takes no `on`")),
            None => LoadKind::Gravity(value.vector()?),
        },
    };
    let name = |value: &Value| match value.text()? {
        blank if blank.trim().is_empty() => {
            Err(value.error(format!("{} is no name", quote(blank))))
        }
        name => Ok(name.to_owned()),
    };
    Ok(LoadTable { case: table.optional("case", name)?, kind })
}
