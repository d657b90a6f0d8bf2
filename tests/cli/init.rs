use crate::support::Lab;

#[test]
fn nothing_is_overwritten_and_nothing_is_half_written() {
    let lab = Lab::new();
    lab.write("ecu.model", "mine").run("init").exits(2).says("`ecu.model` is there already");
    assert_eq!((lab.read("ecu.model").as_str(), lab.path("scenario.toml").exists()), ("mine", false));
    lab.run("init ecu.model").exits(2).says("cannot create the folder");
    lab.run("init new/folder").exits(0).says("dopetest run new/folder/scenario.toml");
    lab.run("init new/folder").exits(2).says("never overwritten");
}

#[test]
fn the_example_passes_as_it_is_and_is_doped_once_its_device_is_switched_on() {
    let lab = Lab::new();
    lab.run("run").exits(2).says("dopetest init");
    lab.run("init").exits(0);
    assert_eq!(lab.run("run --json --report none").exits(0).json()[0]["verdict"], "passed");
    lab.write("ecu.model", lab.read("ecu.model").replace("# if ambient", "if ambient"));
    let result = &lab.run("run --json --report none").exits(1).json()[0];
    assert_eq!(result["findings"][0]["inputs"], serde_json::json!(["ambient"]));
}
