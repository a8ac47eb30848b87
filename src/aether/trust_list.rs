//! Encodes a version 2 catalog: a certificate trust list of files inside a PKCS #7 `SignedData`
//! that nobody has signed yet. The layout follows what makecat.exe writes.

use std::time::Duration;

use der::asn1::{Any, BitString, GeneralizedTime, ObjectIdentifier as Oid, SetOfVec, UtcTime};
use der::{DateTime, Encode, Result, Tag, TagNumber};
use sha2::{Digest, Sha256};

use super::Member;

const SIGNED_DATA: Oid = Oid::new_unwrap("1.2.840.113549.1.7.2");
const SHA_256: Oid = Oid::new_unwrap("2.16.840.1.101.3.4.2.1");
const TRUST_LIST: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.10.1");
const CATALOG_LIST: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.12.1.1");
const CATALOG_LIST_MEMBER_V2: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.12.1.3");
const NAME_VALUE: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.12.2.1");
const MEMBER_INFO_V2: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.12.2.3");
const INDIRECT_DATA: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.1.4");
const PE_IMAGE_DATA: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.1.15");
const FLAT_FILE_DATA: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.1.25");

/// An attribute that is authenticated, named by text rather than an OID, and has a text value.
const TEXT_ATTRIBUTE: u32 = 0x1001_0001;

/// The bytes of an unsigned `.cat`. The order of `members` makes no difference, and files with
/// equal content each keep an entry, so that every name is listed.
pub fn encode(members: &[Member], unix_time: u64) -> Result<Vec<u8>> {
    // By digest, as makecat.exe orders them.
    let mut members: Vec<_> = members.iter().collect();
    members.sort_by_key(|member| (&member.digest, &member.name));
    let entries = sequence(&members.into_iter().map(entry).collect::<Result<Vec<_>>>()?)?;

    // Where makecat.exe puts a random GUID.
    let identifier: Vec<u8> = Sha256::digest(entries.value()).into_iter().take(16).collect();
    let os_attribute =
        sequence(&[oid(NAME_VALUE)?, octets(&name_value("OSAttr", "2:6.2")?.to_der()?)?])?;
    let list = sequence(&[
        sequence(&[oid(CATALOG_LIST)?])?,
        octets(&identifier)?,
        time(unix_time)?,
        algorithm(CATALOG_LIST_MEMBER_V2)?,
        entries,
        explicit(0, &sequence(&[os_attribute])?)?,
    ])?;

    let (no_digest_algorithms, no_signers) = (set(Vec::new())?, set(Vec::new())?);
    let version = Any::encode_from(&1_u8)?;
    let signed_data =
        sequence(&[version, no_digest_algorithms, content_info(TRUST_LIST, &list)?, no_signers])?;
    content_info(SIGNED_DATA, &signed_data)?.to_der()
}

fn entry(member: &Member) -> Result<Any> {
    // An `SpcLink` to a file with no name: the field is required and no longer read.
    let link = explicit(2, &empty(0)?)?;
    let (kind, subject) = if member.is_image {
        let flags = Any::encode_from(&BitString::new(5, [0b1010_0000])?)?;
        (empty(0)?, [oid(PE_IMAGE_DATA)?, sequence(&[flags, explicit(0, &link)?])?])
    } else {
        (empty(2)?, [oid(FLAT_FILE_DATA)?, link])
    };
    let digest = sequence(&[algorithm(SHA_256)?, octets(&member.digest)?])?;
    let attributes = vec![
        attribute(MEMBER_INFO_V2, kind)?,
        attribute(NAME_VALUE, name_value("File", &member.name)?)?,
        attribute(INDIRECT_DATA, sequence(&[sequence(&subject)?, digest])?)?,
    ];
    sequence(&[octets(&member.digest)?, set(attributes)?])
}

/// The name is big-endian UTF-16, as ASN.1 has it; the value is a Windows string, little-endian
/// and ending in NUL.
fn name_value(name: &str, value: &str) -> Result<Any> {
    let name: Vec<u8> = name.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let value: Vec<u8> = value.encode_utf16().chain([0]).flat_map(u16::to_le_bytes).collect();
    sequence(&[
        Any::new(Tag::BmpString, name)?,
        Any::encode_from(&TEXT_ATTRIBUTE)?,
        octets(&value)?,
    ])
}

fn time(unix_time: u64) -> Result<Any> {
    let time = DateTime::from_unix_duration(Duration::from_secs(unix_time))?;
    if time.year() <= UtcTime::MAX_YEAR {
        Any::encode_from(&UtcTime::from_date_time(time)?)
    } else {
        Any::encode_from(&GeneralizedTime::from_date_time(time))
    }
}

