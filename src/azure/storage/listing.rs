//! One page of a container's list of blobs.

use roxmltree::{Document, Node};

#[derive(Debug, PartialEq)]
pub struct Blob {
    /// From the folder that was listed.
    pub name: String,
    pub size: u64,
}

/// The blobs, and the marker of the next page, which is empty after the last.
pub(super) fn parse(page: &str, prefix: &str) -> Option<(Vec<Blob>, String)> {
    let document = Document::parse(page.trim_start_matches('\u{feff}')).ok()?;
    let root = document.root_element();
    let blob = |blob: Node| {
        let name = child(blob, "Name")?;
        let name = match name.attribute("Encoded") {
            Some("true") => percent_encoding::percent_decode_str(name.text()?).decode_utf8_lossy(),
            _ => name.text()?.into(),
        };
        let size = child(child(blob, "Properties")?, "Content-Length")?.text()?.parse().ok()?;
        Some(Blob { name: name.strip_prefix(prefix)?.into(), size })
    };
    let blobs = child(root, "Blobs")?.children().filter(Node::is_element).map(blob);
    Some((
        blobs.collect::<Option<_>>()?,
        child(root, "NextMarker")?.text().unwrap_or_default().into(),
    ))
}

fn child<'a, 'text>(node: Node<'a, 'text>, name: &str) -> Option<Node<'a, 'text>> {
    node.children().find(|child| child.has_tag_name(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAGE: &str = "\u{feff}<?xml version=\"1.0\"?><EnumerationResults><Blobs>\
        <Blob><Name>a/x&amp;y</Name><Properties><Content-Length>3</Content-Length></Properties></Blob>\
        <Blob><Name Encoded=\"true\">a%2F%01</Name><Properties><Content-Length>0</Content-Length></Properties></Blob>\
        </Blobs><NextMarker>2!x</NextMarker></EnumerationResults>";

    #[test]
    fn a_page_is_read_whole_or_not_at_all() {
        let blobs =
            vec![Blob { name: "x&y".into(), size: 3 }, Blob { name: "\u{1}".into(), size: 0 }];
        assert_eq!(parse(PAGE, "a/"), Some((blobs, "2!x".into())));
        assert_eq!(parse(PAGE, "b/"), None);
        assert_eq!(parse(&PAGE.replace(">3<", ">-3<"), "a/"), None);
        for (end, _) in PAGE.char_indices() {
            assert_eq!(parse(&PAGE[..end], "a/"), None);
        }
    }
}
