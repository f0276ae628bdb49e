//! Notices the references to control codes, which make a document one of XML 1.1.
//!
//! A store does not keep its documents' versions, and the start of the output is gone by the time
//! that such a code comes. So the user is told to declare the version.

use std::io::{self, Write};

use arbdb_base::Notes;

/// Passes bytes on. A [`Buffer`](crate::text::Buffer) never cuts a reference in two.
pub(super) struct Watch<'a> {
    pub writer: &'a mut dyn Write,
    /// Until a code is found; none for a format that is no document.
    pub notes: Option<&'a Notes>,
}

impl Write for Watch<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some(notes) = self.notes.take_if(|_| has_control(bytes)) {
            notes.add(
                "the output refers to a control code, which only XML 1.1 allows; put \
                 <?xml version=\"1.1\"?> before it",
            );
        }
        self.writer.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

fn has_control(xml: &[u8]) -> bool {
    memchr::memmem::find_iter(xml, "&#").any(|at| match xml[at + 2..] {
        [b'1'..=b'8', b';', ..] => true,
        [tens @ b'1'..=b'3', ones @ b'0'..=b'9', b';', ..] => {
            matches!(10 * (tens - b'0') + (ones - b'0'), 11 | 12 | 14..32)
        }
        _ => false,
    })
}
