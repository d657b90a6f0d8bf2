//! Files that are not FMUs for this machine, or not safe to unpack.

use super::*;

#[track_caller]
fn assert_file_refused(folder: &Folder, words: &[&str]) {
    assert_refused(folder.prepare(&["x"], FMU), words);
}

#[test]
fn a_binary_for_another_platform_is_named() {
    let (folder, xml) = (Folder::new(), description(2));
    let with = |name: &str, content: &[u8]| folder.pack(&[("modelDescription.xml", xml.as_bytes()), (name, content)]);
    with("binaries/aarch64-windows/ecu.dll", b"MZ");
    assert_file_refused(&folder, &["binaries for aarch64-windows only"]);
    with("binaries/win32/ecu.dll", b"MZ");
    assert_file_refused(&folder, &["only 32-bit binaries, for win32"]);
    with("binaries/win64/ecu.dll", b"MZ");
    assert_file_refused(&folder, &["cut short or damaged"]);
    with("sources/readme.txt", b"");
    assert_file_refused(&folder, &["neither a binary nor sources"]);
    with(&binary_name(), b"MZ");
    assert_file_refused(&folder, &["is a Windows library"]);
}

#[test]
fn descriptions_that_cannot_be_simulated_say_why() {
    let folder = Folder::new();
    for (from, to, words) in [
        ("<CoSimulation", "<ModelExchange", "model exchange only"),
        ("fmiVersion=\"3.0\"", "fmiVersion=\"1.0\"", "follows FMI 1.0"),
        ("modelIdentifier=\"ecu\"", "modelIdentifier=\"../ecu\"", "not a plain name"),
        ("valueReference=\"1\"", "valueReference=\"one\"", "line 11 has `one`"),
        ("<Dimension start=\"4\"/>", "<Dimension start=\"99999999999\"/>", "more than 1000000 elements"),
        ("name=\"gear\"", "name=\"x\"", "line 12 is a second variable named `x`"),
        ("name=\"count\"", "name=\"v[1]\"", "is a second variable named `v[1]`"),
        ("</ModelVariables>", "", "is not valid"),
        ("</ModelVariables>", &"<a/>".repeat(3_000_000), "more than 3,000,000 tags"),
    ] {
        folder.pack(&[("modelDescription.xml", description(3).replace(from, to).as_bytes())]);
        assert_file_refused(&folder, &[words]);
    }
}

#[test]
fn what_is_no_fmu_says_so() {
    let folder = Folder::new();
    std::fs::write(folder.path("ecu.fmu"), "text").unwrap();
    assert_file_refused(&folder, &["is not an FMU"]);
    folder.pack(&[("ecu/modelDescription.xml", b"")]);
    assert_file_refused(&folder, &["pack the contents of that folder"]);
}

#[test]
fn nothing_is_unpacked_outside_its_folder() {
    let (folder, xml) = (Folder::new(), description(2));
    let outside = folder.path("outside");
    let climbing = format!("resources/../../../../../..{}", outside.display());
    for name in [outside.to_str().unwrap(), &climbing, &climbing.replace('/', "\\")] {
        folder.pack(&[("modelDescription.xml", xml.as_bytes()), (name, b"")]);
        assert_file_refused(&folder, &["leads outside its folder"]);
    }
    let mut zip = ZipWriter::new(std::fs::File::create(folder.path("ecu.fmu")).unwrap());
    zip.add_symlink("resources", folder.0.path().to_str().unwrap(), SimpleFileOptions::default()).unwrap();
    zip.start_file("resources/outside", SimpleFileOptions::default()).unwrap();
    zip.finish().unwrap();
    assert_file_refused(&folder, &["holds the link `resources`"]);
    assert!(!outside.exists());
}

#[test]
fn sizes_are_limited_and_not_taken_on_trust() {
    let folder = Folder::with_fmu(2);
    let whole = std::fs::read(folder.path("ecu.fmu")).unwrap();
    // The size of the last file, in the directory at the archive's end.
    let size_field = memchr::memmem::rfind(&whole, b"PK\x01\x02").unwrap() + 24;
    for (size, words) in [(3u32 << 30, "the limit is 2 GiB"), (1, "cannot unpack")] {
        let mut altered = whole.clone();
        altered[size_field..][..4].copy_from_slice(&size.to_le_bytes());
        std::fs::write(folder.path("ecu.fmu"), altered).unwrap();
        assert_file_refused(&folder, &[words]);
    }
}

#[test]
fn an_archive_made_on_windows_reads_as_any_other() {
    let folder = Folder::with_fmu(2);
    let (binary, xml) = (std::fs::read(folder.path("ecu.so")).unwrap(), description(2).replace('\n', "\r\n"));
    let latin = encoding_rs::WINDOWS_1252.encode(&xml).0.into_owned();
    let wide = format!("\u{feff}{xml}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for xml in [latin, wide, format!("\u{feff}{xml}").into_bytes()] {
        let name = binary_name().replace('/', "\\");
        folder.pack(&[("./modelDescription.xml", &xml), (&name, &binary), ("resources\\stored.txt", b"1")]);
        assert_eq!(folder.prepared(FMU).outputs(&[&[4.0]], Start::Warm), [[8.0]]);
    }
}

#[test]
fn a_binary_that_lacks_a_function_is_refused() {
    let folder = Folder::with_fmu(2);
    folder.describe(description(3));
    let outcome = folder.prepared(FMU).try_runs(&[Trace::from_columns(&[[1.0]])], Start::Warm);
    assert_refused(outcome, &["does not export `fmi3InstantiateCoSimulation`"]);
}
