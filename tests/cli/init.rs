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
