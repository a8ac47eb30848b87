//! The version that azure-ai-ml gives an inline environment which has a Docker context.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use sha2::{Digest, Sha256};

use super::below;
use super::patterns::Patterns;

const SEED: &str = "Initialize for october 2021 AML CLI version";

/// A hash of the context's names and bytes, and of `dockerfile_path` as the spec writes it.
pub fn anonymous_version(context: &Path, dockerfile: Option<&str>) -> io::Result<String> {
    let mut files = Sha256::new_with_prefix(SEED);
    hash_folder(&mut files, context, "", &Patterns::of(context))?;
    let mut text = hash(&hex::encode(files.finalize()));
    if let Some(dockerfile) = dockerfile.filter(|path| !path.is_empty()) {
        // The SDK puts the first hash between every two digits of the second.
        text = hash(dockerfile).chars().map(String::from).collect::<Vec<_>>().join(&text);
    }
    Ok(hash(&text))
}

fn hash(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}

fn hash_folder(hash: &mut Sha256, folder: &Path, from: &str, ignored: &Patterns) -> io::Result<()> {
    let names = folder.read_dir()?.map(|entry| Ok(entry?.file_name().to_string_lossy().into()));
    let mut names: Vec<String> = names.collect::<io::Result<_>>()?;
    names.sort_by_cached_key(|name| name.to_lowercase());
    for name in names.iter().filter(|name| !ignored.ignore(&below(from, name))) {
        hash.update(name);
        let path = folder.join(name);
        if path.is_dir() {
            hash_folder(hash, &path, &below(from, name), ignored)?;
            continue;
        }
        let (mut file, mut block) = (File::open(path)?, vec![0; 64 << 10]);
        while let read @ 1.. = file.read(&mut block)? {
            hash.update(&block[..read]);
        }
    }
    Ok(())
}
