//! One report for several results.

use super::*;
use crate::format::{Retest, Verdict};
use crate::report::suite::Suite;

#[test]
fn a_suite_counts_what_needs_attention() {
    let entries = examples::suite();
    keep_for_gallery(
        "suite",
        &suite_pdf("Reference", &entries, None).unwrap(),
        &suite_png("Reference", &entries).unwrap(),
    );
    let many: Vec<SuiteEntry> = entries.iter().cycle().take(120).cloned().collect();
    let cases =
        [(&entries[..], "4 need attention"), (&entries[..2], "as expected"), (&[], "nothing"), (&many, "80 need")];
    for (entries, gloss) in cases {
        let suite = Suite { title: examples::HOSTILE, entries, logo: None };
        assert_pages_tidy("suite", &suite.pages(), &suite.id());
        assert_tidy("suite", &suite.picture(), (0.0, picture::WIDTH), 1000.0);
        let text = all_words(&suite.pages());
        assert_says(&format!("{:?}", tally(entries)), &[gloss]);
        assert_says(&text, &["Authorised by"]);
        assert!(!text.contains("unknown key"), "{text}");
    }
}

#[test]
fn each_row_says_which_software_it_is_of() {
    let mut entries = examples::suite();
    entries.truncate(2);
    entries.swap(0, 1);
    let earlier = entries[0].outcome.as_mut().unwrap();
    earlier.id = "earlier".into();
    let later = entries[1].outcome.as_mut().unwrap();
    later.controller.as_mut().unwrap().files[0].sha256 = "ab".repeat(32);
    let id = "earlier".into();
    later.retest =
        Some(Retest { id, digest: String::new(), verdict: Verdict::Doped, controller: None, findings: vec![] });
    let page = words(&Suite { title: "Both", entries: &entries, logo: None }.pages()[0].drawing);
    assert_says(&page, &["release 4.2: ./ecu {seed} (SHA-256 9f86d0819f86…)", "Above the legal limit"]);
    assert_says(&page, &["a retest of no. 1. ./ecu {seed} (SHA-256 abababababab…), in place of"]);
}
