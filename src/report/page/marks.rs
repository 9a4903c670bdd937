//! What the 3D view draws beside the part: supports, loads, obstacles and peaks.

use serde_json::{Value, json};

use super::scene::Frame;
use super::sheet::Sheet;
use crate::elasticity::{Bolt, Load, Support};
use crate::geometry::{RigidMotion, Vec3, bounds};
use crate::interface::{ContactSurface, Rigid};
use crate::mesh::{Face, Patch};
use crate::model::Quantity;
use crate::obstacle::Obstacle;
use crate::report::{Solved, pressures};

/// Of supports, of obstacles, of bolts, and of the loads of a load case.
const MOST_TABLES: usize = 64;
/// Symbols for one table, and for all together.
const MOST_SPOTS: usize = 16;
const ALL_SPOTS: usize = 2000;
/// The places that a table's symbols are chosen from.
const CANDIDATES: usize = 600;
/// For all STL surfaces together.
const MOST_VERTICES: usize = 8000;

pub struct Marks<'a> {
    pub solved: &'a Solved,
    /// Positions are measured from here.
    pub origin: Vec3,
    /// Each node's body, and its outward normal.
    pub owners: &'a [u8],
    pub normals: &'a [Vec3],
}

/// A node that a symbol stands on, and the way that the symbol points.
type Spot = (u32, Vec3);

