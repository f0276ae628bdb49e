//! `arb-bench documents`: the three large documents of the benchmarks, made from public originals.

mod craft;
mod originals;
mod xmark;

use crate::table::megabytes;
use anyhow::{Context, Result};
use std::fs;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Options {
    /// The folder with the originals, plain or compressed: xmark*, craft* and jmdict*, in any case
    originals: PathBuf,
    /// The folder for xmark.xml, treebank.xml and jmdict.xml
    folder: PathBuf,
    /// 1 gives about 110 MB each, and 10 ten times that
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    scale: u32,
}

struct Recipe {
    document: &'static str,
    /// How the original's name starts.
    original: &'static str,
    /// At scale 1.
    copies: u64,
    write: fn(original: &str, copies: u64, out: &mut dyn Write) -> Result<()>,
}

const RECIPES: [Recipe; 3] = [
    Recipe { document: "xmark.xml", original: "xmark", copies: 32, write: xmark::write },
    Recipe { document: "treebank.xml", original: "craft", copies: 6, write: craft::write },
    Recipe { document: "jmdict.xml", original: "jmdict", copies: 1, write: write_jmdict },
];

pub fn run(options: &Options) -> Result<()> {
    let find = |recipe: &Recipe| originals::find(&options.originals, recipe.original);
    let originals = RECIPES.iter().map(find).collect::<Result<Vec<_>>>()?;
    let folder = &options.folder;
    fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    anyhow::ensure!(
        folder.canonicalize()? != options.originals.canonicalize()?,
        "the documents could replace the originals: give them a folder of their own"
    );
    for (recipe, original) in RECIPES.iter().zip(&originals) {
        let path = folder.join(recipe.document);
        make(recipe, original, options.scale, &path)
            .with_context(|| format!("cannot make {} of {}", path.display(), original.display()))?;
        eprintln!("{}: {}", path.display(), megabytes(fs::metadata(&path)?.len()));
    }
    Ok(())
}

/// The document gets its name only when it is whole.
fn make(recipe: &Recipe, original: &Path, scale: u32, path: &Path) -> Result<()> {
    let text = originals::read(original)?;
    let part = tempfile::TempPath::try_from_path(path.with_extension("part"))?;
    let mut out = BufWriter::with_capacity(1 << 18, fs::File::create(&part)?);
    (recipe.write)(&text, recipe.copies * u64::from(scale), &mut out)?;
    out.into_inner()?;
    Ok(part.persist(path)?)
}

/// Repeats the entries, under the one DTD.
fn write_jmdict(original: &str, copies: u64, out: &mut dyn Write) -> Result<()> {
    let (head, rest) = original.split_at(original.find("<entry>").context("it has no <entry>")?);
    let (entries, tail) = rest.split_at(rest.rfind("</JMdict>").context("it has no </JMdict>")?);
    out.write_all(head.as_bytes())?;
    (0..copies).try_for_each(|_| out.write_all(entries.as_bytes()))?;
    Ok(out.write_all(tail.as_bytes())?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(recipe: usize, original: &str) -> Result<String> {
        let mut out = Vec::new();
        (RECIPES[recipe].write)(original, 2, &mut out)?;
        Ok(String::from_utf8(out)?)
    }

    #[test]
    fn copies_of_an_auction_refer_to_their_own_items() {
        let site = |items, watches| {
            format!(
                "<site><regions><asia>{items}</asia></regions><people>{watches}</people></site>"
            )
        };
        assert_eq!(
            written(0, &site(r#"<i id="item7">item7</i>"#, r#"<w i="item7" n="7"/>"#)).unwrap(),
            site(
                r#"<i id="item7">item7</i><i id="item1007">item7</i>"#,
                r#"<w i="item7" n="7"/><w i="item1007" n="7"/>"#
            )
        );
        assert_eq!(
            written(0, &site(r#"<i id="item1000"/>"#, "")).unwrap(),
            site(r#"<i id="item1000"/><i id="item11000"/>"#, "")
        );
    }

    #[test]
    fn trees_become_elements_named_by_their_categories() {
        let tree = "<ROOT><S><NP><X>its</X><NN>R&amp;D</NN></NP><X>*</X></S></ROOT>\n";
        assert_eq!(
            written(1, "( (S (NP-SBJ=1 (PRP$ its)\n (NN R&D)) (-NONE- *)) )\n").unwrap(),
            format!("<corpus>{tree}{tree}</corpus>")
        );
    }

    #[test]
    fn entries_are_repeated_under_one_root() {
        assert_eq!(
            written(2, "<JMdict>\n<entry>a</entry>\n</JMdict>\n").unwrap(),
            "<JMdict>\n<entry>a</entry>\n<entry>a</entry>\n</JMdict>\n"
        );
    }

    #[test]
    fn other_texts_are_refused() {
        let texts = ["", "<a/>", "<asia>", "(S", "(S a))", "</JMdict><entry>"];
        for (recipe, text) in (0..3).flat_map(|recipe| texts.map(|text| (recipe, text))) {
            assert!(written(recipe, text).is_err(), "{recipe}: {text}");
        }
    }

    #[test]
    fn originals_are_taken_as_they_are_downloaded() {
        let scratch = tempfile::tempdir().unwrap();
        let [originals, folder] = ["originals", "made"].map(|name| scratch.path().join(name));
        fs::create_dir_all(originals.join("CRAFT/penn")).unwrap();
        for (name, text) in [
            ("CRAFT/README.md", "no tree"),
            ("CRAFT/penn/2.tree", "(B b)"),
            ("CRAFT/penn/1.tree", "(A a)"),
            ("XMarkAuction.xml", "<site><asia>.</asia></site>"),
        ] {
            fs::write(originals.join(name), text).unwrap();
        }
        let options = Options { originals, folder, scale: 2 };
        assert!(run(&options).unwrap_err().to_string().contains("jmdict"));

        let file = fs::File::create(options.originals.join("JMdict.gz")).unwrap();
        let mut packed = flate2::write::GzEncoder::new(file, flate2::Compression::fast());
        packed.write_all(b"<entry>.</JMdict>").unwrap();
        packed.finish().unwrap();
        run(&options).unwrap();
        let made = |name| fs::read_to_string(options.folder.join(name)).unwrap();
        assert_eq!(made("xmark.xml").matches('.').count(), 64);
        assert_eq!(
            made("treebank.xml"),
            format!("<corpus>{}</corpus>", "<A>a</A>\n<B>b</B>\n".repeat(12))
        );
        assert_eq!(made("jmdict.xml"), "<entry>.<entry>.</JMdict>");
    }
}
