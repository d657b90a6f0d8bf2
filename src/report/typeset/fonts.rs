//! The built-in DejaVu faces, and the system's fonts for the characters that they lack.

use std::collections::HashMap;
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};

use resvg::usvg::fontdb::{self, Database};
use rustybuzz::ttf_parser;

pub struct Face {
    pub shaper: rustybuzz::Face<'static>,
    data: &'static [u8],
    index: u32,
    embedded: OnceLock<Option<krilla::text::Font>>,
}

impl Face {
    fn parse(data: &'static [u8], index: u32) -> Option<Self> {
        Some(Self { shaper: rustybuzz::Face::from_slice(data, index)?, data, index, embedded: OnceLock::new() })
    }

    pub fn has(&self, character: char) -> bool {
        self.shaper.glyph_index(character).is_some()
    }

    pub fn units_per_em(&self) -> f32 {
        self.shaper.units_per_em() as f32
    }

    pub fn for_pdf(&self) -> Option<krilla::text::Font> {
        self.embedded.get_or_init(|| krilla::text::Font::new(self.data.into(), self.index)).clone()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Family {
    Regular,
    Bold,
    Mono,
}

impl Family {
    pub fn face(self) -> &'static Face {
        static FACES: LazyLock<[Face; 3]> = LazyLock::new(|| {
            [dejavu::sans_condensed::regular(), dejavu::sans_condensed::bold(), dejavu::sans_mono::regular()]
                .map(|data| Face::parse(data, 0).expect("the built-in fonts are sound"))
        });
        &FACES[self as usize]
    }

    /// The face that draws `character`. The one that drew the character before it is tried ahead
    /// of the system's, which keeps a word in one font and spares a search.
    pub fn face_for(self, character: char, before: Option<&'static Face>) -> Option<&'static Face> {
        static SYSTEM: LazyLock<Mutex<SystemFonts>> = LazyLock::new(|| Mutex::new(SystemFonts::list()));
        let known = [Some(self.face()), Some(Self::Regular.face()), before];
        let found = known.into_iter().flatten().find(|face| face.has(character));
        found.or_else(|| SYSTEM.lock().unwrap_or_else(PoisonError::into_inner).face_for(character))
    }
}

struct SystemFonts {
    database: Database,
    /// Upright sans faces first, and otherwise by name, so that the choice is repeatable.
    preferred: Vec<fontdb::ID>,
    loaded: HashMap<fontdb::ID, Option<&'static Face>>,
    chosen: HashMap<char, Option<&'static Face>>,
}

impl SystemFonts {
    fn list() -> Self {
        let mut database = Database::new();
        database.load_system_fonts();
        let mut faces: Vec<_> = database.faces().collect();
        faces.sort_by_key(|face| {
            let name = face.post_script_name.as_str();
            (face.style != fontdb::Style::Normal, face.weight.0.abs_diff(400), !name.contains("Sans"), name)
        });
        let preferred = faces.iter().map(|face| face.id).collect();
        Self { database, preferred, loaded: HashMap::new(), chosen: HashMap::new() }
    }

    fn face_for(&mut self, character: char) -> Option<&'static Face> {
        let Self { database, preferred, loaded, chosen } = self;
        *chosen.entry(character).or_insert_with(|| {
            let draws = |data: &[u8], index| {
                let face = ttf_parser::Face::parse(data, index).ok()?;
                // Fonts of bitmaps have no outline to draw, and "last resort" fonts draw only a box.
                let stand_in = face.glyph_index('\u{10fffd}').is_some() && face.glyph_index('\u{378}').is_some();
                face.glyph_bounding_box(face.glyph_index(character)?).filter(|_| !stand_in)
            };
            let id = *preferred.iter().find(|id| database.with_face_data(**id, draws).flatten().is_some())?;
            // A face is loaded once and serves every later report, so it is never freed.
            let load = |data: &[u8], index| Some(&*Box::leak(Box::new(Face::parse(data.to_vec().leak(), index)?)));
            *loaded.entry(id).or_insert_with(|| database.with_face_data(id, load).flatten())
        })
    }
}
