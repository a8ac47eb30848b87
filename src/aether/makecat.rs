//! Finds the Windows SDK's makecat.exe, and writes the definition (`.cdf`) that it reads.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

/// The `.cdf` for a catalog called `catalog_name`, extension included. The error names the first
/// name that the format cannot hold.
pub fn definition(catalog_name: &str, files: &[PathBuf]) -> Result<Vec<u8>, String> {
    check_name(catalog_name)?;
    let mut text = format!(
        "[CatalogHeader]\r\n\
         Name={catalog_name}\r\n\
         PublicVersion=0x0000001\r\n\
         EncodingType=0x00010001\r\n\
         PageHashes=true\r\n\
         CATATTR1=0x00010001:OSAttr:2:6.2\r\n\
         \r\n\
         [CatalogFiles]\r\n"
    );
    for file in files {
        // Whatever is lost here is not ASCII, and is refused next.
        let path = file.to_string_lossy();
        check_name(&path)?;
        text.push_str(&format!("<HASH>{path}={path}\r\n"));
    }
    Ok(text.into_bytes())
}

/// The format has no quoting, so a name that could be misread is refused.
fn check_name(name: &str) -> Result<(), String> {
    let problem = if name.is_empty() {
        "is empty"
    } else if name.contains(char::is_control) {
        "holds a line break or another control character"
    } else if name.contains('=') {
        "holds `=`"
    } else if !name.is_ascii() {
        // No encoding is documented, and a wrong guess could name another file.
        "is not ASCII"
    } else if name.trim() != name {
        "starts or ends with a space"
    } else if reads_as_option(name) {
        "ends like one of makecat's options"
    } else {
        return Ok(());
    };
    Err(format!("makecat.exe cannot be given the name {name:?}, which {problem}"))
}

/// `<tag>ATTR1=` and `<tag>ALTSIPID=` set options of the member `<tag>`.
fn reads_as_option(name: &str) -> bool {
    let name = name.to_ascii_uppercase();
    let stem = name.trim_end_matches(|character: char| character.is_ascii_digit());
    name.ends_with("ALTSIPID") || (stem != name && stem.ends_with("ATTR"))
}

/// `default` below `directory` if it exists, or else the first makecat.exe in an `x64` folder.
pub fn find_makecat(directory: &Path, default: &str) -> Option<PathBuf> {
    let preferred = directory.join(default.replace('\\', std::path::MAIN_SEPARATOR_STR));
    if preferred.is_file() {
        return Some(preferred);
    }
    let is_named =
        |name: Option<&OsStr>, wanted| name.is_some_and(|name| name.eq_ignore_ascii_case(wanted));
    WalkDir::new(directory)
        .sort_by_file_name()
        .into_iter()
        // A folder that cannot be read holds nothing that could be run.
        .filter_map(Result::ok)
        .map(walkdir::DirEntry::into_path)
        .find(|path| {
            is_named(path.file_name(), "makecat.exe")
                && is_named(path.parent().and_then(Path::file_name), "x64")
                && path.is_file()
        })
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn the_definition_lists_every_file() {
        let text =
            definition("module.cat", &["run.exe".into(), r"C:\my module\a.dll".into()]).unwrap();
        let expected = r"[CatalogHeader]
Name=module.cat
PublicVersion=0x0000001
EncodingType=0x00010001
PageHashes=true
CATATTR1=0x00010001:OSAttr:2:6.2

[CatalogFiles]
<HASH>run.exe=run.exe
<HASH>C:\my module\a.dll=C:\my module\a.dll
";
        assert_eq!(String::from_utf8(text).unwrap(), expected.replace('\n', "\r\n"));
    }

    #[test]
    fn names_that_could_be_misread_are_refused() {
        for name in
            ["", "a\nResultDir", "a\rb", "a\x1a", "a=b", "é", "a ", " a", "aATTR1", "aAltSipId"]
        {
            assert!(definition(name, &[]).is_err(), "{name:?}");
            let message = definition("a.cat", &[name.into()]).unwrap_err();
            assert!(!message.contains(char::is_control), "{message:?}");
        }
        assert!(definition("a.cat", &["xattr".into(), "attr1.py".into()]).is_ok());
    }

    #[test]
    fn the_default_beats_the_first_x64_tool() {
        let kits = tempfile::tempdir().unwrap();
        let find = || find_makecat(kits.path(), r"10\bin\x64\makecat.exe");
        let install = |relative: &str| {
            let path = kits.path().join(relative);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(&path, "").unwrap();
            path
        };
        install("10/bin/10.0.1/arm64/makecat.exe");
        install("10/bin/10.0.1/x64/makecat.exe/a folder");
        assert_eq!(find(), None);

        install("10/bin/10.0.3/x64/makecat.exe");
        let first = install("10/bin/10.0.2/X64/MakeCat.exe");
        assert_eq!(find(), Some(first));

        let default = install("10/bin/x64/makecat.exe");
        assert_eq!(find(), Some(default));
        assert_eq!(find_makecat(&kits.path().join("absent"), "makecat.exe"), None);
    }
}
