//! Where the layer finds its settings on Windows, and where it logs.

use std::fs;

use tandem_tests::scratch;
use tandem_win32::registry::{Hive, List};

use super::{change_registry, listed_ids, tandem};

#[test]
fn the_environment_outranks_vkconfigs_file_which_outranks_a_named_one() {
    let _registry = change_registry();
    let [named, of_vkconfig, of_user, log] =
        ["nämed.txt", "vkconfig.txt", "user.txt", "lög"].map(|name| scratch().join(name));
    let settings = format!("tandem_affinity.gpus = 2,1\r\ntandem_affinity.log_file = {}\r\n", log.display());
    fs::write(&named, settings + "tandem_affinity.log_level = info\r\n").unwrap();
    fs::write(&of_vkconfig, "tandem_affinity.gpus = 2").unwrap();
    fs::write(&of_user, "tandem_affinity.gpus = 1").unwrap();
    let list = || {
        let mut command = tandem([""; 0]);
        command.env("VK_LAYER_SETTINGS_PATH", &named);
        command
    };

    // As for the Khronos layers, the user's registry does not count in an elevated process.
    Hive::User.add(List::Settings, &of_user).unwrap();
    let without_vkconfig = listed_ids(&mut list());
    Hive::User.remove(List::Settings, &of_user).unwrap();
    assert_eq!(without_vkconfig, [2, 1]);
    assert!(fs::read_to_string(&log).unwrap().contains("gpus = 2,1"));

    Hive::Machine.add(List::Settings, &of_vkconfig).unwrap();
    let found = [listed_ids(&mut list()), listed_ids(list().env("vk_tandem_affinity_gpus", "1"))];
    Hive::Machine.remove(List::Settings, &of_vkconfig).unwrap();
    assert_eq!(found, [[2], [1]]);
}
