//! Puts `witness.c` between either libEGL and Mesa, to learn what a program really drew with.

use std::fs;
use std::path::{Path, PathBuf};

use baton_tests::{compile_c, remove_env, set_env, use_vendor_files, vendor_file};

use crate::offline::new_folder;

pub struct Witness {
    record: PathBuf,
}

impl Witness {
    /// Becomes the only driver of the programs that are started from now on.
    pub fn install(is_faulty: bool) -> Self {
        let folder = new_folder();
        let (library, record) = (folder.join("witness.so"), folder.join("record"));
        compile_c("tests/tests/programs/witness.c", &library, &["-shared", "-fPIC", "-ldl"]);
        use_vendor_files(&[&vendor_file("witness.json", &library)]);
        set_env("WITNESS_RECORD", &record);
        if is_faulty {
            set_env("WITNESS_FAULT", "1");
        } else {
            remove_env("WITNESS_FAULT");
        }
        Self { record }
    }

    /// Checks that every process that loaded the driver had Baton as its libEGL, or that none had.
    pub fn assert_library(&self, is_baton: bool) {
        let record = self.record();
        let libraries: Vec<_> =
            record.lines().filter_map(|it| it.strip_prefix("libEGL ")).collect();
        assert!(!libraries.is_empty(), "no libEGL loaded the driver");
        for library in libraries {
            assert_eq!(Path::new(library).starts_with(baton_tests::dist()), is_baton, "{library}");
        }
    }

    /// How often the driver was asked for a `swap` or a `read`.
    pub fn count(&self, call: &str) -> usize {
        self.record().lines().filter(|&line| line == call).count()
    }

    fn record(&self) -> String {
        fs::read_to_string(&self.record).expect("the driver was loaded")
    }
}
