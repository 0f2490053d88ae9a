use std::collections::HashSet;

use super::*;
use crate::air::{Access, Shape};
use crate::profile::Profile;
use crate::traffic::Waveform;

fn plan(crowd: &str, profile: &str, access: Access) -> Result<CrowdPlan, CrowdError> {
    crowd.parse::<Crowd>()?.plan(&Waveform::new(&Profile::named(profile).unwrap(), access, 125e3).unwrap())
}

#[test]
fn every_burst_is_recognised_by_its_own_crowd_and_not_by_another() {
    for (crowd, profile) in [("1,bursts=950", "u65"), ("1,bursts=950,readings", "u98"), ("1,bursts=950", "s36")] {
        let own = plan(crowd, profile, Access::Free).unwrap();
        let numbers: HashSet<u64> = own.bursts().filter_map(|it| own.identify(&it.payload)).collect();
        assert_eq!(numbers.len(), 950, "{crowd} {profile}");
    }
    let own = plan("1", "u65", Access::Free).unwrap();
    for other in ["2", "1,rate=51", "1,nodes=99", "1,bursts=999", "1,cfo=1k", "1,spread=9", "1,readings"] {
        let other = plan(other, "u65", Access::Free).unwrap();
        assert!(own.bursts().all(|burst| other.identify(&burst.payload).is_none()));
    }
}

#[test]
fn bursts_come_in_order_at_the_stated_rate_and_no_node_overlaps_itself() {
    for access in [Access::Free, Access::Slotted] {
        let plan = plan("5,nodes=8,rate=450,bursts=4500", "u65", access).unwrap();
        let timetable: Vec<_> = plan.timetable().collect();
        assert!(timetable.is_sorted_by(|a, b| a.1 <= b.1));
        assert!((timetable[4499].1 - 10.0).abs() < 0.02);
        let mut busy_until_s = [0.0; 8];
        for (number, start_s) in timetable {
            let before_s = std::mem::replace(&mut busy_until_s[number as usize % 8], start_s + plan.message_s());
            assert!(start_s >= before_s);
        }
    }
}

#[test]
fn a_crowd_is_read_back_from_how_it_prints_and_an_impossible_one_is_refused() {
    for items in ["cfo=1.5k,readings", "hop=58k,shape=fsk+linear,address,bytes=9,redundancy=0,channels=2,spacing=1M"] {
        let crowd: Crowd = format!("seed=7, rate=0.5,{items}").parse().unwrap();
        assert_eq!(crowd.to_string().parse(), Ok(crowd));
    }
    let refusal = |crowd, profile| plan(crowd, profile, Access::Free).unwrap_err();
    assert!(matches!(refusal("rate=5", "u65"), CrowdError::Syntax(_)));
    assert!(matches!(refusal("1,speed=5", "u65"), CrowdError::Syntax(_)));
    assert!(matches!(refusal("1,nodes=0", "u65"), CrowdError::Range { key: "nodes", .. }));
    assert_eq!(refusal("1,nodes=2,rate=450", "u65"), CrowdError::TooFewNodes(5));
    assert_eq!(refusal("1,bursts=70k", "u36"), CrowdError::TooManyBursts(65536));
    assert_eq!(refusal("1,cfo=30k", "u65"), CrowdError::Offset(25e3));
    assert_eq!(refusal("1,redundancy=10", "u65"), CrowdError::Needs("redundancy", "bytes"));
    assert_eq!(refusal("1,channels=2,hop=1k", "u65"), CrowdError::Spacing(131e3));
    assert_eq!(refusal("1,readings", "u36"), CrowdError::Readings);
}

#[test]
fn a_hop_and_a_shape_change_no_payload_and_no_time() {
    let (bare, hopping) = ["4", "4,hop=50k,shape=fsk"].map(|crowd| plan(crowd, "u65", Access::Free).unwrap()).into();
    let mut hops_hz = Vec::new();
    for (bare, hopping) in bare.bursts().zip(hopping.bursts()) {
        assert_eq!((bare.start_s, bare.payload, hopping.shape), (hopping.start_s, hopping.payload, Shape::Fsk));
        hops_hz.push(hopping.cfo_hz - bare.cfo_hz);
    }
    hops_hz.sort_by(f64::total_cmp);
    for (index, expected_hz) in [(0, -50e3), (250, -25e3), (500, 0.0), (999, 50e3)] {
        assert!((hops_hz[index] - expected_hz).abs() < 5e3 && hops_hz[index].abs() <= 50e3);
    }
}

#[test]
fn a_crowd_of_packets_counts_and_orders_its_bursts() {
    let plan = plan("4,packets=300,bytes=20,channels=3,spacing=200k", "u65", Access::Free).unwrap();
    let bursts: Vec<_> = plan.bursts().collect();
    assert!(bursts.is_sorted_by(|a, b| a.start_s <= b.start_s) && bursts.iter().all(|burst| burst.is_fragment));
    assert_eq!((bursts.len() as u64, plan.message_count()), (plan.count(), 300));
    assert_eq!((plan.offsets_hz(), plan.cfo_hz()), (vec![-200e3, 0.0, 200e3], 202e3));
    let numbers: HashSet<_> = plan.messages().filter_map(|message| plan.identify(&message.whole.payload)).collect();
    assert_eq!(numbers.len(), 300);
}
