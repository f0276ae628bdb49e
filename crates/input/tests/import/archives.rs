//! Compression, archives, folders and many files.

use std::io::{Cursor, Read, Write};

use arbdb_input::{Input, Options, files_in, import_temporary};

use crate::support::*;

fn all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

type Codec = fn(&[u8]) -> Vec<u8>;
const GZIP: Codec = |bytes| all(flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()));
const BZIP2: Codec = |bytes| all(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()));
const XZ: Codec = |bytes| all(liblzma::read::XzEncoder::new(bytes, 0));
const ZSTD: Codec = |bytes| zstd::encode_all(bytes, 1).unwrap();

type Members<'a> = &'a [(&'a str, &'a [u8])];

fn tar(members: Members) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        archive.append_data(&mut header, name, *content).unwrap();
    }
    archive.into_inner().unwrap()
}

fn zip(members: Members) -> Vec<u8> {
    zip_by(zip::CompressionMethod::Deflated, members)
}

fn zip_by(method: zip::CompressionMethod, members: Members) -> Vec<u8> {
    let options = zip::write::SimpleFileOptions::default().compression_method(method);
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive.start_file(*name, options).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn seven_zip(members: Members) -> Vec<u8> {
    let mut archive = sevenz_rust2::ArchiveWriter::new(Cursor::new(Vec::new())).unwrap();
    for (name, content) in members {
        archive
            .push_archive_entry(sevenz_rust2::ArchiveEntry::new_file(name), Some(*content))
            .unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn every_stream_of_a_file_is_read() {
    let source = format!("<a>{}</a>", (0..500).map(|n| format!("<b>{n}</b>")).collect::<String>());
    let expected = tree(&source, &Options::default());
    for codec in [GZIP, BZIP2, XZ, ZSTD] {
        assert_eq!(tree(codec(source.as_bytes()), &Options::default()), expected);
        let streams: Vec<_> =
            source.as_bytes().chunks(300).chain([&b""[..]]).flat_map(codec).collect();
        assert_eq!(tree(streams, &Options::default()), expected);
    }
}

#[test]
fn archives_give_their_documents_in_order() {
    let packed = GZIP(b"<c/>");
    let members: Members = &[
        ("d/e.dtd", b"<!ENTITY e 'x'>"),
        ("d/b.xml", b"<!DOCTYPE b SYSTEM 'e.dtd'><b>&e;</b>"),
        ("README", b"Notes"),
        ("__MACOSX/._b.xml", b"\0\x05"),
        ("c.xml.gz", &packed),
        ("a.mrg", b"(A x)"),
    ];
    let folder = tempfile::tempdir().unwrap();
    for archive in [tar(members), GZIP(&tar(members)), zip(members), seven_zip(members)] {
        let store = load(bytes(&archive), &Options::default()).unwrap().0;
        assert_eq!(names(&store), ["in/d/b.xml", "in/c.xml.gz", "in/a.mrg"]);
        let from_file =
            load_path(&write(folder.path(), "misnamed.xml", archive), &Options::default()).unwrap();
        assert_eq!([show(&store), show(&from_file)], ["b('x'); c(); treebank(A('x'))"; 2]);
    }
}

#[test]
fn padding_after_a_stream_is_passed_over() {
    for codec in [GZIP, BZIP2, XZ] {
        let padded = [codec(b"<a>"), vec![0; 8], codec(b"</a>"), vec![0; 10240]].concat();
        assert_eq!(tree(&padded, &Options::default()), "a()");
        assert_says(&refusal([&padded[..], b"junk"].concat(), &lenient()), "cut off");
    }
}

#[test]
fn zip_and_7z_find_a_dtd_that_comes_last() {
    use zip::CompressionMethod::{Bzip2, Stored, Xz, Zstd};
    let members: Members = &[
        ("a.xml", b"<!DOCTYPE a SYSTEM 'z.dtd'><a/>"),
        ("z.dtd", b"<!ATTLIST a b CDATA 'c'>"),
        ("zz.xml", b"<z/>"),
    ];
    let zips = [Stored, Bzip2, Xz, Zstd].map(|method| zip_by(method, members));
    for archive in zips.into_iter().chain([seven_zip(members)]) {
        assert_eq!(tree(archive, &Options::default()), "a(@b=c); z()");
    }
}

#[test]
fn what_is_passed_over_is_counted() {
    let mut archive = tar::Builder::new(Vec::new());
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(tar::EntryType::Link);
    header.set_size(0);
    archive.append_link(&mut header, "link.xml", "a.xml").unwrap();
    let files = tar(&[("a.xml", b"<a/>"), ("b.rdf", b"junk<b/>"), (".hidden", b"")]);
    let both = [files, archive.into_inner().unwrap()].concat();
    let passed_over = load(bytes(both), &Options::default()).unwrap().1.passed_over;
    assert_eq!((passed_over.count, &*passed_over.first), (2, "in/b.rdf"));
}

#[test]
fn a_cut_off_archive_is_never_a_shorter_answer() {
    let members: Members = &[("a.xml", b"<a/>"), ("b.xml", b"<b/>")];
    let streams = [GZIP, BZIP2, XZ, ZSTD].map(|codec| codec(b"(A x)\n(B y)\n"));
    let tar = tar(members);
    // The second of the two blocks that end a tar file is optional.
    let unfinished = tar[..tar.len() - 512].to_vec();
    for archive in
        streams.into_iter().chain([GZIP(&tar), unfinished, zip(members), seven_zip(members)])
    {
        for len in 0..archive.len() {
            assert!(load(bytes(&archive[..len]), &lenient()).is_err(), "{len} of {archive:?}");
        }
    }
    for codec in [GZIP, BZIP2, XZ, ZSTD] {
        let streams = ["(A x)", "(B y)", "(C z)"].map(|tree| codec(tree.as_bytes())).concat();
        assert_says(&refusal(&streams[..streams.len() - 3], &lenient()), "cut off");
    }
}

#[test]
fn reading_ahead_changes_no_outcome() {
    let mut random = fastrand::Rng::with_seed(1);
    let text: String = std::iter::repeat_with(|| random.alphabetic()).take(1_200_000).collect();
    for codec in [BZIP2, XZ] {
        for (name, start, says) in [("b.txt", "", None), ("b.xml", "<x></y>", Some("</x>"))] {
            let folder = tempfile::tempdir().unwrap();
            let packed = codec(format!("{start}{text}").as_bytes());
            write(folder.path(), "a.xml", "<a/>");
            write(folder.path(), name, &packed[..packed.len() - 999]);
            let [one, two] = [1, 2].map(|count| {
                let inputs = [Input::Path(folder.path().into())];
                let outcome = import_temporary(&inputs, &Options::default(), &threads(count));
                outcome.err().map(|error| error.to_string())
            });
            assert_eq!(one, two);
            assert_eq!(one.is_some(), says.is_some());
            assert!(one.iter().zip(says).all(|(error, says)| error.contains(says)), "{one:?}");
        }
    }
}

#[test]
fn a_folder_is_read_in_the_order_of_its_names() {
    let folder = tempfile::tempdir().unwrap();
    let mut files = Vec::new();
    for n in 0..60 {
        let source = format!("<a{n}>{}</a{n}>", "<b/>".repeat(n * n % 70));
        let content = [<[u8]>::to_vec, GZIP, BZIP2][n % 3](source.as_bytes());
        files.push(write(folder.path(), &format!("{}/{n:02}.xml", n / 20), content));
    }
    write(folder.path(), "00.xml.md5", "d41d8cd98f00b204");
    write(folder.path(), ".hidden.xml", "<");
    assert_eq!(files_in(folder.path()).unwrap().0, files);
    let import = |count| {
        import_temporary(
            &[Input::Path(folder.path().into())],
            &sliced(&lenient(), 200),
            &threads(count),
        )
    };
    let (one, four) = (import(1).unwrap().0, import(4).unwrap().0);
    assert_eq!(show(&one), show(&four));
    assert_eq!(
        names(&four),
        files.iter().map(|file| file.display().to_string()).collect::<Vec<_>>()
    );

    std::fs::write(&files[30], "<a>").unwrap();
    std::fs::write(&files[31], b"\x1F\x8B").unwrap();
    assert_says(&import(4).err().unwrap(), "30.xml:1:4");
}

#[test]
fn an_input_without_documents_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    assert_says(&load_path(folder.path(), &lenient()).err().unwrap(), "holds no XML documents");
    assert_says(
        &load_path(&folder.path().join("absent.xml"), &lenient()).err().unwrap(),
        "cannot open",
    );
}