fn content_info(kind: Oid, content: &Any) -> Result<Any> {
    sequence(&[oid(kind)?, explicit(0, content)?])
}

fn attribute(kind: Oid, value: Any) -> Result<Any> {
    sequence(&[oid(kind)?, set(vec![value])?])
}

fn algorithm(kind: Oid) -> Result<Any> {
    sequence(&[oid(kind)?, Any::null()])
}

fn sequence(fields: &[Any]) -> Result<Any> {
    let fields = fields.iter().map(Encode::to_der).collect::<Result<Vec<_>>>()?;
    Any::new(Tag::Sequence, fields.concat())
}

/// Sorted as DER demands, so that a signer that encodes the list again gets the same bytes.
fn set(items: Vec<Any>) -> Result<Any> {
    Any::encode_from(&SetOfVec::try_from(items)?)
}

fn explicit(number: u32, inner: &Any) -> Result<Any> {
    Any::new(Tag::ContextSpecific { constructed: true, number: TagNumber(number) }, inner.to_der()?)
}

fn empty(number: u32) -> Result<Any> {
    Any::new(Tag::ContextSpecific { constructed: false, number: TagNumber(number) }, [])
}

fn oid(value: Oid) -> Result<Any> {
    Any::encode_from(&value)
}

fn octets(bytes: &[u8]) -> Result<Any> {
    Any::new(Tag::OctetString, bytes)
}

#[cfg(test)]
mod tests {
    use der::Decode;

    use super::super::test_images::{member_of, windows_string};
    use super::*;

    const TIME: u64 = 1_700_000_000;

    fn count(haystack: &[u8], needle: &[u8]) -> usize {
        haystack.windows(needle.len()).filter(|window| *window == needle).count()
    }

    /// The fields of the trust list, found by walking down from the top.
    fn list(catalog: &[u8]) -> Vec<Any> {
        let fields = |bytes: &[u8]| Vec::<Any>::from_der(bytes).unwrap();
        let signed_data = fields(fields(catalog)[1].value());
        fields(fields(&signed_data[2].to_der().unwrap())[1].value())
    }

    #[test]
    fn a_flat_member_has_the_layout_of_makecat() {
        let member = member_of("a", b"content");
        let digest = hex::encode(member.digest);
        let expected = [
            "3081b6 0420",
            &digest,
            "318191",
            "3010 060a2b0601040182370c0203 3102 8200",
            "3026 060a2b0601040182370c0201 3118 3016 1e0800460069006c0065 020410010001 040461000000",
            "3055 060a2b060104018237020104 3147 3045 3010 060a2b060104018237020119 a2028000",
            "3031 300d 0609608648016503040201 0500 0420",
            &digest,
        ];
        let encoded = entry(&member).unwrap().to_der().unwrap();
        assert_eq!(hex::encode(encoded), expected.concat().replace(' ', ""));
    }

    #[test]
    fn the_order_of_members_makes_no_difference() {
        let mut members =
            [member_of("a", b"same"), member_of("b", b"same"), member_of("c", b"other")];
        let forwards = encode(&members, TIME).unwrap();
        members.reverse();
        assert_eq!(encode(&members, TIME).unwrap(), forwards);
    }

    #[test]
    fn the_identifier_follows_names_and_content_only() {
        let identifier = |name, content, time| {
            list(&encode(&[member_of(name, content)], time).unwrap()).remove(1)
        };
        let original = identifier("a", b"1", TIME);
        assert_eq!(original.value().len(), 16);
        assert_eq!(original, identifier("a", b"1", TIME + 1));
        assert_ne!(original, identifier("b", b"1", TIME));
        assert_ne!(original, identifier("a", b"2", TIME));
    }

    #[test]
    fn equal_files_keep_their_names_in_any_script() {
        let names = ["one.txt", "données/Æther 🦅.txt"];
        let catalog = encode(&names.map(|name| member_of(name, b"same")), TIME).unwrap();
        for name in names {
            assert_eq!(count(&catalog, &windows_string(name)), 1);
        }
    }

    #[test]
    fn a_catalog_may_be_empty() {
        let catalog = encode(&[], TIME).unwrap();
        assert!(list(&catalog)[4].value().is_empty());
        assert_eq!(count(&catalog, &windows_string("2:6.2")), 1);
    }

    #[test]
    fn dates_after_2049_get_four_digits() {
        assert_eq!(time(TIME).unwrap().value(), b"231114221320Z");
        assert_eq!(time(2_524_608_000).unwrap().value(), b"20500101000000Z");
        assert!(encode(&[], u64::MAX).is_err());
    }
}
