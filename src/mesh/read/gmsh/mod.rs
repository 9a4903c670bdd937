//! Gmsh's MSH format, versions 2.2 and 4.1, as text or binary.

mod cursor;
mod version2;
mod version4;

use std::collections::BTreeMap;
use std::path::Path;

use foldhash::{HashMap, HashMapExt};

use self::cursor::{Binary, Cursor};
use super::draft::{Draft, Shape};
use super::groups::Set;
use super::{MeshFile, SUPPORTED_CELLS};
use crate::Result;
use crate::geometry::Vec3;
use crate::mesh::gmsh_type::{self, GmshType};
use crate::mesh::{CellKind, NODE_SET, SAVE_ALL};
use crate::text::{self, list, quote};

#[derive(Clone, Copy)]
enum Version {
    Two,
    Four,
}

/// A dimension and a tag: an entity of the model, or a physical group.
type Key = (usize, u32);

#[derive(Default)]
struct Physical {
    name: Option<String>,
    elements: Vec<u32>,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    draft: Draft,
    /// So many nodes have come first with the numbers 1, 2, 3 and so on, and need no entry in `nodes`.
    in_order: u32,
    nodes: HashMap<u64, u32>,
    /// The nodes of the element that is being read.
    element: Vec<u32>,
    /// The physical tags of each entity.
    entities: HashMap<Key, Vec<i32>>,
    physicals: BTreeMap<Key, Physical>,
}

pub fn parse(bytes: &[u8], path: &Path) -> Result<MeshFile> {
    let decoded = (!is_binary(bytes, path)).then(|| text::decode(bytes));
    let bytes = decoded.as_ref().map_or(bytes, |text| text.as_bytes());
    let mut reader = Reader {
        cursor: Cursor::new(bytes, path),
        draft: Draft::for_file_of(bytes.len()),
        in_order: 0,
        nodes: HashMap::new(),
        element: Vec::new(),
        entities: HashMap::new(),
        physicals: BTreeMap::new(),
    };
    reader.sections()?;
    reader.into_draft().finish(vec![path.into()])
}

fn is_binary(bytes: &[u8], path: &Path) -> bool {
    let mut cursor = Cursor::new(bytes, path);
    let words = std::iter::from_fn(|| Some(cursor.word()).filter(|word| !word.is_empty()));
    words.skip_while(|word| word != b"$MeshFormat").nth(2) == Some(b"1")
}

