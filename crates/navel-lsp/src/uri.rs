//! `file:` URIs, as in RFC 8089.

use std::path::{Path, PathBuf};

use gen_lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

const NOT_IN_PATH: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~').remove(b':');

/// The path of a file, or else the URI itself.
pub fn path_of(uri: &Uri) -> PathBuf {
    navel_os::path_of(&local_path(&uri.0, cfg!(windows)).unwrap_or(uri.0.clone().into()))
}

pub fn uri_of(path: &Path) -> Option<Uri> {
    Some(
        file_uri(std::path::absolute(path).ok()?.as_os_str().as_encoded_bytes(), cfg!(windows))
            .into(),
    )
}

fn local_path(uri: &str, is_windows: bool) -> Option<Vec<u8>> {
    let (_, rest) = uri.split_once(':').filter(|it| it.0.eq_ignore_ascii_case("file"))?;
    let (host, path) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_at(rest.find('/')?),
        None => ("", rest),
    };
    let path = Vec::from_iter(percent_decode_str(path));
    let is_local = host.is_empty() || host.eq_ignore_ascii_case("localhost");
    match (is_windows, is_local, &path[..]) {
        (true, true, [b'/', _, b':', ..]) => Some(path[1..].into()),
        (true, false, _) => Some([b"//", host.as_bytes(), &path].concat()),
        _ => is_local.then_some(path),
    }
}

fn file_uri(path: &[u8], is_windows: bool) -> String {
    let forward = |byte: &u8| if is_windows && *byte == b'\\' { b'/' } else { *byte };
    let path = percent_encode(&Vec::from_iter(path.iter().map(forward)), NOT_IN_PATH).to_string();
    match path.strip_prefix('/') {
        Some(rest) if is_windows && rest.starts_with('/') => format!("file:{path}"),
        rest => format!("file:///{}", rest.unwrap_or(&path)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drives_and_shares_of_windows() {
        assert_eq!(local_path("file:///c%3A/a%20b", true), Some(b"c:/a b".into()));
        assert_eq!(local_path("file://host/share/a", true), Some(b"//host/share/a".into()));
        assert_eq!(local_path("file://host/share/a", false), None);
        assert_eq!(file_uri(br"C:\a b\c.nv", true), "file:///C:/a%20b/c.nv");
        assert_eq!(file_uri(br"\\host\share\a", true), "file://host/share/a");
    }
}
