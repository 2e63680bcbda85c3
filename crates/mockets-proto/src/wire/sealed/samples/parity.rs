use crate::erasure::Code;
use crate::sample_file::PARITY;
use crate::wire::sealed::Parameters;

#[test]
fn parity_is_announced_as_recorded() {
    let recorded = PARITY.all("parameters").concat();
    let parameters = Parameters::read(&recorded).unwrap();
    assert!(parameters.takes_parity);
    assert_eq!(parameters.to_bytes(), recorded);
}

#[test]
fn parity_is_computed_as_recorded() {
    for (name, recorded) in PARITY.under("shard/") {
        let (size, index) = name.split_once('/').unwrap();
        let (size, index) = (size.parse().unwrap(), index.parse().unwrap());
        let message = Vec::from_iter((0..size).map(|at: u32| (at % 251) as u8));
        assert_eq!(Code::of(size).unwrap().encode(&message, index..index + 1), recorded, "{name}");
    }
}