impl Marks<'_> {
    pub fn to_json(&self, frames: &[Frame]) -> Value {
        let part = &self.solved.model.part;
        let loads = part.load_cases.iter().map(|case| case.loads.len().min(MOST_TABLES));
        let tables = part.supports.len().min(MOST_TABLES) + loads.sum::<usize>();
        let most = (ALL_SPOTS / tables.max(1)).clamp(1, MOST_SPOTS);
        let supports = part.supports.iter().take(MOST_TABLES).map(|own| self.support(own, most));
        let loads = part.load_cases.iter().map(|case| {
            Value::from_iter(case.loads.iter().take(MOST_TABLES).map(|own| self.load(own, most)))
        });
        let obstacles = self.rigids().map(|(_, surface, rigid)| self.obstacle(surface, rigid));
        json!({
            "supports": Value::from_iter(supports),
            "loads": Value::from_iter(loads),
            "bolts": Value::from_iter(part.bolts.iter().take(MOST_TABLES).map(|own| self.bolt(own))),
            "obstacles": Value::from_iter(obstacles),
            "frames": Value::from_iter(frames.iter().map(|frame| self.frame(frame))),
        })
    }

    fn point(&self, node: u32) -> Vec3 {
        self.solved.analysis.points[node as usize]
    }

    fn spot(&self, (node, way): Spot) -> Value {
        let way = way.try_normalize(0.0).unwrap_or_default();
        let at = self.point(node) - self.origin;
        let outward = self.normals[node as usize];
        json!({ "at": triple(at), "way": triple(way), "outward": triple(outward), "body": self.owners[node as usize] })
    }

    /// Up to `most`, each as far as can be from those before it. The first is in the middle.
    fn spread(&self, mut spots: Vec<Spot>, most: usize) -> Value {
        let middle = self.middle(&spots);
        let off_middle = |spot: &Spot| (self.point(spot.0) - middle).norm();
        spots.sort_by(|a, b| off_middle(a).total_cmp(&off_middle(b)));
        let (mut room, mut chosen) = (vec![f64::INFINITY; spots.len()], Vec::new());
        while chosen.len() < most
            && let Some(next) = (0..spots.len()).rev().max_by(|&a, &b| room[a].total_cmp(&room[b]))
            && room[next] > 0.0
        {
            for (room, spot) in room.iter_mut().zip(&spots) {
                *room = room.min((self.point(spot.0) - self.point(spots[next].0)).norm());
            }
            chosen.push(self.spot(spots[next]));
        }
        chosen.into()
    }

    fn middle(&self, spots: &[Spot]) -> Vec3 {
        spots.iter().map(|spot| self.point(spot.0)).sum::<Vec3>() / spots.len().max(1) as f64
    }

    /// With their outward normals.
    fn on_faces(&self, faces: &[Face]) -> Vec<Spot> {
        let mesh = &self.solved.model.part.mesh;
        let of_face = |&face: &Face| {
            let normal = Patch::new(mesh, face).normal;
            mesh.face_nodes(face).map(move |node| (node, normal))
        };
        some(faces, CANDIDATES / 4).flat_map(of_face).collect()
    }

    fn on_nodes(&self, nodes: &[u32]) -> Vec<Spot> {
        some(nodes, CANDIDATES).map(|&node| (node, self.normals[node as usize])).collect()
    }

    /// Reference nodes are not drawn.
    fn on_own(&self, spots: impl Iterator<Item = Spot>) -> Vec<Spot> {
        let spots = Vec::from_iter(spots.filter(|own| (own.0 as usize) < self.normals.len()));
        some(&spots, CANDIDATES).copied().collect()
    }

    /// `axes` are those that it holds; with none, it holds the normal.
    fn support(&self, support: &Support, most: usize) -> Value {
        let (spots, axes) = match support {
            Support::Displacement(nodes, held) => {
                (self.on_nodes(nodes), (0..3).filter(|&axis| held[axis].is_some()).collect())
            }
            Support::Normal(faces, _) => (self.on_faces(faces), Vec::new()),
            // The last step has removed it.
            Support::Nodal(_, holds) if holds.last() == Some(&None) => (Vec::new(), Vec::new()),
            Support::Nodal(held, _) => {
                let holds = |&axis: &usize| held.iter().any(|own| own.1[axis].abs() > 0.99);
                (self.on_own(held.iter().map(|own| (own.0, own.1))), (0..3).filter(holds).collect())
            }
        };
        json!({ "spots": self.spread(spots, most), "axes": axes })
    }

    /// One that acts on a volume has no spots.
    fn load(&self, load: &Load, most: usize) -> Value {
        let aimed = |spots: Vec<Spot>, way: Vec3| spots.iter().map(|own| (own.0, way)).collect();
        let (name, size, unit, spots): (_, _, _, Vec<Spot>) = match load {
            Load::Traction(faces, way) => {
                let spots = aimed(self.on_faces(faces), *way);
                ("traction", way.norm(), Some(Quantity::Pressure), spots)
            }
            Load::Pressure(faces, size) => {
                let spots = self.on_faces(faces).into_iter().map(|(node, out)| (node, -out));
                ("pressure", *size, Some(Quantity::Pressure), spots.collect())
            }
            Load::Force(faces, way, _) => {
                ("force", way.norm(), Some(Quantity::Force), aimed(self.on_faces(faces), *way))
            }
            Load::NodalForce(nodes, way) => {
                ("force", way.norm(), Some(Quantity::Force), aimed(self.on_nodes(nodes), *way))
            }
            Load::Moment(faces, axis) => {
                let spots = self.on_faces(faces);
                let middle = self.middle(&spots);
                let round = |own: &Spot| (own.0, axis.cross(&(self.point(own.0) - middle)));
                ("moment", axis.norm(), Some(Quantity::Moment), spots.iter().map(round).collect())
            }
            Load::Forces(forces) => {
                let total = forces.iter().map(|own| own.1).sum::<Vec3>().norm();
                match self.solved.model.part.are_moments(load) {
                    true => ("moment", total, Some(Quantity::Moment), Vec::new()),
                    false => {
                        ("force", total, Some(Quantity::Force), self.on_own(forces.iter().copied()))
                    }
                }
            }
            Load::Temperatures(rises) => {
                ("largest temperature change", crate::vector::largest(rises), None, Vec::new())
            }
            Load::Gravity(way) | Load::Weight(_, way) => ("gravity", way.norm(), None, Vec::new()),
            Load::Temperature(_, rise) => ("temperature rise", *rise, None, Vec::new()),
            Load::Spin(_, spin) => ("spin", spin.rate, None, Vec::new()),
        };
        let quantity = unit.map(|own| format!("{own:?}").to_lowercase());
        json!({ "name": name, "size": size, "quantity": quantity, "spots": self.spread(spots, most) })
    }

    fn bolt(&self, bolt: &Bolt) -> Value {
        let spots = some(&bolt.sides[0], CANDIDATES).map(|&node| (node, bolt.normal));
        json!({ "preload": bolt.preload, "spots": self.spread(spots.collect(), 1) })
    }

    /// Each after the index of its contact.
    fn rigids(&self) -> impl Iterator<Item = (usize, &ContactSurface, &Rigid)> {
        let contacts = self.solved.model.contacts.iter().enumerate();
        contacts.filter_map(|(index, own)| Some((index, own, own.rigid()?))).take(MOST_TABLES)
    }

    /// As it is drawn, with the box of the faces that may touch it.
    fn obstacle(&self, surface: &ContactSurface, rigid: &Rigid) -> Value {
        let (mesh, points) = (&self.solved.model.part.mesh, &self.solved.analysis.points);
        let nodes = surface.faces.iter().flat_map(|&face| mesh.face_nodes(face));
        let (low, high) = bounds(nodes.map(|node| &points[node as usize]));
        let place = |at: Vec3| <[f64; 3]>::from(at - self.origin);
        let mut shape = match rigid.obstacle {
            Obstacle::Plane { point, normal } => {
                json!({ "kind": "plane", "point": place(point), "axis": triple(normal) })
            }
            Obstacle::Sphere { center, radius, .. } => {
                json!({ "kind": "sphere", "point": place(center), "radius": radius })
            }
            Obstacle::Cylinder { point, axis, radius, .. } => {
                json!({ "kind": "cylinder", "point": place(point), "axis": triple(axis), "radius": radius })
            }
            Obstacle::Stl { ref surface, .. } => {
                let corners = Vec::from_iter(surface.corners());
                let limit = MOST_VERTICES / self.rigids().count();
                let sheet = Sheet::of_soup(corners.len()).thinned(&corners, limit, |_| 0.0);
                let points = sheet.pack_reals(|corner| place(corners[corner]));
                json!({ "kind": "stl", "points": points, "triangles": sheet.pack_triangles() })
            }
        };
        shape["box"] = json!([place(low), place(high)]);
        shape
    }

    /// What changes from one picture to the next.
    fn frame(&self, frame: &Frame) -> Value {
        let case = &self.solved.model.part.load_cases[frame.case];
        let factor = |factors: &[f64]| frame.step.map_or(1.0, |step| factors[step]);
        let placement = |(index, _, rigid): (usize, _, &Rigid)| {
            let motions = case.motions.iter().filter(|own| own.0 == index).map(|own| own.1);
            let movements = case.movements.iter().filter(|own| own.contact == index);
            let movements = movements.map(|own| own.between([0.0, factor(&own.factors)]));
            let all = motions.chain(movements).fold(rigid.motion, |all, next| all.then(&next));
            (all != RigidMotion::default()).then(|| {
                let turned = [0, 1, 2].map(|axis| triple(all.placement * Vec3::ith(axis, 1.0)));
                let moved = all.placement.transform_point(&self.origin.into()).coords;
                json!({ "axes": turned, "shift": triple(moved - self.origin) })
            })
        };
        let peak = |values: &[f64]| {
            let node = (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b]))?;
            (values[node] > 0.0).then(|| {
                json!({ "value": values[node], "spot": self.spot((node as u32, Vec3::zeros())) })
            })
        };
        json!({
            "case": frame.case,
            "lifted": Vec::from_iter(case.lifted.iter().take(MOST_TABLES)),
            "factors": Vec::from_iter(case.factors.iter().take(MOST_TABLES).map(|own| factor(&own.1))),
            "placements": Vec::from_iter(self.rigids().map(placement)),
            "pressure": peak(&pressures(frame.solution)),
            "stress": peak(&frame.solution.von_mises),
        })
    }
}

/// Up to `most` of the `items`. Even steps could fall in line with the rows of a mesh, so these are golden.
fn some<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> {
    (0..items.len().min(most)).map(move |count| match items.len() {
        all if all <= most => &items[count],
        all => &items[((count as f64 * 0.618_033_988_75).fract() * all as f64) as usize],
    })
}

fn triple(vector: Vec3) -> [f64; 3] {
    vector.into()
}