impl Reader<'_> {
    fn sections(&mut self) -> Result<()> {
        let (mut version, mut has_elements) = (None, false);
        loop {
            let name = text::decode(self.cursor.word());
            if name.is_empty() {
                break;
            }
            if !name.starts_with('$') || name.starts_with("$End") {
                let cause = "expected a section of a Gmsh file, such as $MeshFormat or $Nodes";
                return Err(self.cursor.error(format!("{cause}, found {}", quote(&name))));
            }
            self.cursor.section = name.to_string();
            self.cursor.next_line();
            has_elements |= name == "$Elements";
            match (&*name, version) {
                ("$MeshFormat", _) => version = Some(self.format()?),
                ("$NOD" | "$Nodes" | "$Elements", None) => {
                    return Err(self
                        .cursor
                        .error("$MeshFormat is missing; save as MSH 2.2 or 4.1"));
                }
                ("$PhysicalNames", _) => self.physical_names()?,
                ("$Nodes", Some(Version::Two)) => self.node_list(false)?,
                ("$ParametricNodes", Some(Version::Two)) => self.node_list(true)?,
                ("$Elements", Some(Version::Two)) => self.element_list()?,
                ("$Entities", Some(Version::Four)) => self.entities(false)?,
                ("$PartitionedEntities", Some(Version::Four)) => self.entities(true)?,
                ("$Nodes", Some(Version::Four)) => self.node_blocks()?,
                ("$Elements", Some(Version::Four)) => self.element_blocks()?,
                _ => {
                    if name == "$Periodic" {
                        let notice = "$Periodic is skipped: periodic sides are not tied together";
                        self.draft.notices.push(notice.into());
                    }
                    self.cursor.skip_section()?;
                    continue;
                }
            }
            self.cursor.end_section()?;
        }
        let empty = self.physicals.values().filter(|physical| physical.elements.is_empty());
        let empty = list(empty.filter_map(|physical| physical.name.as_deref()));
        if matches!(version, Some(Version::Two)) && !empty.is_empty() {
            self.draft.notices.push(format!("no element is in {empty}; {SAVE_ALL}"));
        }
        match has_elements {
            true => Ok(()),
            false => Err(self.cursor.error("the file is cut off: it ends before $Elements")),
        }
    }

    fn format(&mut self) -> Result<Version> {
        let cursor = &mut self.cursor;
        let version = match cursor.spelt("a version", text::real)? {
            2.0..=2.2 => Version::Two,
            4.1 => Version::Four,
            other => {
                let cause = format!("MSH {other:?} cannot be read; save as MSH 2.2 or 4.1");
                return Err(cursor.error(cause));
            }
        };
        let (is_binary, width) = (cursor.spelt_size()? == 1, cursor.spelt_size()?);
        if is_binary {
            let size_width = match (version, width) {
                (Version::Two, 8) | (Version::Four, 4) => 4,
                (Version::Four, 8) => 8,
                _ => return Err(cursor.error(format!("a data size of {width} cannot be read"))),
            };
            cursor.next_line();
            cursor.binary = Some(Binary { big_endian: false, size_width });
            match cursor.int()? {
                1 => {}
                0x0100_0000 => cursor.binary = Some(Binary { big_endian: true, size_width }),
                _ => return Err(cursor.error("the binary header is damaged")),
            }
        }
        Ok(version)
    }

    fn physical_names(&mut self) -> Result<()> {
        let cursor = &mut self.cursor;
        for _ in 0..cursor.spelt_size()? {
            let dimension = cursor.spelt("a dimension", |w| w.parse().ok().filter(|&d| d <= 3))?;
            let tag: i32 = cursor.spelt("a physical tag", |word| word.parse().ok())?;
            let name = cursor.line().trim_matches('"').to_owned();
            let physical = self.physicals.entry((dimension, tag.unsigned_abs())).or_default();
            physical.name = Some(name).filter(|name| !name.is_empty());
        }
        Ok(())
    }

    fn add_node(&mut self, id: u64, point: Vec3) -> Result<()> {
        let node = self.draft.add_node(id, point).map_err(|cause| self.cursor.error(cause))?;
        if node == self.in_order && id == u64::from(node) + 1 {
            self.in_order += 1;
        } else if (1..=self.in_order.into()).contains(&id) || self.nodes.insert(id, node).is_some()
        {
            return Err(self.cursor.error(format!("node {id} is defined twice")));
        }
        Ok(())
    }

    /// Reads the nodes of the element `id`, and puts it in the groups with the `physical` tags.
    fn add_element(&mut self, id: u64, code: i32, physical: &[i32]) -> Result<()> {
        let cursor = &mut self.cursor;
        let unsupported = |cursor: &Cursor, what: String| {
            cursor.error(format!("element {id} is {what}, which is unsupported; {SUPPORTED_CELLS}"))
        };
        let GmshType { dimension, nodes: count, shape: name } = gmsh_type::from_code(code)
            .ok_or_else(|| unsupported(cursor, format!("of Gmsh's type {code}")))?;
        let shape = match (name, count) {
            ("point" | "line", _) => Shape::Nodes,
            ("triangle", _) => Shape::Surface { corners: 3 },
            ("quadrangle", _) => Shape::Surface { corners: 4 },
            ("tetrahedron", 4) => Shape::Cell(CellKind::Tet4),
            ("tetrahedron", 10) => Shape::Cell(CellKind::Tet10),
            ("hexahedron", 8) => Shape::Cell(CellKind::Hex8),
            ("hexahedron", 20 | 27) => Shape::Cell(CellKind::Hex20),
            ("prism", 6) => Shape::Cell(CellKind::Wedge6),
            ("prism", 15 | 18) => Shape::Cell(CellKind::Wedge15),
            ("pyramid", 5) => Shape::Cell(CellKind::Pyramid5),
            ("pyramid", 13 | 14) => Shape::Cell(CellKind::Pyramid13),
            _ => return Err(unsupported(cursor, format!("a {name} of {count} nodes"))),
        };
        let (mut unknown, nodes) = (None, &mut self.element);
        nodes.clear();
        for _ in 0..count {
            let number = cursor.size()?;
            let own = (1..=self.in_order.into()).contains(&number).then(|| number as u32 - 1);
            match own.or_else(|| self.nodes.get(&number).copied()) {
                Some(node) => nodes.push(node),
                None => unknown = unknown.or(Some(number)),
            }
        }
        cursor.end_record()?;
        if let Some(number) = unknown {
            return Err(cursor.error(format!("element {id} has the unknown node {number}")));
        }
        self.draft.spend(physical.len()).map_err(|cause| cursor.error(cause))?;
        let element = self.draft.add_element(shape, id, nodes).map_err(|e| cursor.error(e))?;
        // The sign of a tag is an orientation, and 0 is no group.
        for tag in physical.iter().map(|tag| tag.unsigned_abs()).filter(|&tag| tag > 0) {
            self.physicals.entry((dimension, tag)).or_default().elements.push(element);
        }
        Ok(())
    }

    /// Groups of one name become one. Those without get the name that Gmsh exports them by.
    fn into_draft(mut self) -> Draft {
        let mut index = HashMap::new();
        for ((dimension, tag), Physical { name, elements }) in self.physicals {
            let kind = ["Point", "Line", "Surface", "Volume"][dimension];
            let name = name.unwrap_or_else(|| format!("Physical{kind}{tag}"));
            let node_set = name.strip_suffix(NODE_SET).filter(|_| dimension == 0);
            let points = node_set.iter().flat_map(|_| &elements);
            let nodes =
                Vec::from_iter(points.flat_map(|&point| self.draft.element(point).1).copied());
            let name = node_set.unwrap_or(&name).to_owned();
            let sets = &mut self.draft.sets;
            let set = *index.entry(name.clone()).or_insert_with(|| {
                sets.push(Set { name, ..Set::default() });
                sets.len() - 1
            });
            sets[set].nodes.extend(nodes);
            sets[set].elements.extend(elements);
        }
        self.draft
    }
}
