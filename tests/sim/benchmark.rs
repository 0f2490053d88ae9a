//! The field's benchmark.

use std::path::Path;

use crate::{assert_refused, stdout, tallies};

#[test]
fn a_hundred_users_need_less_than_ccs_amp() {
    let tally = tallies("benchmark --active 100 --ebn0 2.47 --messages 200")[0];
    assert_eq!((tally.trials, tally.sent.total), (2, 200));
    assert!(tally.missed.total <= 10 && tally.invented.total <= 2, "{tally:?}");
}

/// 38 blocks carry a fraction of a bit, and leave channel uses over.
#[test]
fn a_named_profile_delivers_all_100_bits() {
    let tally = tallies("benchmark --profile u98 --effort fast --active 3 --ebn0 6 --messages 6")[0];
    assert_eq!((tally.sent.total, tally.missed.total, tally.invented.total), (6, 0, 0));
}

#[test]
fn the_plot_has_the_published_curves_and_their_sources() {
    let flags = "--profile u98 --effort fast --active 5 --required --ebn0 0 --step 4 --messages 10 --format svg";
    let plot = stdout(Path::new("."), &format!("benchmark {flags}"));
    assert!(["Throng", "CCS-AMP", "EngProjects/mMTC", "over frames"].iter().all(|text| plot.contains(text)));
}

#[test]
fn unequal_terms_are_refused() {
    for (flags, cause) in [
        ("--profile u65", "cannot carry 100 bits"),
        ("--profile s36", "share one dictionary"),
        ("--receiver paper", "--receiver joint"),
        ("--active 0", "active users"),
    ] {
        assert_refused(Path::new("."), &format!("benchmark {flags}"), 2, cause);
    }
}
