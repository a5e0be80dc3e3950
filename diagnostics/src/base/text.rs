//! Making the application's bytes safe to show.

/// The bytes as one line of text. Whatever is not UTF-8, or could steer a terminal, is escaped.
pub fn printable(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '"' | '\'' | '\\' => text.push(c),
                _ => text.extend(c.escape_debug()),
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text
}

/// The text as a JSON string.
pub fn quoted(text: &str) -> String {
    let mut json = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => json.extend(['\\', c]),
            ..' ' => json.push(' '),
            _ => json.push(c),
        }
    }
    json + "\""
}

/// One message for stderr, with all lines but the first indented.
pub fn message(lines: &[String]) -> String {
    lines.join("\nbaton:   ")
}
