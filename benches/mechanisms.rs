//! For how many controllers with a known mechanism the finding names it, and for how many it names another.
//!
//! `cargo bench --bench mechanisms [-- --seeds N] [--only TEXT]`

#[path = "support/devices.rs"]
mod devices;

use devices::Naming;

fn flag(name: &str) -> Option<String> {
    std::env::args().skip_while(|argument| argument != name).nth(1)
}

fn main() {
    let seeds = flag("--seeds").map_or(3, |seeds| seeds.parse().expect("--seeds takes a number"));
    let only = flag("--only").unwrap_or_default();
    for half in ["tuning", "held-out"] {
        println!("\n| {half} | Right | None | Wrong | Not exposed | Diagnostic runs, most |");
        println!("| --- | --- | --- | --- | --- | --- |");
        let mut all = Vec::new();
        for device in devices::load(half).iter().filter(|device| format!("{half} {}", device.name).contains(&only)) {
            let results: Vec<_> = (1..=seeds).map(|seed| device.run(seed)).collect();
            let namings: Vec<Naming> = results.iter().map(|result| device.naming(result)).collect();
            let runs = results.iter().filter_map(|result| result["runs"]["diagnostic"].as_u64()).max();
            println!("| {} | {} | {} |", device.name, counts(&namings), runs.unwrap_or(0));
            for (result, _) in results.iter().zip(&namings).filter(|(_, naming)| **naming != Naming::Right) {
                eprintln!("{}", result["summary"]);
            }
            all.extend(namings);
        }
        println!("| all | {} | |", counts(&all));
    }
}

fn counts(namings: &[Naming]) -> String {
    let count = |wanted: Naming| namings.iter().filter(|naming| **naming == wanted).count().to_string();
    [Naming::Right, Naming::None, Naming::Wrong, Naming::NotExposed].map(count).join(" | ")
}
